"""From picks to events."""

from .moveout import WAVES
from .stage import associate
from .tuning import ASSOCIATE
