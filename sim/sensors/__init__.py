"""What a sensor reads of a wave, and the noise and the digitizer that come with it."""
