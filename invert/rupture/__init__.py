"""How a large quake ran along its fault."""
