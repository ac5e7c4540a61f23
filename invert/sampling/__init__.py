"""Parallel tempering on emcee, run until independent runs agree."""

from .checkpoint import Checkpoint
from .diagnostics import ENOUGH_SAMPLES, LARGEST_RHAT
from .particles import Cloud, temper
from .sampler import LEAST_SWEEPS, RUNS, Plan, Samples, sample, warn_of
