"""The likelihood of an epicentre, with all that enters the times linearly integrated out.

The unknowns have Gaussian priors: each train's lateral variations, each station's clock and body
waves' delay, the profile's errors, a small move of the hypocentre, and the origin time. Each is
eliminated from the normal equations as soon as its last pick is in.

Any wave may also be a blunder: a wrong name, a burst, a bad clock. A blunder is one more unknown,
a shift of the wave with a flat prior. The waves that are likelier blunders than not are freed, the
worst first, and each of the rest adds its own odds. This is done anew at every point, so two
readings of the picks give two modes. docs/likelihood.md has the algebra.
"""

from typing import Any, NamedTuple

import numpy as np

from ...planets.common import FloatArray, IntArray, inline_kernel, kernel, leaf_kernel
from ..forward import ARC_NODES
from .model_error import (
    MANTLE,
    PROFILE,
    REGIONAL_SPREAD,
    SCALE,
    SHAPE,
    coda_s,
    lateral_s,
    strength_of,
)
from .observations import RAYLEIGH, Rows, path_arc
from .outer import SIDE, add_outer, add_row

NODES, DOUBTS = 4, 8
"""Independent errors: of a path, across periods; and of the profile, three for body waves, one for
each node, and the delay that all trains share."""

# Columns, in the order of their elimination: a train's own, a station's, and the event's.
_CODA, _SENSOR, _DELAY, _FIRST = range(NODES, NODES + 4)
# Three moves of the epicentre follow the doubts, each east and north: see `_moves_km`.
_MOVES = _FIRST + DOUBTS
_DEPTH, _ORIGIN, _RESIDUAL, _VARIANCE = range(_MOVES + 6, _MOVES + 10)
_WIDTH = _VARIANCE + 1
assert _VARIANCE == SIDE
UNKNOWNS = _RESIDUAL - _FIRST
DEPTH, ORIGIN = _DEPTH - _FIRST, _ORIGIN - _FIRST
COLUMNS = {
    "late_s": _RESIDUAL,
    "variance": _VARIANCE,
    "train": slice(_SENSOR),
    "station": slice(_SENSOR, _FIRST),
    "profile": slice(_FIRST, _MOVES - 1),
    "shared": slice(_MOVES - 1, _DEPTH),
    "source": slice(_DEPTH - 2, _RESIDUAL),
}
"""Of `equations`, as `Design` names them."""
ORIGIN_SPREAD_S = 1e5
# Allows for the detail that the profile's smooth errors leave out.
_DETAIL = 0.15
# On Earth's maps, about half of a train's delay is its own. Other paths share the rest, which
# looks like an error of the profile or a move of the epicentre. Short waves also meet basins and
# margins that no map resolves, so they have the whole rms as their own.
_PATH_SHARE = 0.5
# P and S do not meet the same rock, nor in the same proportion.
_SHARED, _UNSHARED = 0.8, 0.6
# A crust 10 km thicker than the profile's delays P by this, and lengthens the periods of the
# dispersion by this share. Part of the change in a train is not linear in that.
_CRUST_S, _CRUST_SHARE, _NOT_LINEAR = 1.3, 0.25, 0.3
# Further body waves turn in the deep mantle.
_DEEP_KM = 2000.0
# P leaves with the start of a rupture, and a train with its middle. The mechanism delays a train
# by a part of its period, and so does a sensor whose response was not removed.
_CENTROID_S, _DELAY_PERIODS = 4.0, 0.15
# Which peak of a coda is highest is chance, so its lag scatters by this share of the mean.
_CODA_SPREAD = 0.7
# A station that is wrong once is often wrong again.
_AGAIN_ODDS = 0.3


