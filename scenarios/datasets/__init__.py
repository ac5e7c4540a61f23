"""Labelled synthetic data from a scenario."""
