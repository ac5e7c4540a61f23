"""Quakes: their catalogs, their mechanisms and their ruptures."""
