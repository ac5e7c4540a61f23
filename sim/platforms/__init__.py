"""What carries a sensor or a relay, and where it is."""

from .balloon import Balloon, Buoyancy
from .orbiter import Orbiter, contacts
from .platform import Platform, Station
