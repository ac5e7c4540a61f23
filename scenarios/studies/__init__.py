"""Many missions: sweeps over designs and over nature, and the search for the best design."""
