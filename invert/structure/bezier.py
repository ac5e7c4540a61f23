"""vs from the dispersion diagram, by sampling Bézier profiles (Panning et al. 2015, §5).

A profile is a chain of cubic Bézier curves through points whose depths and speeds are sampled.
Neighbouring curves share their tangent, and two points that lie close make a discontinuity.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy import ndimage

from ...planets import InputError, Interior, Planet, dispersion
from ...planets.common import FloatArray, IntArray, Progress, kernel, no_progress
from ..forward import WORK_SIZE, flatten, period_nodes, surface_rayleigh
from ..pick import RATIOS, sum_diagrams
from ..sampling import RUNS, Plan, Sweeps, check_sweeps, no_move, run_sweeps, sample, warn_of
from ..single_station import OrbitResult
from .profiles import QUANTILES, profile_depths, quantile_profile

_BASE_KM, _SHELLS, _DRAWS = 1500.0, 36, 4000
_BOUND = 0.12
# How vp and density follow vs, as powers: about what heating does to olivine (Isaak 1992).
_POWERS = np.array([0.8, 1.0, 0.3])
# One great circle's group velocity differs from the planet's mean by about this much.
_CIRCLE_SPREAD = 0.005
_STRAY_SHARE = 0.02


def invert_dispersion(
    results: Sequence[OrbitResult],
    planet: Planet,
    *,
    points: int = 13,
    max_sweeps: int | None = None,
    seed: int = 0,
    progress: Progress = no_progress,
) -> xr.DataTree:
    """Sum the quakes' dispersion diagrams, and sample the profiles of vs that fit them.

    Parameters
    ----------
    results
        What `orbits` returned for each record. Only quakes with R1 and R3 are used.
    planet
        Its interior sets the bounds on vs, Q, and everything below 1,500 km.
    points
        The control points of each profile, from 5 to 20. Panning et al. (2015) have 11 to 15.
    max_sweeps
        Sampling stops when it has converged, or with a warning after this many steps: 60,000 by
        default.
    seed
        Fixes everything random.
    progress
        A function that is called with the name of a stage and the fraction of it that is done.

    Returns
    -------
    DataTree
        Groups `posterior`, `sample_stats`, `profile` and `diagram`. `summarize` makes estimates.
    """
    if not 5 <= points <= 20:
        raise InputError(f"The number of points is {points}, but must be from 5 to 20.")
    check_sweeps(max_sweeps)
    diagram = summed_diagram(results)
    if diagram is None:
        raise InputError(
            "No quake has R1 and R3 at one period, and this inversion needs both. `orbits` shows "
            "what each record holds."
        )
    target = _Target(planet.interior, diagram, results[0]._bands.weight, points)
    rng = np.random.default_rng(seed)
    before = rng.random((_DRAWS, target.owner.size))
    plan = Plan(1, 12, max_sweeps or 60_000, seed)
    samples = sample(target, before, plan, lambda vectors, _: vectors, progress=progress)
    warn_of(samples.verdict)
    after = rng.permutation(samples.vectors.reshape(-1, target.owner.size))[:_DRAWS]
    depth_km = profile_depths(target.base_km)
    profile = quantile_profile(depth_km, *(target.speeds(v, depth_km) for v in (after, before)))
    fitted = np.nanquantile(target.group_km_s(after[:500]), QUANTILES, axis=0)
    diagram = diagram.assign(fitted_km_s=(("quantile", "period_s"), fitted))
    chains, draws = samples.notes.shape[:2]
    dims, axes = ("chain", "draw"), {"chain": np.arange(chains), "draw": np.arange(draws)}
    flat = samples.vectors.reshape(chains * draws, -1)
    place, speed = np.reshape([target.points(v) for v in flat], (chains, draws, 2, -1)).transpose(
        2, 0, 1, 3
    )
    posterior = {
        "point_depth_km": ((*dims, "inner_point"), place[..., 1:-1]),
        "point_vs_km_s": ((*dims, "point"), speed[..., :-1]),
    }
    about = {"planet": planet.name, "method": "bezier", "seed": str(seed), "runs": RUNS}
    groups = {
        "/": xr.Dataset(attrs=about | {"quakes": diagram.attrs["quakes"]} | samples.verdict.attrs),
        "posterior": xr.Dataset(posterior, axes),
        "sample_stats": xr.Dataset({"lp": (dims, samples.notes[..., 0])}, axes),
        "profile": profile,
        "diagram": diagram.assign_coords(quantile=list(QUANTILES)),
    }
    return xr.DataTree.from_dict(groups)


def summed_diagram(results: Sequence[OrbitResult]) -> xr.Dataset | None:
    """The diagram of all the quakes that show R3, or None if none does."""
    if len({result._bands.circuit_s.tobytes() for result in results}) > 1:
        raise InputError("These results are of different planets or periods. Use the same for all.")
    rows = [
        q.diagram for r in results for q in r._quakes if q.diagram is not None and q.diagram.any()
    ]
    diagram = sum_diagrams(rows, results[0]._bands).assign_attrs(quakes=len(rows)) if rows else None
    return diagram if diagram is not None and np.isfinite(diagram["peak_km_s"]).any() else None


class _Target:
    """A vector holds each point's place between its bounds: speeds first, and then depths."""

    groups: int
    owner: IntArray
    note_owner: IntArray
    period: FloatArray
    axes: FloatArray

    def __init__(
        self, interior: Interior, diagram: xr.Dataset, weight: FloatArray, points: int
    ) -> None:
        self.groups, self.owner = 0, np.zeros(2 * points - 3, np.int64)
        self.note_owner, self.period = np.zeros(1, np.int64), np.zeros(self.owner.size)
        self.axes, self._interior = np.eye(self.owner.size), interior
        self.base_km = base_km = min(
            _BASE_KM, 0.95 * interior.solid_depth_km, 0.5 * interior.radius_km
        )
        depth = np.append(0, np.geomspace(1, base_km, 200))
        # The bounds leave room for interfaces to lie half as deep again, or two thirds as deep.
        near_km = np.minimum(depth[:, None] * np.geomspace(2 / 3, 1.5, 9), base_km)
        near = interior.at(near_km)[1]
        limits = np.array([depth, (1 - _BOUND) * near.min(axis=1), (1 + _BOUND) * near.max(axis=1)])
        strata = base_km * np.linspace(0, 0.95, points - 1) ** 2.4
        self._prior = strata, limits, float(interior.at(base_km)[1])

        edges = base_km * np.linspace(0, 1, _SHELLS + 1) ** 2.2
        middle = np.append((edges[:-1] + edges[1:]) / 2, base_km)
        fine = edges[:-1, None] + np.diff(edges)[:, None] * np.linspace(0.03, 0.97, 16)
        usual = np.column_stack([interior.at(fine)[:3].mean(axis=2), interior.at(base_km)[:3]])
        self._shells = interior.radius_km - edges, middle, np.ascontiguousarray(usual)
        period_s = diagram["period_s"].values
        self._nodes = period_nodes(period_s)
        # Q, and what flat shells miss of the sphere, are as they are for the planet's own profile.
        slowness = np.empty(period_s.size)
        if not _slowness(usual[1].copy(), self._shells, self._nodes, np.empty(WORK_SIZE), slowness):
            raise InputError(
                "The planet's profile holds no Rayleigh wave at some of these periods."
            )
        self._factor = 1 / (slowness * dispersion(interior, period_s)["group_km_s"].values)

        step = np.log(RATIOS[1] / RATIOS[0])
        density = ndimage.gaussian_filter1d(diagram["probability"].values, _CIRCLE_SPREAD / step)
        shown = np.minimum(diagram["quakes"].values, 1 - _STRAY_SHARE)[:, None]
        scores = weight[:, None] * np.log(shown * density * RATIOS.size + 1 - shown)
        table = scores, diagram["group_km_s"].values[:, 0] * self._factor, float(step)
        self._setup = self._prior, self._shells, self._nodes, table

    def evaluate(self, vectors: FloatArray, notes: FloatArray, shared: bool) -> int:
        return _evaluate(vectors, notes, shared, self._setup)

    def sweep(self, sweeps: Sweeps) -> int:
        return _sweep(sweeps, self._setup)

    def points(self, vector: FloatArray) -> FloatArray:
        return _points(vector, self._prior)

    def speeds(self, vectors: FloatArray, depth_km: FloatArray) -> tuple[FloatArray, FloatArray]:
        """vs and vp, shaped (model, depth)."""
        vs = np.array([_curve(self.points(vector), depth_km) for vector in vectors])
        usual = self._interior.at(depth_km)
        return vs, usual[0] * (vs / usual[1]) ** _POWERS[0]

    def group_km_s(self, vectors: FloatArray) -> FloatArray:
        slowness, work = np.empty((len(vectors), self._factor.size)), np.empty(WORK_SIZE)
        for vector, row in zip(vectors, slowness, strict=True):
            vs = _curve(self.points(vector), self._shells[1])
            if not _slowness(vs, self._shells, self._nodes, work, row):
                row[:] = np.nan
        return 1 / (slowness * self._factor)


