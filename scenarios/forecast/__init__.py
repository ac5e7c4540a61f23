"""The `arrivals` fidelity: picks are drawn from predicted signal-to-noise ratios."""
