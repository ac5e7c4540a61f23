"""Finding R1, R2 and R3 in a record, without being told when the quake was.

Each strong ridge is tried as R1. In every band R3 follows it by the time of one circuit, and R2 by
a share of that time which is the same in all bands. The circuit's time is summed out, as a Markov
chain over the bands whose steps come from the planet's prior models. Later orbits must be as
faint as Q makes them, and no packet counts twice.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.special import softmax

from ...planets.common import FloatArray, kernel
from ..detect import DETECT, PATH_SPREAD, Bands, Envelopes, Packet, Ridge, log_ratio
from ..log_sums import log_total
from .tuning import PICK

DISTANCES_DEG = np.arange(1.0, 180, 0.5)
_STATES, _REACH = 81, 3.6
# Factors on the expected power. Directivity makes the even orbits the less certain.
_ODD_GAINS, _EVEN_GAINS = np.array([0.02, 0.15, 1, 6]), np.array([0.005, 0.07, 1, 10, 80])


class Orbits(NamedTuple):
    """The best reading of one ridge.

    Attributes
    ----------
    log_odds
        Against noise, at each of `DISTANCES_DEG`.
    circuit_s
        R3 - R1 in every band, at the likeliest distance.
    later_odds
        The log odds of R2 and of R3 there.
    """

    ridge: Ridge
    log_odds: FloatArray
    circuit_s: FloatArray
    later_odds: tuple[float, float]

    @property
    def distance_deg(self) -> float:
        return float(DISTANCES_DEG[np.argmax(self.log_odds)])

    @property
    def total(self) -> float:
        return log_total(self.log_odds)


def read_as_first(
    envelopes: Envelopes, ridge: Ridge, onsets_s: FloatArray, crowded: bool = False
) -> Orbits:
    """The odds, at every distance, that this ridge is R1. `onsets_s` may be its P.

    If it is `crowded` by another quake, no later packet counts, since that may be the other's.
    """
    bands = envelopes.bands
    (start, circuits_s, steps), shares = _circuit_chain(bands), 1 - DISTANCES_DEG / 180
    if crowded:
        # With no later packet, one distance stands for all.
        even = odd = np.zeros((len(circuits_s), int(circuits_s.max() / envelopes.step_s) + 2))
        terms = np.zeros((len(circuits_s), 1, _STATES), np.float32)
    else:
        even, odd = _later_odds(envelopes, ridge)
        terms = _terms(even, odd, envelopes.step_s, shares, circuits_s, bands.own_s)

    forward, log_odds = [start], np.zeros(shares.size)
    for band, term in enumerate(terms):
        top = term.max(axis=1, keepdims=True)
        # The floor keeps single precision out of its slow, subnormal numbers.
        state = np.exp(np.maximum(term - top, -25))
        state *= forward[-1] @ steps[band - 1] if band else forward[-1]
        total = state.sum(axis=1, keepdims=True)
        log_odds += (top + np.log(total))[:, 0]
        forward.append(np.maximum(state / total, 1e-20))
    sine = np.sin(np.radians(DISTANCES_DEG)) ** 0.5
    log_odds += np.log(sine / sine.sum()) + ridge.odds
    sloping = _dispersion_odds(envelopes, ridge)
    log_odds += sloping + _rise_odds(envelopes, ridge, onsets_s)

    best, path = int(np.argmax(log_odds)), []
    for band in range(bands.period_s.size - 1, -1, -1):
        state = forward[band + 1][0 if crowded else best]
        path.append(np.argmax(state * (steps[band][:, path[-1]] if path else 1)))
    rows = np.arange(bands.period_s.size)
    circuit_s = circuits_s[rows, path[::-1]]
    second, third = (
        float(odds[rows, np.rint(share * circuit_s / envelopes.step_s).astype(int)].sum())
        for odds, share in ((even, shares[best]), (odd, 1))
    )
    # Without R3, R1's own slope is all that can check the distance.
    unlikely = second >= PICK.second_odds and third < PICK.third_odds
    unlikely = unlikely and sloping[best] < sloping.max() - PICK.slope_odds
    if not crowded and (unlikely or _too_loud(envelopes, ridge, shares[best] * circuit_s)):
        return read_as_first(envelopes, ridge, onsets_s, crowded=True)
    return Orbits(ridge, log_odds, circuit_s, (second, third))


@lru_cache(maxsize=4)
def _circuit_chain(bands: Bands) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The first band's chance of each state, each band's circuits, and the steps between bands."""
    covariance = bands.covariance + 0.004**2 * (1 + 0.2 * np.eye(bands.period_s.size))
    spread, z = np.sqrt(np.diag(covariance)), np.linspace(-_REACH, _REACH, _STATES)
    rho = np.minimum(np.diag(covariance, 1) / (spread[1:] * spread[:-1]), 0.992)[:, None, None]
    steps = np.exp(-0.5 * (z - rho * z[:, None]) ** 2 / (1 - rho**2)) + 1e-12
    circuits_s = bands.circuit_s[:, None] * np.exp(spread[:, None] * z)
    steps /= steps.sum(axis=2, keepdims=True)
    return softmax(-0.5 * z**2), circuits_s, steps.astype(np.float32)


