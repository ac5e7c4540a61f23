"""From an event's picks to its place, time and size, by one likelihood."""
