"""Local and regional quakes at short periods: on-board triggers, picks and association."""