def _too_loud(envelopes: Envelopes, ridge: Ridge, after_s: FloatArray) -> bool:
    """Whether the supposed R2 has short periods that Q would have taken, as another's R1 has."""
    rows = np.arange(max(after_s.size // 3, 1))
    first, second = (envelopes.index((ridge.time_s + lag_s)[rows]) for lag_s in (0, after_s))
    size = envelopes.size[rows, second] * envelopes.valid[rows, second]
    left = envelopes.size[rows, first] * np.exp(-(envelopes.bands.decay_per_s * after_s)[rows])
    clear = np.median(size / envelopes.background[rows, second]) > 2 * DETECT.packet_snr
    return bool(clear and np.median(size / (left + 1e-300)) > PICK.beaming)


def _later_odds(envelopes: Envelopes, ridge: Ridge) -> tuple[FloatArray, FloatArray]:
    """Log odds of an even and of an odd orbit, shaped (band, samples after R1)."""
    bands, rows = envelopes.bands, np.arange(ridge.time_s.size)[:, None]
    after_s = np.arange(0, 2.6 * bands.lap_s, envelopes.step_s)
    time_s = ridge.time_s[:, None] + after_s
    index = envelopes.index(time_s)
    size = envelopes.size[rows, index]
    # The flank of R1 is no second packet.
    skirt = np.minimum.accumulate(size, axis=1)
    noise = np.maximum(envelopes.background[rows, index], skirt) / np.sqrt(np.log(2))
    expected = 0.7 * size[:, :1] * np.exp(-bands.decay_per_s[:, None] * after_s) / noise
    heard = envelopes.valid[rows, index] & (time_s < envelopes.time_s[-1])
    heard = bands.weight[:, None] * (heard & (np.cumsum(size > skirt, axis=1) > 0))
    power = (size / noise) ** 2
    # A loud packet's flanks are loud too, but only its top is its time.
    spans = 2 * (1.5 * bands.own_s / envelopes.step_s).astype(int) + 1
    tops = np.array(list(map(ndimage.maximum_filter1d, size, spans))) + 1e-300
    even, odd = (heard * log_ratio(power, expected**2, g) for g in (_EVEN_GAINS, _ODD_GAINS))
    return np.minimum(even, even * size / tops), np.minimum(odd, odd * size / tops)


@kernel
def _terms(
    even: FloatArray,
    odd: FloatArray,
    step_s: float,
    shares: FloatArray,
    circuits_s: FloatArray,
    own_s: FloatArray,
) -> FloatArray:
    """Log odds of R2, R3 and R4 together, shaped (band, distance, circuit)."""
    terms = np.empty((len(circuits_s), shares.size, circuits_s.shape[1]), np.float32)
    for b in range(len(circuits_s)):
        apart, laps = circuits_s[b].mean() / (2 * own_s[b]), circuits_s[b] / step_s
        for i, share in enumerate(shares):
            # Near the source R2 and R3 merge, and near the antipode R3 and R4 do.
            near, far = np.exp(-((apart * (1 - share)) ** 2)), np.exp(-((apart * share) ** 2))
            for j, lap in enumerate(laps):
                second, third = even[b, int(share * lap + 0.5)], odd[b, int(lap + 0.5)]
                fourth = even[b, min(int((1 + share) * lap + 0.5), even.shape[1] - 1)]
                terms[b, i, j] = (1 - near / 2) * (second + third) + 0.5 * (1 - far) * fourth
    return terms


def _dispersion_odds(envelopes: Envelopes, ridge: Ridge) -> FloatArray:
    """How well the ridge's own slope suits each distance. R2 is too dispersed to pass for R1."""
    bands = envelopes.bands
    band, time_s, sigma_s, period_s, _ = np.transpose(ridge.packets)
    band = band.astype(int)
    own = (sigma_s**2 + (0.15 * bands.own_s[band]) ** 2) / bands.weight[band]
    gaps = np.subtract.outer(np.log(period_s), np.log(period_s))
    shared = bands.covariance[np.ix_(band, band)] + PATH_SPREAD**2 * np.exp(-2 * gaps**2)
    circuit_s = bands.models.circuit_s(period_s)
    scaled = circuit_s / np.sqrt(own)
    values, axes = np.linalg.eigh(shared * np.outer(scaled, scaled))
    laps = DISTANCES_DEG[:, None] / 360
    variance = 1 + values.clip(0) * laps**2
    misfit = (time_s - time_s[0] - laps * circuit_s) / np.sqrt(own) @ axes
    origin = own**-0.5 @ axes
    squares = (misfit**2 / variance).sum(axis=1)
    squares -= (misfit * origin / variance).sum(axis=1) ** 2 / (origin**2 / variance).sum(axis=1)
    free = bands.weight[band].sum()
    return -0.5 * (free + 6) * np.log1p(squares / 6) - 0.5 * np.log(variance).sum(axis=1) + free / 2


def _rise_odds(envelopes: Envelopes, ridge: Ridge, onsets_s: FloatArray) -> FloatArray:
    """The ground should be as quiet as usual before P, and should not be silent after it."""
    bands, first = envelopes.bands, ridge.packets[len(ridge.packets) // 8].band
    rows = [packet.band for packet in ridge.packets if packet.band >= first][:4]
    arrival_s = ridge.time_s[first]
    lap_s = bands.circuit_s[first]
    p_s = arrival_s - DISTANCES_DEG / 360 * lap_s + bands.models.body_times(DISTANCES_DEG)[0][0]
    size = np.where(envelopes.valid[rows], envelopes.size[rows], np.nan)
    near = slice(*envelopes.index(arrival_s + lap_s * np.array([-1, 1])))
    valid = np.asarray(np.isfinite(size).all(axis=0))
    level = np.log(np.nan_to_num(size) + 1e-3 * envelopes.background[rows]).mean(axis=0)
    top = level[envelopes.index(arrival_s)]
    usual = np.quantile(np.append(level[near][valid[near]], top), 0.25)
    # Even with no noise, filters ring a little ahead of a wave.
    usual = max(usual, top - 6)
    total, count = (np.append(0, np.cumsum(v * valid)) for v in (level, 1))

    def mean(start_s: FloatArray, end_s: FloatArray) -> FloatArray:
        start, stop = envelopes.index(start_s), envelopes.index(end_s)
        known = count[stop] - count[start]
        return np.where(known > 5, (total[stop] - total[start]) / np.maximum(known, 1), np.nan)

    slack_s = 2 * bands.own_s[first] + 0.1 * (arrival_s - p_s)
    before = mean(p_s - slack_s - 0.08 * lap_s, p_s - slack_s)
    start_s = np.maximum(p_s + slack_s, envelopes.time_s[np.argmax(valid)])
    after = mean(start_s, np.minimum(start_s + 0.04 * lap_s, arrival_s))
    excess = np.fmax(before - usual - 0.7, 0) + np.fmax(top - 4.5 - after, 0)
    odds = 3 * np.nan_to_num(np.clip(after - before, 0, 2), nan=0.7) - 8 * np.minimum(excess, 4)
    # P leaves with the start of the rupture, and R1 from its middle.
    miss = (onsets_s[:, None] - p_s + 20) / (60 + 0.06 * (arrival_s - p_s))
    return odds + np.log1p(30 * np.exp(-0.5 * miss**2).max(axis=0, initial=0))


def later_packets(envelopes: Envelopes, orbits: Orbits, orbit: int) -> list[Packet]:
    """R2 or R3 in each band where it stands clear of the noise and of its neighbours."""
    share, packets = 1 - orbits.distance_deg / 180, []
    for band, circuit_s in enumerate(orbits.circuit_s):
        times_s = orbits.ridge.time_s[band] + circuit_s * np.array([0, share, 1, 1 + share])
        own_s = envelopes.bands.own_s[band]
        found = envelopes.packet(band, times_s[orbit - 1], 0.5 * own_s + 0.003 * circuit_s)
        apart_s = np.diff(times_s)[orbit - 2 : orbit].min()
        if found and found.snr >= DETECT.packet_snr and apart_s > 2.5 * own_s:
            packets.append(found)
    return packets