_Prior = tuple[FloatArray, FloatArray, float]
_Shells = tuple[FloatArray, FloatArray, FloatArray]
_Nodes = tuple[FloatArray, IntArray, FloatArray]
_Setup = tuple[_Prior, _Shells, _Nodes, tuple[FloatArray, FloatArray, float]]


@kernel
def _points(vector: FloatArray, prior: _Prior) -> FloatArray:
    """Depths and speeds in two rows, from the surface to the base."""
    strata, limits, base_vs = prior
    points = np.zeros((2, strata.size + 1))
    points[0, -1], points[1, -1] = limits[0, -1], base_vs
    for i in range(strata.size):
        if i:
            points[0, i] = strata[i - 1] + vector[strata.size + i - 1] * (strata[i] - strata[i - 1])
        row = min(np.searchsorted(limits[0], points[0, i]), limits.shape[1] - 1)
        points[1, i] = limits[1, row] + vector[i] * (limits[2, row] - limits[1, row])
    return points


@kernel
def _curve(points: FloatArray, depth_km: FloatArray) -> FloatArray:
    """Speeds at rising depths. The tangents are such that no curve overshoots its points."""
    depth, speed = points[0], points[1]
    chords = (speed[1:] - speed[:-1]) / (depth[1:] - depth[:-1] + 1e-9)
    tangents, values, i = np.zeros(depth.size), np.empty(depth_km.size), 0
    tangents[0], tangents[-1] = chords[0], chords[-1]
    for k in range(1, depth.size - 1):
        if chords[k - 1] * chords[k] > 0:
            tangents[k] = 2 * chords[k - 1] * chords[k] / (chords[k - 1] + chords[k])
    for j, z in enumerate(depth_km):
        while i < depth.size - 2 and z > depth[i + 1]:
            i += 1
        span = depth[i + 1] - depth[i] + 1e-9
        t, u = (z - depth[i]) / span, (depth[i + 1] - z) / span
        first, second = speed[i] + tangents[i] * span / 3, speed[i + 1] - tangents[i + 1] * span / 3
        values[j] = u**3 * speed[i] + 3 * u * t * (u * first + t * second) + t**3 * speed[i + 1]
    return values


