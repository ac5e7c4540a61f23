"""Parallel tempering on emcee, run until independent runs agree."""
