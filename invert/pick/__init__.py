"""From detections to picks: onsets, dispersion, orbits, polarization and beams."""
