"""Arrival times in layered models. These kernels share no code with the simulation's."""
