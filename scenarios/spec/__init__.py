"""A scenario's keys, and the planet, platforms and quakes that they describe."""
