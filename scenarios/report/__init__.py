"""Reports: each is one HTML page that needs nothing else."""
