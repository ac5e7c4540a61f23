"""Labelled synthetic data from a scenario."""

from .writing import dataset