@kernel
def _slowness(
    vs: FloatArray, shells: _Shells, nodes: _Nodes, work: FloatArray, out: FloatArray
) -> bool:
    """Elastic group slowness at each period, on the sphere."""
    (radius, _, usual), (omega, index, weights) = shells, nodes
    values, layers = np.empty(usual.shape), np.empty((4, vs.size))
    for j in range(vs.size):
        change = np.log(vs[j] / usual[1, j])
        for row in range(3):
            values[row, j] = usual[row, j] * np.exp(_POWERS[row] * change)
    flatten(radius, values, np.ones(vs.size - 1, np.int64), layers)
    curve = np.empty(2 * omega.size)
    if not surface_rayleigh(layers, omega, curve, work):
        return False
    for band, i in enumerate(index):
        ends = weights[band, 0] * curve[2 * i + 1] + weights[band, 1] * curve[2 * i + 3]
        out[band] = ends + weights[band, 2] * (curve[2 * i + 2] - curve[2 * i])
    return True


@kernel
def _sweep(sweeps: Sweeps, setup: _Setup) -> int:
    return run_sweeps(sweeps, setup, _evaluate, no_move, no_move)


@kernel
def _evaluate(vectors: FloatArray, notes: FloatArray, shared: bool, setup: _Setup) -> int:
    prior, shells, nodes, (scores, slowest_km_s, step) = setup
    work, slowness, failures = np.empty(WORK_SIZE), np.empty(len(scores)), 0
    for n in range(len(vectors)):
        notes[n, 0] = -np.inf
        if vectors[n].min() < 0 or vectors[n].max() > 1:
            continue
        if not _slowness(
            _curve(_points(vectors[n], prior), shells[1]), shells, nodes, work, slowness
        ):
            failures += 1
            continue
        notes[n, 0] = 0.0
        for band in range(len(scores)):
            place = -np.log(max(slowness[band], 1e-9) * slowest_km_s[band]) / step
            place = min(max(place, 0.0), scores.shape[1] - 1.001)
            low, high = scores[band, int(place)], scores[band, int(place) + 1]
            notes[n, 0] += low + (place - int(place)) * (high - low)
    return failures