class Event(NamedTuple):
    """Picks in the order of `by_path`, and what is known of each before the search.

    Attributes
    ----------
    waves
        Rows of the first pick and the end of each wave, and its station's number. A Rayleigh train
        is one wave.
    slowness
        In s/km, of the picks that are not in `tables`.
    nodes, doubt
        What each unit error of a path does, over its rms, and what each of the profile does to the
        logarithm of a surface wave's time.
    steepness
        Of the profile's group velocity at each pick's period.
    profile
        The standard error of P and S times in the shallow and in the deep profile, as fractions.
    blunders
        The prior odds that a wave is a blunder. It may be zero.
    """

    records: Rows
    waves: IntArray
    slowness: FloatArray
    shared_s: FloatArray
    nodes: FloatArray
    doubt: FloatArray
    steepness: FloatArray
    tables: FloatArray
    radius_km: float
    flattening: float
    profile: tuple[float, float]
    blunders: float


@inline_kernel
def _moves_km(
    event: Event, record: Any, length_km: float, blur_km: float, sizes: FloatArray
) -> tuple[float, float, float]:
    """Errors that look just like a move of the epicentre, so that no network averages them away.

    Paths that leave in one direction cross the same ground. Surface waves have such an error from
    the crust and another from the mantle. The last move holds that of body waves, which soon dive,
    that of taking the planet for a sphere, and the cell's size.
    """
    body, wide_km = record.kind < RAYLEIGH, sizes[SCALE] / np.sqrt(2 * np.pi)
    near_km = min(length_km, wide_km) if body else length_km
    common_km = min(wide_km * np.sqrt(np.log1p((near_km / wide_km) ** 2)), 0.5 * near_km)
    rest = blur_km**2 + (0.5 * event.flattening * min(length_km, event.radius_km)) ** 2
    if body:
        return 0.0, 0.0, np.sqrt(rest + (strength_of(True, 0.0, near_km, sizes) * common_km) ** 2)
    whole = strength_of(False, record.shallow, 0.0, sizes)
    mantle = min(sizes[MANTLE], whole)
    # An event's own residuals do not show these, so its region may be rougher than the planet.
    common_km *= np.exp(REGIONAL_SPREAD**2)
    return np.sqrt(max(whole**2 - mantle**2, 0.0)) * common_km, mantle * common_km, np.sqrt(rest)


