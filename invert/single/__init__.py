"""Locating quakes and sounding the mantle with one station (Panning et al. 2015)."""
