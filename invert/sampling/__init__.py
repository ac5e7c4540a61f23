"""Parallel tempering on emcee, run until independent runs agree."""

from .checkpoint import Checkpoint
from .diagnostics import ENOUGH_SAMPLES, LARGEST_RHAT, RUNS, Verdict, judge, quantities_of, warn_of
from .moves import Sweeps, no_move, run_sweeps
from .particles import Cloud, temper
from .sampler import LEAST_SWEEPS, Plan, Samples, check_sweeps, sample