@leaf_kernel
def _row(
    event: Event,
    i: int,
    point: FloatArray,
    blur_km: FloatArray,
    sizes: FloatArray,
    slab: int,
    row: FloatArray,
) -> None:
    """The effect on a pick of each unit error, then its residual and its own variance."""
    record, (x, y, z) = event.records[i], (point[0], point[1], point[2])
    arc, body = path_arc(record, x, y, z), record.kind < RAYLEIGH
    length_km, slowness = arc * event.radius_km, event.slowness[i]
    travel_s, own = length_km * slowness, record.variance
    for a in range(_WIDTH):
        row[a] = 0
    if body:
        place = np.sqrt(arc / np.pi) * (ARC_NODES - 1)
        k = min(int(place), ARC_NODES - 2)
        top, bottom = event.tables[slab, record.kind], event.tables[slab + 1, record.kind]
        rise_s = 0.5 * (top[k + 1] - top[k] + bottom[k + 1] - bottom[k])
        travel_s = 0.5 * (top[k] + bottom[k]) + (place - k) * rise_s
        slowness = rise_s * (ARC_NODES - 1) ** 2 / (np.pi * event.radius_km * (2 * k + 1))
        row[_DEPTH] = (bottom[k] - top[k]) / np.sqrt(12)
    lateral = lateral_s(body, record.shallow, travel_s, length_km, sizes)
    if body:
        shallow, deep = event.profile
        doubt = deep + (shallow - deep) / (1 + (length_km / _DEEP_KM) ** 2)
        doubt_s = sizes[PROFILE] * doubt * travel_s
        row[_DELAY], row[_FIRST], row[_FIRST + 1] = (
            _SHARED * lateral,
            doubt_s,
            doubt_s * record.kind,
        )
        row[_FIRST + 2] = _CRUST_S * (1 + 0.75 * record.kind) * min(length_km / 150, 1.0)
        own += (_UNSHARED * lateral) ** 2 + (_DETAIL * doubt_s) ** 2 + event.shared_s[i] ** 2
    else:
        # Were this sized by the trial distance, a smooth train would count against a far source.
        usual_s = record.usual_s or travel_s
        path_s, shape = (
            (_PATH_SHARE + (1 - _PATH_SHARE) * record.shallow) * lateral,
            min(sizes[SHAPE], 1.0),
        )
        for j in range(NODES):
            row[j] = shape * path_s * event.nodes[i, j]
            row[_FIRST + 3 + j] = travel_s * event.doubt[i, j]
            own += (_DETAIL * usual_s * event.doubt[i, j]) ** 2
        row[_FIRST + 2] = _CRUST_SHARE * event.steepness[i] * travel_s
        own += (_NOT_LINEAR * _CRUST_SHARE * event.steepness[i] * usual_s) ** 2
        row[_CODA] = np.sqrt(event.shared_s[i] ** 2 + (1 - shape**2) * path_s**2)
        if record.period_s > 1 and slowness > 0:
            row[_MOVES - 1] = _CENTROID_S + _DELAY_PERIODS * record.period_s
            row[_CODA] = np.sqrt(row[_CODA] ** 2 + (0.5 * _DELAY_PERIODS * record.period_s) ** 2)
            lag_s = coda_s(record, travel_s, length_km, sizes)
            row[_CODA], travel_s = (
                np.sqrt(row[_CODA] ** 2 + (_CODA_SPREAD * lag_s) ** 2),
                travel_s + lag_s,
            )
    level = np.sqrt(x * x + y * y) + 1e-12
    east = (x * record.y - y * record.x) / level
    north = level * record.z - z * (x * record.x + y * record.y) / level
    sine = np.sqrt(east * east + north * north) + 1e-12
    pull = slowness / sine * (1 if record.kind == RAYLEIGH + 1 else -1)
    for j, move_km in enumerate(_moves_km(event, record, length_km, blur_km[0], sizes)):
        row[_MOVES + 2 * j], row[_MOVES + 2 * j + 1] = move_km * pull * east, move_km * pull * north
    # Within a cell that is near the station, times are not linear.
    bent_km = blur_km[1] ** 2 / (sine * event.radius_km + blur_km[1])
    clock = max(record.clock_s**2 - event.shared_s[i] ** 2, 0.0)
    row[_SENSOR] = np.sqrt((record.position_km**2 + bent_km**2) * slowness**2 + clock)
    row[_ORIGIN], row[_RESIDUAL], row[_VARIANCE] = 1.0, record.time_s - travel_s, own


@kernel
def _eliminate(normal: FloatArray, w: int, start: int, stop: int, row: FloatArray) -> float:
    """These rows become those of a Cholesky factor. Returns the square of its determinant."""
    det = 1.0
    for k in range(start, stop):
        prior = ORIGIN_SPREAD_S**-2 if k == _ORIGIN else 1.0
        if normal[w, k, k] == 0:
            normal[w, k, k] = np.sqrt(prior)
            continue
        root = normal[w, k, k] = np.sqrt(normal[w, k, k] + prior)
        det, inverse = det * root * root / prior, 1 / root
        for b in range(k + 1, _VARIANCE):
            row[b] = normal[w, k, b] = normal[w, k, b] * inverse
        add_outer(normal, w, row, k + 1, -1.0)
    return det


@kernel
def _substitute(
    normal: FloatArray, shifts: FloatArray, first: int, last: int, start: int, stop: int
) -> None:
    """Carry these waves' shifts through the same elimination. Their own precisions come last."""
    for k in range(start, stop):
        inverse = 1 / normal[-1, k, k]
        for w in range(first, last + 1):
            own = shifts[w, k] = shifts[w, k] * inverse
            if own != 0:
                for b in range(k + 1, _VARIANCE):
                    shifts[w, b] -= own * normal[-1, k, b]
                shifts[w, _VARIANCE] -= own * own


