"""From picks to events."""

from .regional import WAVES
from .stage import associate
from .tuning import ASSOCIATE
