"""The blind analysis of each kind of mission, and its score."""