@leaf_kernel
def _free_blunders(
    waves: IntArray,
    spans_s: FloatArray,
    shifts: FloatArray,
    links: FloatArray,
    freed: IntArray,
    chance: FloatArray,
    odds: FloatArray,
) -> tuple[float, int]:
    """The log of what blunders add to the likelihood, and how many waves were `freed`.

    `chance` comes with each wave's prior odds per second, and leaves with its probability. `odds`
    is scratch space.
    """
    total, count = 0.0, 0
    while True:
        worst = 0
        for w in range(len(waves)):
            precision, odds[w] = shifts[w, _VARIANCE], -np.inf
            if chance[w] < 1 and precision > 1e-9:
                square = 0.5 * shifts[w, _RESIDUAL] ** 2 / precision
                odds[w] = square + 0.5 * np.log(2 * np.pi * chance[w] ** 2 / precision)
            worst = w if odds[w] > odds[worst] else worst
        if odds[worst] < 0 or count == len(waves) // 2:
            break
        total += odds[worst] + np.log1p(np.exp(-odds[worst]))
        root = np.sqrt(shifts[worst, _VARIANCE])
        shifts[worst, _RESIDUAL] /= root
        links[count, worst], freed[count], chance[worst] = root, worst, 1.0
        for w in range(len(waves)):
            if chance[w] < 1:
                same, link = waves[w, 2] == waves[worst, 2], 0.0
                for k in range(_SENSOR if same else _FIRST, _RESIDUAL):
                    link -= shifts[w, k] * shifts[worst, k]
                for k in range(count):
                    link -= links[k, w] * links[k, worst]
                links[count, w] = link / root
                shifts[w, _VARIANCE] -= links[count, w] ** 2
                shifts[w, _RESIDUAL] -= links[count, w] * shifts[worst, _RESIDUAL]
                if same:
                    chance[w] = _AGAIN_ODDS / spans_s[w]
        count += 1
    rest = 0.0
    for w in range(len(waves)):
        if chance[w] < 1:
            chance[w] = np.exp(min(odds[w], 0.0))
            rest += chance[w]
    for w in range(len(waves)):
        chance[w] = 1.0 if odds[w] == -np.inf and chance[w] == 1 else chance[w] / (1 + rest)
    return total + np.log1p(rest * (count < len(waves) // 2)), count


@kernel
def integrate(
    event: Event,
    points: FloatArray,
    blur_km: FloatArray,
    sizes: FloatArray,
    slabs: IntArray,
    normals: FloatArray,
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """For each point and each of its slabs: the log-likelihood, the origin time's spread, the
    event's unknowns, and each wave's chance of being a blunder.

    `blur_km` has two columns: how far the epicentre may move, and how far that bends the times.
    `normals` has a row of unit deviates for each point, of `UNKNOWNS` and one for each wave. With
    zeros, the unknowns are their means.
    """
    waves, records, size = event.waves, event.records, len(event.waves)
    value, spread_s = np.empty(slabs.shape), np.empty(slabs.shape)
    unknowns = np.empty((len(points), slabs.shape[1], UNKNOWNS))
    chances = np.zeros((len(points), slabs.shape[1], size))
    row, shifts = np.empty(_WIDTH), np.zeros((size, _WIDTH))
    # The normal equations of each train, and last those of the event.
    equations = np.empty((size + 1, SIDE, SIDE))
    normal = equations[size]
    links, freed, late_s = np.empty((size, size)), np.empty(size, np.int64), np.empty(size)
    odds = np.empty(size)
    # A blunder falls anywhere within about the wave's own travel time.
    spans_s = np.array([60 + records[i]["usual_s"] for i in waves[:, 0]])
    for n in range(len(points)):
        point, blur, own_sizes, trains_det = points[n], blur_km[n], sizes[n], 0.0
        for w in range(size):
            if records[waves[w, 0]]["kind"] >= RAYLEIGH:
                equations[w] = 0
                for i in range(waves[w, 0], waves[w, 1]):
                    _row(event, i, point, blur, own_sizes, slabs[n, 0], row)
                    add_outer(equations, w, row, 0, 1 / row[_VARIANCE])
                    trains_det += np.log(row[_VARIANCE])
                trains_det += np.log(_eliminate(equations, w, 0, _SENSOR, row))
        for m in range(slabs.shape[1]):
            normal[:] = 0
            log_det, first = trains_det, 0
            for w in range(size):
                if records[waves[w, 0]]["kind"] < RAYLEIGH:
                    _row(event, waves[w, 0], point, blur, own_sizes, slabs[n, m], row)
                    add_outer(equations, size, row, _SENSOR, 1 / row[_VARIANCE])
                    log_det += np.log(row[_VARIANCE])
                    for b in range(_WIDTH):
                        shifts[w, b] = row[b] / row[_VARIANCE]
                else:
                    for a in range(_SENSOR, _VARIANCE):
                        shifts[w, a] = equations[w, min(a, _ORIGIN), max(a, _ORIGIN)]
                        add_row(equations, size, a, equations, (w * SIDE + a) * SIDE, 1.0)
                shifts[w, _VARIANCE] = shifts[w, _ORIGIN]
                if w == size - 1 or waves[w + 1, 2] != waves[w, 2]:
                    log_det += np.log(_eliminate(equations, size, _SENSOR, _FIRST, row))
                    _substitute(equations, shifts, first, w, _SENSOR, _FIRST)
                    for b in range(SIDE):
                        normal[_SENSOR, b] = normal[_DELAY, b] = 0
                    first = w + 1
            log_det += np.log(_eliminate(equations, size, _FIRST, _RESIDUAL, row))
            value[n, m], count = -0.5 * (normal[_RESIDUAL, _RESIDUAL] + log_det), 0
            if event.blunders and size > 1:
                _substitute(equations, shifts, 0, size - 1, _FIRST, _RESIDUAL)
                for w in range(size):
                    chances[n, m, w] = event.blunders / spans_s[w]
                gain, count = _free_blunders(
                    waves, spans_s, shifts, links, freed, chances[n, m], odds
                )
                value[n, m] += gain
            for k in range(count - 1, -1, -1):
                late_s[k] = shifts[freed[k], _RESIDUAL] + normals[n, UNKNOWNS + k]
                for j in range(k + 1, count):
                    late_s[k] -= links[k, freed[j]] * late_s[j]
                late_s[k] /= links[k, freed[k]]
            for a in range(_RESIDUAL - 1, _FIRST - 1, -1):
                total = normal[a, _RESIDUAL] + normals[n, a - _FIRST]
                for k in range(count):
                    total -= shifts[freed[k], a] * late_s[k]
                for b in range(a + 1, _RESIDUAL):
                    total -= normal[a, b] * unknowns[n, m, b - _FIRST]
                unknowns[n, m, a - _FIRST] = total / normal[a, a]
            spread_s[n, m] = 1 / normal[_ORIGIN, _ORIGIN]
    return value, spread_s, unknowns, chances


@kernel
def predict(
    event: Event, points: FloatArray, sizes: FloatArray, slabs: IntArray, unknowns: FloatArray
) -> FloatArray:
    """Shaped (3, point, pick): how late each pick is, its own variance, and its path's."""
    found, row = np.zeros((3, len(points), event.records.size)), np.empty(_WIDTH)
    exact = np.array([0.0, 1e-9])
    for n in range(len(points)):
        for i in range(event.records.size):
            _row(event, i, points[n], exact, sizes, slabs[n], row)
            found[0, n, i], found[1, n, i] = row[_RESIDUAL], row[_VARIANCE]
            for a in range(_FIRST):
                found[2, n, i] += row[a] ** 2
            for a in range(UNKNOWNS):
                found[0, n, i] -= row[_FIRST + a] * unknowns[n, a]
    return found


@kernel
def equations(
    event: Event, points: FloatArray, blur_km: float, sizes: FloatArray, slabs: IntArray
) -> FloatArray:
    """Shaped (point, pick, column): the rows that `integrate` eliminates."""
    rows = np.empty((len(points), event.records.size, _WIDTH))
    blur = np.array([blur_km, blur_km + 1e-9])
    for n in range(len(points)):
        for i in range(event.records.size):
            _row(event, i, points[n], blur, sizes, slabs[n], rows[n, i])
    return rows
