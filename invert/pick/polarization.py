"""The direction of a quake, from how its Rayleigh and P waves move the ground."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import signal

from ...planets.common import ComplexArray, FloatArray
from ...planets.geometry import wrap_longitude
from ..detect import Envelopes, Packet, Rise, analytic_bands
from ..records import Motion
from .tuning import PICK

_TRIAL_DEG = np.arange(0.0, 360, 0.5)
_WIDEST_DEG = 60.0


class Direction(NamedTuple):
    back_azimuth_deg: float
    sigma_deg: float


def rayleigh_directions(
    motion: Motion, envelopes: Envelopes, train: Sequence[Packet]
) -> dict[str, Direction]:
    """From R1, by narrow bands and broadband (Panning et al. 2015, section 3.2).

    The paper maximizes the correlation of the radial with the shifted vertical, which is flat
    when there is no Love wave. Here the transverse must also be as small as it can, so that the
    peak is sharp either way.
    """
    packets = [packet for packet in train if packet.snr >= PICK.direction_snr]
    rows, bands = [packet.band for packet in packets], envelopes.bands
    if len(packets) < 3:
        return {}
    stride = round(envelopes.step_s * motion.main.rate_hz)
    level = [
        analytic_bands(s, bands.period_s[rows], bands.alpha[rows], stride) for s in motion.others
    ]
    waves = np.stack([envelopes.analytic[rows], *level], axis=1)
    offsets = (envelopes.time_s - np.c_[[p.time_s for p in packets]]) / bands.own_s[rows, None]
    windows = np.exp(-0.5 * (offsets / 1.5) ** 2) * (np.abs(offsets) < 5)
    windows *= motion.others[0].valid[::stride] & motion.others[1].valid[::stride]
    heard = windows.sum(axis=1) * envelopes.step_s > 2 * bands.own_s[rows]
    if heard.sum() < 3:
        return {}
    fits = np.array([_fit(*pair) for pair in zip(waves[heard], windows[heard], strict=True)])
    weight = bands.weight[rows][heard] * np.minimum([p.snr for p in packets], 6)[heard] / 6
    narrow = np.tensordot(weight, fits, 1) / weight.sum()
    broad = _fit(waves[heard].sum(axis=0), windows[heard].max(axis=0))
    each_deg, found = _TRIAL_DEG[np.argmax(fits[:, 0], axis=1)], {}
    for name, (likelihood, correlation) in (("narrow_bands", narrow), ("broadband", broad)):
        best = int(np.argmax(likelihood))
        offset_deg = wrap_longitude(each_deg - _TRIAL_DEG[best])
        scatter = np.quantile(offset_deg**2, 0.68, weights=weight, method="inverted_cdf")
        noise = np.degrees(1) ** 2 * (1 / max(correlation[best], 0.1) ** 2 - 1) / 8
        variance = (scatter + noise) / max(weight.sum(), 1) + PICK.bending_deg**2
        if correlation[best] >= PICK.correlation:
            found[name] = Direction(float(_TRIAL_DEG[best]), float(np.sqrt(variance)))
    return found


def _fit(waves: ComplexArray, window: FloatArray) -> FloatArray:
    """A log-likelihood and the radial's correlation, for each trial back azimuth."""
    # In retrograde motion, the radial leads the vertical by a quarter of a cycle.
    shifted = waves * np.array([1j, 1, 1])[:, None]
    products = ((shifted * window) @ shifted.conj().T).real
    products /= products[0, 0] + 1e-300
    back = np.radians(_TRIAL_DEG)
    away = np.array([0 * back, -np.cos(back), -np.sin(back)])
    radial, shared = (away * (products @ away)).sum(axis=0), products[0] @ away
    level = products[1, 1] + products[2, 2] + 1e-300
    unexplained = radial - np.maximum(shared, 0) ** 2
    floor = 0.03 * min(level, 0.6)
    likelihood = -np.log(unexplained + floor) - np.log(level - radial + floor)
    return np.array([likelihood, shared / np.sqrt(radial + 1e-300)])


def p_direction(motion: Motion, onset: Rise) -> Direction | None:
    """From the first swings of P, which move the ground up and away together."""
    # Scattered waves may follow within a cycle or two.
    low_hz, high_hz = onset.band_hz
    found = [
        _p_direction(motion, onset.time_s, (low_hz / wider, high_hz), cycles / low_hz)
        for wider, cycles in ((1, 2), (2, 1.5), (2, 3))
    ]
    return min(filter(None, found), key=lambda direction: direction.sigma_deg, default=None)


def _p_direction(
    motion: Motion, time_s: float, band_hz: tuple[float, float], length_s: float
) -> Direction | None:
    main = motion.main
    at, count = int((time_s - main.start_s) * main.rate_hz), int(length_s * main.rate_hz)
    near = slice(max(at - 20 * count, 0), at + count)
    if not all(series.valid[max(at - count, 0) : at + count].all() for series in motion.others):
        return None
    sections = signal.butter(2, band_hz, "bandpass", fs=main.rate_hz, output="sos")
    waves = np.asarray(signal.sosfilt(sections, [s.samples[near] for s in (main, *motion.others)]))
    up, *level = waves[:, -count:]
    slope = np.array(level) @ up / (up @ up)
    rest = np.array(level) - slope[:, None] * up
    freedom = max(2 * length_s * np.ptp(band_hz) - 1, 1) / 2
    sigma_deg = np.degrees(np.sqrt((rest**2).sum() / 2 / freedom / (slope @ slope * (up @ up))))
    if not sigma_deg < 30:
        return None
    back_deg = np.degrees(np.arctan2(-slope[1], -slope[0])) % 360
    return Direction(float(back_deg), float(np.hypot(1.2 * sigma_deg, 1.5 * PICK.bending_deg)))


def combine(directions: dict[str, Direction]) -> Direction | None:
    """One estimate, as uncertain as they disagree. The two Rayleigh estimates count as one."""
    if not directions:
        return None
    angle, sigma = np.array(list(directions.values())).T
    waves = np.array([name != "p_wave" for name in directions])
    weights = np.where(waves, 1 / max(waves.sum(), 1), 1) / sigma**2
    mean = np.degrees(np.angle(weights @ np.exp(1j * np.radians(angle)))) % 360
    scatter = np.average(wrap_longitude(angle - mean) ** 2, weights=weights)
    sigma_deg = float(np.sqrt(1 / weights.sum() + scatter))
    return Direction(float(mean), sigma_deg) if sigma_deg < _WIDEST_DEG else None
