"""The probabilistic dispersion diagram, from R1 and R3 (Panning et al. 2015, section 5).

A quake's diagram has a row for each band, over `RATIOS` times the planet's own group velocity.
Each row adds up to the chance that the band shows R3 at all.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from ...planets.common import FloatArray
from ..detect import Bands, Envelopes
from ..locate import matched_orbits
from ..picks import Pick
from .orbit_stack import Orbits

RATIOS = np.exp(np.linspace(-0.3, 0.3, 601))


def record_diagram(envelopes: Envelopes, orbits: Orbits) -> FloatArray:
    """The power at the time of R3, for each trial velocity, after the pick of R1."""
    bands = envelopes.bands
    rows = np.zeros((bands.period_s.size, RATIOS.size))
    share = 1 - orbits.distance_deg / 180
    for packet in orbits.ridge.packets:
        band = packet.band
        after_s = bands.circuit_s[band] / RATIOS
        time_s = packet.time_s + after_s
        contrast = envelopes.size[band] / envelopes.background[band] * envelopes.valid[band]
        power = np.interp(time_s, envelopes.time_s, contrast, right=0) ** 2
        # R2 and R4 fall in the range too, and R2 is the louder.
        laps = after_s / orbits.circuit_s[band]
        power *= (laps > (1 + share) / 2) & (laps < 1 + share / 2)
        excess = np.maximum(power - 3, 0)
        if excess.any():
            rows[band] = excess / excess.sum() * excess.max() ** 2 / (excess.max() ** 2 + 8**2)
    return rows


def picks_diagram(picks: Sequence[Pick], bands: Bands) -> FloatArray:
    """A Gaussian for each pair of R1 and R3, in the band that is nearest to its period."""
    rows = np.zeros((bands.period_s.size, RATIOS.size))
    step = np.log(bands.period_s[1] / bands.period_s[0])
    for pick, (time_s, sigma_s) in matched_orbits(picks, (1, 3)):
        band = round(np.log(pick.period_s / bands.period_s[0]) / step)
        if 0 <= band < len(rows):
            circuit_s = time_s[1] - time_s[0]
            ratio = bands.models.circuit_s(pick.period_s) / circuit_s
            width = np.hypot(np.linalg.norm(sigma_s), 0.5 * bands.own_s[band]) / circuit_s
            bell = np.exp(-0.5 * (np.log(RATIOS / ratio) / width) ** 2)
            rows[band] += bell / max(bell.sum(), 1)
    return rows / np.maximum(rows.sum(axis=1, keepdims=True), 1)


def sum_diagrams(diagrams: Sequence[FloatArray], bands: Bands) -> xr.Dataset:
    """The quakes' diagrams summed, with each band's probabilities adding up to one.

    Returns
    -------
    Dataset
        `probability` and `group_km_s` along `period_s` and `trial`; `quakes`, the number that show
        R3 in each band, weighed by how clearly; and `peak_km_s`, which is NaN if none does.
    """
    total = np.sum([np.zeros((bands.period_s.size, RATIOS.size)), *diagrams], axis=0)
    quakes = total.sum(axis=1)
    probability = total / np.maximum(quakes, 1e-300)[:, None]
    group_km_s = 2 * np.pi * bands.models.radius_km / bands.circuit_s[:, None] * RATIOS
    peak_km_s = group_km_s[np.arange(quakes.size), np.argmax(total, axis=1)]
    return xr.Dataset(
        {
            "probability": (("period_s", "trial"), probability),
            "group_km_s": (("period_s", "trial"), group_km_s),
            "quakes": ("period_s", quakes),
            "peak_km_s": ("period_s", np.where(quakes >= 0.25, peak_km_s, np.nan)),
        },
        {"period_s": bands.period_s},
    )
