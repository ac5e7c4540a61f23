"""Sound: what sends it into the air, and how it reaches a barometer."""
