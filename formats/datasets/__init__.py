"""Labelled synthetic records, in the layouts that other tools open."""
