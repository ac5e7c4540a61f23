"""The way from a platform to Earth: its buffer, its radio and the orbiter's commands."""

from .commands import Commands, Judge, Relay, Traffic, Triggering
from .radio import Link, Radio
