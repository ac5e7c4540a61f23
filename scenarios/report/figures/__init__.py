"""Figures. Each function returns a PNG image and leaves matplotlib's settings alone."""
