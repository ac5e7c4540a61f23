"""From many events to the planet's interior."""
