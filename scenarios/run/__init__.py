"""Flying a mission, analysing it blind, and scoring the result."""
