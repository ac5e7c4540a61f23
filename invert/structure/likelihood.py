"""The joint likelihood of one layered model and any number of sources."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...planets import InputError, Planet
from ...planets.common import FloatArray, IntArray, kernel, unknown
from ...planets.geometry import coordinates, unit_vector
from ..forward import (
    WORK_SIZE,
    anelastic_slowing,
    deep_fans,
    first_arrival,
    flatten,
    new_fan,
    period_nodes,
    surface_rayleigh,
    trace_fan,
)
from ..locate import RAYLEIGH, ModelError, Rows, Sizes, path_arc, sizes_of
from ..prior import Prior, allowed
from ..sampling import Sweeps, run_sweeps
from .mirroring import mirror, mirror_poles
from .misfit import PATH_COLUMNS, differences, gaussian, laplace, student
from .relayering import relayer

LIKELIHOODS = ("student", "gaussian", "l1", "tdoa")
_STUDENT, _GAUSSIAN, _L1, _TDOA = range(4)
_FLAT_LAYER_KM = 200.0


class _Setup(NamedTuple):
    """What the kernels need, besides the models. If `kept_s` has rows, it gets the times."""

    records: Rows
    starts: IntArray
    frames: FloatArray
    bounds: FloatArray
    rules: tuple[int, float, float]
    depth_km: tuple[float, float]
    error: Sizes
    form: int
    radii_km: tuple[float, float]
    beneath: FloatArray
    deep: FloatArray
    splits: IntArray
    omega: FloatArray
    node: IntArray
    weights: FloatArray
    poles: FloatArray
    kept_s: FloatArray


class JointLikelihood:
    """A sampling target, whose cost is one dispersion curve plus a fixed amount for each event.

    A vector holds the model, as in `Prior.bounds`, and then for each event the sine of latitude,
    the longitude in radians and the depth, in a frame of that event's own. The L1 form adds an
    offset of the origin time. In these coordinates the prior is uniform.

    Each vector has a row of notes: the log-prior, each event's log-likelihood, each event's
    origin time, the spread of each, and the dispersion curve.
    """

    def __init__(
        self,
        events: Sequence[Rows],
        frames: FloatArray,
        planet: Planet,
        prior: Prior,
        error: ModelError,
        form: str = "student",
    ) -> None:
        if form not in LIKELIHOODS:
            raise unknown("likelihood", form, LIKELIHOODS)
        interior, records = planet.interior, np.concatenate(events)
        if prior.base_km >= 0.85 * interior.solid_depth_km:
            raise InputError(
                f"The prior reaches down to {prior.base_km:.0f} km, too near the core at "
                f"{interior.solid_depth_km:.0f} km. Give a prior with thinner layers."
            )
        surface = records["kind"] >= RAYLEIGH
        periods = records["period_s"][surface]
        node, weights = np.zeros(records.size, np.int64), np.zeros((records.size, 3))
        omega, node[surface], weights[surface] = period_nodes(periods)
        weights[surface] *= anelastic_slowing(interior, periods)[:, None]
        splits = np.ceil(prior.thickness_km[:, 1] / _FLAT_LAYER_KM).astype(np.int64)
        self._setup = _Setup(
            records,
            np.cumsum([0, *map(len, events)]),
            np.ascontiguousarray(frames),
            prior.bounds,
            prior.rules,
            (float(prior.depth_km[0]), float(prior.depth_km[1])),
            sizes_of(error),
            LIKELIHOODS.index(form),
            (planet.radius_km, planet.radius_km - prior.base_km),
            np.ascontiguousarray(interior.at(prior.base_km)[:3]),
            deep_fans(interior, prior.base_km),
            np.append(splits, 1),
            omega,
            node,
            weights,
            mirror_poles(events, frames),
            np.empty((0, 0)),
        )
        self.groups, self.model_size = len(events), prior.bounds.shape[1]
        self._width = 4 if form == "l1" else 3
        each = np.arange(1, self.groups + 1)
        self.owner = np.append(np.zeros(self.model_size, int), np.repeat(each, self._width))
        self.note_owner = np.concatenate([[0], np.tile(each, 3), np.zeros(2 * omega.size, int)])
        turn = np.tile([0, 2 * np.pi, 0, 0][: self._width], self.groups)
        self.period: FloatArray = np.append(np.zeros(self.model_size), turn)
        # Picks constrain the depths of interfaces better than the thicknesses between them.
        self.axes: FloatArray = np.eye(self.owner.size)
        above = np.arange(self.model_size - prior.layers, self.model_size - 1)
        self.axes[above, above + 1] = -1

    def evaluate(self, vectors: FloatArray, notes: FloatArray, shared: bool) -> int:
        """Fill `notes`, and return how many dispersion curves failed.

        Unless `shared` is set, the dispersion in `notes` is taken to be up to date.
        """
        return _evaluate(vectors, notes, shared, self._setup)

    def sweep(self, sweeps: Sweeps) -> int:
        return _sweep(sweeps, self._setup)

    def travel_times(self, vectors: FloatArray) -> FloatArray:
        """Seconds through the ground, shaped (vector, pick)."""
        travel_s = np.full((len(vectors), self._setup.records.size), np.nan)
        notes = np.empty((len(vectors), self.note_owner.size))
        _evaluate(np.ascontiguousarray(vectors), notes, True, self._setup._replace(kept_s=travel_s))
        return travel_s

    def pack(self, models: FloatArray, sources: FloatArray, offset_s: FloatArray) -> FloatArray:
        """Vectors, from latitude, longitude and depth shaped (3, vector, event)."""
        local = np.einsum("eij,nej->ine", self._setup.frames, unit_vector(*sources[:2]))
        columns = [local[2], np.arctan2(local[1], local[0]), sources[2], offset_s]
        return np.hstack([models, np.stack(columns[: self._width], -1).reshape(len(models), -1)])

    def sources(self, vectors: FloatArray) -> FloatArray:
        """Latitude, longitude and depth, shaped (3, ..., event)."""
        own = vectors[..., self.model_size :].reshape(*vectors.shape[:-1], -1, self._width)
        local = unit_vector(np.degrees(np.arcsin(own[..., 0])), np.degrees(own[..., 1]))
        position = coordinates(np.einsum("eij,...ei->...ej", self._setup.frames, local))
        return np.stack([*position, own[..., 2]])

    def origins(self, notes: FloatArray, rng: np.random.Generator) -> FloatArray:
        """Draw the origin times that were integrated out, shaped (..., event)."""
        mean, spread = np.split(notes[..., 1 + self.groups : 1 + 3 * self.groups], 2, axis=-1)
        return mean + spread * rng.standard_normal(mean.shape)


@kernel
def _sweep(sweeps: Sweeps, setup: _Setup) -> int:
    return run_sweeps(sweeps, setup, _evaluate, _relayer, _mirror)


@kernel
def _relayer(
    vectors: FloatArray, u: FloatArray, trial: FloatArray, log_odds: FloatArray, setup: _Setup
) -> None:
    relayer((setup.bounds.shape[1] + 1) // 3, vectors, u, trial, log_odds)


@kernel
def _mirror(vectors: FloatArray, u: FloatArray, trial: FloatArray, setup: _Setup) -> None:
    mirror(setup.bounds.shape[1], 4 if setup.form == _L1 else 3, setup.poles, vectors, u, trial)


@kernel
def _shells(model: FloatArray, setup: _Setup, radius: FloatArray, values: FloatArray) -> None:
    size = radius.size - 1
    radius[0], radius[size] = setup.radii_km
    for j in range(size):
        vs, ratio = model[j], model[size + j]
        vp = vs * np.sqrt((1 - ratio) / (0.5 - ratio))
        values[0, j], values[1, j], values[2, j] = vp, vs, 0.77 + 0.302 * vp  # Birch's law
        if j < size - 1:
            radius[j + 1] = radius[j] - model[2 * size + j]
    for row in range(3):
        values[row, size] = setup.beneath[row]


@kernel
def _evaluate(vectors: FloatArray, notes: FloatArray, shared: bool, setup: _Setup) -> int:
    records, starts, frames, weights = setup.records, setup.starts, setup.frames, setup.weights
    events, model_size, failures = starts.size - 1, setup.bounds.shape[1], 0
    size, width = (model_size + 1) // 3, 4 if setup.form == _L1 else 3
    radius, values = np.empty(size + 1), np.empty((3, size + 1))
    layers, work = np.empty((4, setup.splits.sum() + 1)), np.empty(WORK_SIZE)
    fans = new_fan(size, setup.deep.shape[2]), new_fan(size, setup.deep.shape[2])
    speeds, rays = (values[0, :size], values[1, :size]), np.zeros(2, np.int64)
    travel_s, length_km = np.empty(records.size), np.empty(records.size)
    paths = np.empty((records.size, PATH_COLUMNS))
    for n in range(len(vectors)):
        vector, note = vectors[n], notes[n]
        curve = note[1 + 3 * events :]
        note[0] = 0.0 if not shared or allowed(vector, setup.bounds, setup.rules) else -np.inf
        if note[0] < 0:
            continue
        _shells(vector, setup, radius, values)
        if shared and setup.omega.size:
            flatten(radius, values, setup.splits, layers)
            if not surface_rayleigh(layers, setup.omega, curve, work):
                note[0], failures = -np.inf, failures + 1
                continue
        for e in range(events):
            at = model_size + width * e
            north, longitude, depth_km = vector[at], vector[at + 1], vector[at + 2]
            if abs(north) > 1 or not setup.depth_km[0] <= depth_km <= setup.depth_km[1]:
                note[1 + e] = -np.inf
                continue
            level = np.sqrt(1 - north * north)
            up, east = level * np.cos(longitude), level * np.sin(longitude)
            x = up * frames[e, 0, 0] + east * frames[e, 1, 0] + north * frames[e, 2, 0]
            y = up * frames[e, 0, 1] + east * frames[e, 1, 1] + north * frames[e, 2, 1]
            z = up * frames[e, 0, 2] + east * frames[e, 1, 2] + north * frames[e, 2, 2]
            rays[0] = rays[1] = 0
            for i in range(starts[e], starts[e + 1]):
                arc, kind = path_arc(records[i], x, y, z), records[i].kind
                length_km[i] = arc * radius[0]
                if kind >= RAYLEIGH:
                    k = 2 * setup.node[i]
                    slowness = weights[i, 0] * curve[k + 1] + weights[i, 1] * curve[k + 3]
                    slowness += weights[i, 2] * (curve[k + 2] - curve[k])
                    travel_s[i] = length_km[i] * slowness
                    continue
                if rays[kind] == 0:
                    source = radius[0] - max(depth_km, 1e-3)
                    rays[kind] = trace_fan(
                        radius, speeds[kind], setup.deep[kind], source, fans[kind]
                    )
                travel_s[i] = first_arrival(fans[kind], int(rays[kind]), arc)
            own = slice(starts[e], starts[e + 1])
            event = records[own], travel_s[own], length_km[own], setup.error, paths
            if setup.form == _STUDENT:
                fit = student(*event)
            elif setup.form == _GAUSSIAN:
                fit = gaussian(*event)
            elif setup.form == _TDOA:
                fit = differences(*event)
            else:
                fit = laplace(*event, vector[at + 3])
            note[1 + e], note[1 + events + e], note[1 + 2 * events + e] = fit
        if setup.kept_s.size:
            for i in range(records.size):
                setup.kept_s[n, i] = travel_s[i]
    return failures
