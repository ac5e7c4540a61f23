"""Sound that came through the air: its picks, the sources that they locate, and ruptures."""
