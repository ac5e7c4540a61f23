"""How seismic waves travel in an interior: modes for the slow ones, rays for the steep ones."""
