"""The way from a platform to Earth: its buffer, its radio and the orbiter's commands."""
