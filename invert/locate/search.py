"""A search of the whole globe for one event, on a grid that is refined where the probability is.

Times come from the planet's own profile. Its errors, the origin time and each path's errors are
Gaussian and enter linearly, so they are integrated out exactly at every point. Infrasound times,
back azimuths and the distances that single stations measure then weigh the result.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from ...planets import Planet
from ...planets.common import FloatArray, IntArray, kernel
from ...planets.geometry import unit_vector
from ..forward import ARC_NODES, BODY_DOUBT, Celerity, prior_models, rayleigh_doubt, reference_of
from ..picks import GUIDED_PHASES, MODELLED_PHASES, Pick, by_station
from .distance import BODY_WAVES, Solution, by_body_waves, by_orbits
from .evidence import Evidence, is_evidence
from .grid import refined_cells
from .observations import (
    RAYLEIGH,
    ModelError,
    Rows,
    by_path,
    epicentre_frame,
    make_rows,
    path_arc,
    path_errors,
)

_FIRST_SHARE, _EVIDENCE_SHARE = 0.05, 0.02
_DEPTH_SLABS = 6
# Beyond this S - P, the source's depth hardly changes its distance.
_FAR_S = 60.0
# Columns of the linear model. A path's three come first, so that they can be eliminated first.
_PATH, _DOUBTS = 3, 6
_DEPTH, _ORIGIN, _RESIDUAL = range(_PATH + _DOUBTS, _PATH + _DOUBTS + 3)
_ORIGIN_SPREAD_S = 1e5
# Allows for the detail that the reference's smooth errors leave out.
_ROUGHNESS = 0.15
# Pg and Lg share the error of the crust's speed, and Lg has that of Poisson's ratio too.
_GUIDED_DOUBT = np.array([[0, 0, 0.04, 0, 0, 0], [0, 0, 0.04, 0.02, 0, 0]])


class Draws(NamedTuple):
    """Equally likely hypocentres."""

    latitude_deg: FloatArray
    longitude_deg: FloatArray
    depth_km: FloatArray
    origin_s: FloatArray


class _Event(NamedTuple):
    records: Rows
    slowness: FloatArray
    doubt: FloatArray
    tables: FloatArray
    radius_km: float
    error: tuple[float, float]


class Search:
    """One event's picks, and what the reference profile makes of them.

    Attributes
    ----------
    picks
        In the order that every array here follows, and then those of sound.
    """

    def __init__(
        self,
        picks: Sequence[Pick],
        planet: Planet,
        depth_km: tuple[float, float],
        error: ModelError,
        celerity: Celerity | None = None,
        like: "Search | None" = None,
    ) -> None:
        """Without a `celerity`, only the seismic times are used.

        A search `like` one of more picks treats each of its own as that does, so that their
        evidence can be compared.
        """
        seismic = by_path([pick for pick in picks if pick.phase != "I"])
        self.picks, self._planet = seismic, planet
        self._zero_s, self._evidence = min(pick.time_s for pick in picks), None
        self._rings = like._rings if like else _rings(seismic, planet, error) if celerity else {}
        rings = {name: own for name, own in self._rings.items() if own[0] in seismic}
        if celerity and (rings or any(map(is_evidence, picks))):
            self._evidence = Evidence(picks, planet, celerity, list(rings.values()))
            self.picks = seismic + self._evidence.times
        replaced = {
            name: "PS" if own[1].method == BODY_WAVES else "R" for name, own in self._rings.items()
        }
        seismic = [pick for pick in seismic if pick.phase[0] not in replaced.get(pick.station, "")]
        # Each ring's origin time is a pick of a wave that takes no time.
        origins = [
            Pick(
                f"{name} origin", "R1", ring.origin_s, ring.origin_sigma_s, 100, *site.place
            )._replace(altitude_km=site.altitude_km, clock_sigma_s=site.clock_sigma_s)
            for name, (site, ring) in rings.items()
        ]
        seismic = origins + seismic
        records = make_rows(seismic, planet, self._zero_s)
        reference, body = reference_of(planet.interior), records["kind"] < RAYLEIGH
        slabs = _DEPTH_SLABS if body.any() else 1
        self._share = np.diff(np.linspace(0, 1, slabs + 1) ** 1.5)
        self._edges_km = depth_km[0] + np.append(0, np.cumsum(self._share)) * np.ptp(depth_km)
        doubt = np.zeros((records.size, _DOUBTS))
        doubt[body, 0], doubt[records["kind"] == 1, 1] = BODY_DOUBT, BODY_DOUBT
        doubt[~body, 2:] = rayleigh_doubt(records["period_s"][~body])
        slowness, phases = reference.group_slowness(records["period_s"]), [p.phase for p in seismic]
        slowness[: len(origins)] = 0
        for phase, speed, own in zip(
            GUIDED_PHASES, reference.guided_km_s, _GUIDED_DOUBT, strict=True
        ):
            guided = np.array(phases, str) == phase
            slowness[guided], doubt[guided] = 1 / speed, own
        self._event = _Event(
            records,
            slowness,
            doubt,
            np.array([reference.body_table(float(edge)) for edge in self._edges_km]),
            planet.radius_km,
            error.values,
        )
        keys = [pick[:3] for pick in seismic]
        if like:
            records["usual_s"] = [like._usual_s.get(key, 0) for key in keys]
        elif seismic:
            cells, mass = self.cells(_FIRST_SHARE)
            rows, likely = np.zeros((records.size, _RESIDUAL + 2)), np.argmax(mass.sum(axis=1))
            _design(self._event, unit_vector(*cells[:2, likely]), 0.0, slabs // 3, rows)
            records["usual_s"] = records["time_s"] - rows[:, _RESIDUAL]
        self._usual_s = dict(zip(keys, records["usual_s"].tolist(), strict=True))

    def records(self) -> Rows:
        """On the picks' own clock."""
        records = self._event.records.copy()
        records["time_s"] += self._zero_s
        return records

    def cells(self, largest_share: float = 1e-3) -> tuple[FloatArray, FloatArray]:
        """Latitude, longitude and size of cells, and their probability for each depth slab."""
        cells, log_mass = refined_cells(self._log_mass, largest_share)
        return cells, softmax(log_mass)

    def log_evidence(self) -> float:
        """The likelihood, averaged over the globe and summed over origin times in seconds.

        It leaves out a factor for each pick, so compare only the same picks grouped differently.
        """
        total = np.asarray(logsumexp(refined_cells(self._log_mass, _EVIDENCE_SHARE)[1])).item()
        return total + np.log(np.sqrt(2 * np.pi) * _ORIGIN_SPREAD_S * np.pi / 360**2)

    def draw(self, count: int, rng: np.random.Generator, largest_share: float = 1e-3) -> Draws:
        cells, mass = self.cells(largest_share)
        cell, slab = np.divmod(rng.choice(mass.size, count, p=mass.ravel()), mass.shape[1])
        position = cells[:2, cell] + cells[2, cell] * rng.uniform(-0.5, 0.5, (2, count))
        points, normals = unit_vector(*position), rng.standard_normal((count, 2))
        exact = np.zeros(count)
        if self._evidence and self._evidence.times:
            _, mean_s, _, spread_s = _integrate(self._event, points, exact, slab, 0 * normals).T
            given = position, exact, self._zero_s + mean_s, spread_s.copy(), rng.random(count)
            normals[:, 0] = (self._evidence.integrate(*given)[1] - given[2]) / spread_s
        _, origin_s, offset, _ = _integrate(self._event, points, exact, slab, normals).T
        # Folding the Gaussian's tails back keeps each depth inside its slab.
        inside = np.abs((offset / np.sqrt(12) + 1.5) % 2 - 1)
        depth_km = self._edges_km[slab] + inside * np.diff(self._edges_km)[slab]
        return Draws(position[0], position[1], depth_km, self._zero_s + origin_s)

    def linearize(self, latitude_deg: float, longitude_deg: float) -> tuple[FloatArray, FloatArray]:
        """Residuals from this epicentre, and their covariance if it may move by a few degrees."""
        event, (up, east, north) = self._event, epicentre_frame(latitude_deg, longitude_deg)
        step, slab = 1e-4, self._share.size // 3
        rows = np.zeros((3, event.records.size, _RESIDUAL + 2))
        for table, toward in zip(rows, (0, east, north), strict=True):
            _design(event, np.cos(step * np.any(toward)) * up + step * toward, 0.0, slab, table)
        path = np.cumsum(event.records["ends_path"]) - event.records["ends_path"]
        own, moves = rows[0, :, :_PATH], (rows[1:, :, _RESIDUAL] - rows[0, :, _RESIDUAL]).T
        common = np.hstack([rows[0, :, _PATH:_RESIDUAL], 0.1 * moves / step])
        covariance = own @ own.T * (path[:, None] == path) + common @ common.T
        # The reference's error at one period is the same on every path, however rough it is.
        surface, octave = event.records["kind"] >= RAYLEIGH, np.log2(event.records["period_s"])
        rough = (
            _ROUGHNESS * event.records["usual_s"] * np.linalg.norm(event.doubt, axis=1) * surface
        )
        covariance += 4 * np.outer(rough, rough) * np.exp(-2 * (octave[:, None] - octave) ** 2)
        return rows[0, :, _RESIDUAL], covariance + np.diag(rows[0, :, -1] - rough**2)

    def _log_mass(self, cells: FloatArray, coarse: bool) -> FloatArray:
        """A cell's mean likelihood is that of its centre, with its size as an error of position."""
        lat, lon, size = cells
        slabs = np.array([self._share.size // 3]) if coarse else np.arange(self._share.size)
        points = np.repeat(unit_vector(lat, lon), slabs.size, axis=0)
        blur_km = np.repeat(0.3 * size * self._planet.km_per_deg, slabs.size)
        normals = np.zeros((blur_km.size, 2))
        found = _integrate(self._event, points, blur_km, np.tile(slabs, lat.size), normals)
        value, mean_s, _, spread_s = found.T.copy()
        if self._evidence:
            place, origin_s = np.repeat(cells[:2], slabs.size, axis=1), self._zero_s + mean_s
            value += self._evidence.integrate(place, blur_km, origin_s, spread_s, 0 * value)[0]
        area = np.cos(np.radians(lat)) * size**2
        return value.reshape(lat.size, -1) + np.log(area[:, None] * self._share)


def _rings(
    picks: Sequence[Pick], planet: Planet, error: ModelError
) -> dict[str, tuple[Pick, Solution]]:
    """The distances that stations find by themselves, each with its latest pick.

    Three orbits need no profile, so their distance is sharper than their times one by one. Two
    orbits, or a far quake's P and S, are used one by one only where other stations check them.
    """
    stations, found = by_station(picks), {}
    for name, own in stations.items():
        times_s, ring = {pick.phase: pick.time_s for pick in own}, None
        far = times_s.get("S", 0) - times_s.get("P", np.inf) > _FAR_S and times_s.keys() <= set(
            MODELLED_PHASES
        )
        for count in (3, 2)[: 1 + (len(stations) < 3)]:
            if not ring and f"R{count}" in times_s:
                ring = by_orbits(own, prior_models(planet), error, count)
        if not ring and far and len(stations) == 1:
            ring = by_body_waves(own, prior_models(planet), error)
        if ring:
            found[name] = max(own, key=lambda pick: pick.time_s), ring
    return found


@kernel
def _design(event: _Event, point: FloatArray, blur_km: float, slab: int, rows: FloatArray) -> None:
    """For each pick: the effect of each unit error, then its residual and its own variance."""
    records, tables, doubt = event.records, event.tables, event.doubt
    for i in range(records.size):
        record = records[i]
        arc = path_arc(record, point[0], point[1], point[2])
        length_km, span_s = arc * event.radius_km, 0.0
        travel_s, slowness = length_km * event.slowness[i], event.slowness[i]
        if record.kind < RAYLEIGH:
            place = np.sqrt(arc / np.pi) * (ARC_NODES - 1)
            k = min(int(place), ARC_NODES - 2)
            top, bottom = tables[slab, record.kind], tables[slab + 1, record.kind]
            rise_s = 0.5 * (top[k + 1] - top[k] + bottom[k + 1] - bottom[k])
            travel_s = 0.5 * (top[k] + bottom[k]) + (place - k) * rise_s
            span_s = bottom[k] - top[k]
            slowness = rise_s * (ARC_NODES - 1) ** 2 / (np.pi * event.radius_km * (2 * k + 1))
        lateral, sensor, own = path_errors(record, travel_s, length_km, event.error)
        rows[i, 0], rows[i, 1] = np.sqrt(lateral) * record.crust, np.sqrt(lateral) * record.mantle
        rows[i, 2] = np.sqrt(sensor + (blur_km * slowness) ** 2)
        for j in range(_DOUBTS):
            rows[i, _PATH + j] = travel_s * doubt[i, j]
            own += (_ROUGHNESS * (record.usual_s or travel_s) * doubt[i, j]) ** 2
        rows[i, _DEPTH], rows[i, _ORIGIN] = span_s / np.sqrt(12), _ORIGIN_SPREAD_S
        rows[i, _RESIDUAL], rows[i, _RESIDUAL + 1] = record.time_s - travel_s, own


@kernel
def _eliminate(normal: FloatArray, start: int, stop: int) -> float:
    """Integrate out unknowns with unit normal priors. Returns the log of the determinant."""
    det = 1.0
    for k in range(start, stop):
        normal[k, k] += 1
        det *= normal[k, k]
        for a in range(k + 1, _RESIDUAL + 1):
            factor = normal[k, a] / normal[k, k]
            for b in range(_RESIDUAL + 1):
                normal[a, b] -= factor * normal[k, b]
    return np.log(det)


@kernel
def _integrate(
    event: _Event, points: FloatArray, blur_km: FloatArray, slabs: IntArray, normals: FloatArray
) -> FloatArray:
    """For each point: the log-likelihood, a draw of origin and depth, and the origin's spread."""
    records, found = event.records, np.empty((len(points), 4))
    rows, normal = np.empty((records.size, _RESIDUAL + 2)), np.empty((_RESIDUAL + 1, _RESIDUAL + 1))
    for n in range(len(points)):
        _design(event, points[n], blur_km[n], slabs[n], rows)
        normal[:] = 0
        log_det = 0.0
        for i in range(records.size):
            log_det += np.log(rows[i, -1])
            for a in range(_RESIDUAL + 1):
                weighted = rows[i, a] / rows[i, -1]
                for b in range(_RESIDUAL + 1):
                    normal[a, b] += weighted * rows[i, b]
            if records[i].ends_path:
                log_det += _eliminate(normal, 0, _PATH)
                normal[:_PATH], normal[:, :_PATH] = 0, 0
        log_det += _eliminate(normal, _PATH, _RESIDUAL)
        of_origin, of_depth = normal[_ORIGIN, _ORIGIN], normal[_DEPTH, _DEPTH]
        origin = normal[_ORIGIN, _RESIDUAL] / of_origin + normals[n, 0] / np.sqrt(of_origin)
        offset = (normal[_DEPTH, _RESIDUAL] - normal[_DEPTH, _ORIGIN] * origin) / of_depth
        found[n, 0] = -0.5 * (normal[_RESIDUAL, _RESIDUAL] + log_det)
        found[n, 1] = origin * _ORIGIN_SPREAD_S
        found[n, 2] = offset + normals[n, 1] / np.sqrt(of_depth)
        found[n, 3] = _ORIGIN_SPREAD_S / np.sqrt(of_origin)
    return found
