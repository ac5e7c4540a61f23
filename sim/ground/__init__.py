"""Ground motion: surface waves from modes, body waves from rays, and what blurs them."""
