"""What carries a sensor or a relay, and where it is."""
