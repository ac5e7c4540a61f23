"""The quakes' seismograms at one platform, from modes and rays."""

from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ...planets.common import ComplexArray, FloatArray, add_overlap
from ...planets.geometry import distance_azimuth
from ...planets.seismicity import moment_nm
from ...planets.waves import FIRST_RAYS, coupled
from ..sources import Rupture, Source
from .audibility import Audibility
from .body import arrival_s, rays_along
from .coda import DECAY_TIMES, RINGING_TIMES
from .paths import Arc, group_time_s, moving_arc
from .rough import RoughPlanet
from .wavefield import LEAD_S

if TYPE_CHECKING:
    from ..deployment import Deployment
    from ..world import World

_RAYLEIGH_PER_VS = 0.85
# No mode that is summed travels faster than this many times the Rayleigh wave.
_FASTEST = 2.0
# Not even a perfect filter could hear a signal that is weaker, against the noise.
FAINTEST = 4.0
# The period whose paths an array's wave takes: in the airglow, and on a barometer.
_TURNING_S = (25.0, 10.0)


class Seismograms:
    """Makes each audible quake's waveform when a window needs it, and keeps the latest few."""

    def __init__(self, world: "World", site: "Deployment", audibility: Audibility | None) -> None:
        self._world, self._seed, self._sensor = world, site.seed, site.sensor
        self._place, self._clock_error_s, self._site = site.position, site.clock_error_s, site
        self._field = world.wavefield(site.rate_hz, site.sensor.seismic)
        self._quakes = {name: column.values for name, column in world.catalog.items()}
        self._speed_rad_s = _RAYLEIGH_PER_VS * world.planet.interior.at(40.0)[1]
        self._speed_rad_s /= world.planet.radius_km
        self.orbits, self.loudness = self._audible_orbits(audibility)
        """For each quake of the catalog: how many orbits are simulated, which is zero if it is
        skipped; and the bound on its signal-to-noise ratio."""
        self.ready: dict[int, tuple[FloatArray, int]] = {}
        """Waveforms that were made ahead of time, by quake."""
        # An imager has a hundred patches of many channels, so each can keep little.
        kept = 1 if site.platform.carrier else 8
        self._waveform = lru_cache(maxsize=kept)(self.make_waveform)
        self._arc = lru_cache(maxsize=kept)(self._make_arc)
        self._response = lru_cache(maxsize=2 * kept)(
            lambda n: self._sensor.response(self._field.frequency_hz(n))
        )

    def add(self, total: FloatArray, start: int, only: int | None = None) -> None:
        """Add to `total`, shaped (channel, time), which begins at sample `start`."""
        rate_hz, time_s = self._field.rate_hz, self._quakes["time_s"]
        margin_s = LEAD_S + abs(self._clock_error_s(start / rate_hz)) + 60
        since_s, until_s = start / rate_hz - margin_s, (start + total.shape[1]) / rate_hz + margin_s
        first, last = np.searchsorted(
            time_s, [since_s - self._longest_s(self._world.orbits), until_s]
        )
        for index in (first + np.flatnonzero(self.orbits[first:last])).tolist():
            end_s = time_s[index] + self._longest_s(self.orbits.item(index))
            if only in (None, index) and end_s >= since_s:
                samples, at = self.ready.get(index) or self._waveform(index)
                add_overlap(total, start, samples[: len(total)], at)

    def arrivals_s(self, index: int, period_s: float) -> dict[str, float]:
        """On the record's clock: the first rays of P and S, and R1 at this period."""
        interior = self._world.planet.interior
        origin_s, latitude, longitude, depth_km = (
            self._quakes[name][index]
            for name in ("time_s", "latitude_deg", "longitude_deg", "depth_km")
        )
        arc, found = self._arc(index, (latitude, longitude), 1), {}
        rays = rays_along(interior, depth_km, arc)
        for phase, names in FIRST_RAYS.items():
            if own := [ray for ray in rays if ray.phase.name in names]:
                found[phase] = arrival_s(own, arc).min()
        found["R1"] = group_time_s(interior, arc, period_s)
        start_s, climb_s = origin_s + self._clock_error_s(origin_s), self._site.delay_s
        return {
            k: float(start_s + time_s + climb_s(origin_s + time_s)) for k, time_s in found.items()
        }

    def skip_orbits_after(self, index: int, end_s: float) -> None:
        """Leave out this quake's orbits that cannot arrive by then, to save their cost."""
        reach_rad = _FASTEST * self._speed_rad_s * (end_s - self._quakes["time_s"][index])
        epicentre = self._quakes["latitude_deg"][index], self._quakes["longitude_deg"][index]
        arc_rad = np.radians(distance_azimuth(*epicentre, *self._place(np.array(end_s)))[0])
        laps = 2 * np.pi * np.arange(1, self._world.orbits)
        later = (laps - arc_rad < reach_rad).sum() + (laps + arc_rad < reach_rad).sum()
        self.orbits[index] = min(self.orbits[index], 1 + later)

    def lasting_s(self, index: int) -> float:
        """About how long its waveform is."""
        return self._duration_s(np.pi * self.orbits.item(index))[1]

    def _audible_orbits(self, audibility: Audibility | None) -> tuple[np.ndarray, FloatArray]:
        quakes = self._quakes
        if audibility is None:
            return np.full(quakes["mw"].size, self._world.orbits), np.full(
                quakes["mw"].size, np.inf
            )
        orbits, loudness = np.zeros(quakes["mw"].size, int), np.zeros(quakes["mw"].size)
        for orbit in range(1, self._world.orbits + 1):
            arc_rad = np.zeros(orbits.size)
            for _ in range(3):
                position = self._position(quakes["time_s"] + arc_rad / self._speed_rad_s)
                arc_deg = distance_azimuth(
                    quakes["latitude_deg"], quakes["longitude_deg"], *position
                )[0]
                arc_deg = 180 * (orbit - 1) + (arc_deg if orbit % 2 else 180 - arc_deg)
                arc_rad = np.radians(arc_deg)
            ratio = audibility.bound(arc_rad) * moment_nm(quakes["mw"]) * self._site.best_clarity
            orbits[ratio >= FAINTEST], loudness = orbit, np.maximum(loudness, ratio)
        if self._site.platform.carrier:
            # An imager's patch is hidden for most of the time.
            lasting_s = 1.3 * np.pi * orbits / self._speed_rad_s + self._sensor.delay_s
            orbits *= self._site.meets(quakes["time_s"], quakes["time_s"] + lasting_s)
        return orbits, loudness

    def _position(self, time_s: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Where the platform is when it hears what the ground did at `time_s`."""
        return self._place(time_s + self._site.delay_s(time_s))

    def _longest_s(self, orbits: int) -> float:
        """No waveform of so many orbits is longer."""
        longest_s = 1.3 * self._duration_s(np.pi * orbits)[1]
        return max(longest_s, coupled.LONGEST_S * bool(self._world.ruptures))

    def _duration_s(self, arc_rad: float) -> tuple[float, float]:
        """When the last direct wave has passed on the ground, and when the record is quiet."""
        planet, lateral = self._world.planet, self._world.lateral
        travel_s = arc_rad * planet.radius_km / self._field.slowest_km_s
        end_s, coda_s = 1.15 * travel_s + 1200, DECAY_TIMES * planet.scattering.coda_s
        if isinstance(lateral, RoughPlanet):
            end_s += 0.1 * lateral.roughness * travel_s
            coda_s = max(coda_s, RINGING_TIMES * lateral.longest_decay_s(travel_s))
        return end_s, end_s + coda_s + self._sensor.delay_s + 300

    def make_waveform(self, index: int) -> tuple[FloatArray, int]:
        world, field = self._world, self._field
        quake = {name: column[index] for name, column in self._quakes.items()}
        origin_s, epicentre = quake["time_s"], (quake["latitude_deg"], quake["longitude_deg"])
        source = Source(quake["depth_km"], quake["tensor_nm"], world.stress_drops_mpa[index])
        points, rupture = [(epicentre, 1.0, 0.0)], world.rupture(index)
        if rupture:
            source = replace(source, tensor_nm=source.tensor_nm / rupture.weights.size)
            shares = rupture.weights * rupture.weights.size
            points = list(
                zip(map(tuple, rupture.fault.points().T), shares, rupture.delays_s, strict=True)
            )
        top_hz = world.coupled_below_hz(index, self._place) if self._sensor.hears_air else 0.0
        orbits = range(1, self.orbits[index] + 1)
        arcs = [[self._arc(index, place, orbit) for orbit in orbits] for place, *_ in points]
        end_s, quiet_s = self._duration_s(arcs[0][-1].length_rad)
        count = field.length(max(quiet_s + points[-1][2], coupled.LONGEST_S * bool(top_hz)))
        frequency_hz, rows = field.frequency_hz(count), self._sensor.components
        rng, spectra = self._seed.rng("coda", round(1e3 * origin_s)), np.zeros((rows, 1))
        for own, (_, share, delay_s) in zip(arcs, points, strict=True):
            coda = world.planet.scattering, int(rng.integers(2**62))
            if len(self._sensor.channels) > rows:
                waves = sum(
                    field.displacement(source, own[way::2], count, end_s, *coda, rows)
                    * self._crossing(index, own[way], frequency_hz)
                    for way in range(min(len(own), 2))
                )
            else:
                waves = field.displacement(source, own, count, end_s, *coda, rows)
            spectra = (
                spectra + share * waves * np.exp(-2j * np.pi * frequency_hz * delay_s)
                if rupture
                else waves
            )
        if rows == 3:
            back = np.radians(distance_azimuth(*self._position(origin_s), *epicentre)[1])
            cos, sin = np.cos(back), np.sin(back)
            spectra = np.array([[1, 0, 0], [0, -cos, sin], [0, -sin, -cos]]) @ spectra
        spectra = spectra * self._response(count)
        if rupture and top_hz:
            spectra *= 1 - coupled.band_taper(frequency_hz, top_hz)
            air = self._coupled(rupture, origin_s, frequency_hz, top_hz)
            spectra += air * source.spectrum(world.planet.interior, frequency_hz)
        stamped_s = origin_s + self._clock_error_s(origin_s)
        first = int(np.floor((stamped_s - LEAD_S) * field.rate_hz))
        samples = field.to_time(spectra, stamped_s - first / field.rate_hz)
        # Fading both ends keeps a step out of the record.
        ramp = np.sin(np.linspace(0, np.pi / 2, max(int(LEAD_S / 2 * field.rate_hz), 1))) ** 2
        samples[:, : ramp.size] *= ramp
        samples[:, -ramp.size :] *= ramp[::-1]
        return samples.astype(np.float32) if self._site.platform.carrier else samples, first

    def _crossing(self, index: int, arc: Arc, frequency_hz: FloatArray) -> ComplexArray:
        """All that comes this way round crosses an array as one plane Rayleigh wave.

        On a rough planet it comes by one of the train's paths, the louder the likelier.
        """
        origin_s, *epicentre = (
            self._quakes[name][index] for name in ("time_s", "latitude_deg", "longitude_deg")
        )
        passing_s, modes = np.array(origin_s + arc.time_s), self._field.fundamental
        back_deg = distance_azimuth(*self._position(passing_s), *epicentre)[1]
        back_deg = float(back_deg) + 180 * (arc.orbit - 1)
        omega = np.array([2 * np.pi / _TURNING_S[self._sensor.hears_air]])
        if arc.route and (split := arc.route.beams(omega, "rayleigh")):
            power = np.array([np.abs(beam.gain[0]) ** 2 + 1e-30 for beam in split[0]])
            rng = self._seed.rng("crossing", round(1e3 * origin_s), arc.orbit)
            beam = split[0][rng.choice(power.size, p=power / power.sum())]
            back_deg += float(np.degrees(beam.arriving_rad[0]))
        slowness = np.interp(
            2 * np.pi * frequency_hz, modes.omega[:, 0], 1 / modes.phase_km_s[:, 0]
        )
        height_km = float(self._site.height_km(passing_s))
        return self._sensor.crossing(frequency_hz, back_deg, slowness, height_km)

    def _make_arc(self, index: int, epicentre: tuple[float, float], orbit: int) -> Arc:
        def position(after_s: FloatArray) -> tuple[FloatArray, FloatArray]:
            return self._position(self._quakes["time_s"][index] + after_s)

        arc = moving_arc(orbit, epicentre, position, self._speed_rad_s)
        return self._world.along(index, arc, epicentre)

    def _coupled(
        self, rupture: Rupture, origin_s: float, frequency_hz: FloatArray, top_hz: float
    ) -> ComplexArray:
        """The reading's spectrum. The waves are made at a rate that shares its frequencies."""
        count = 2 * int(1.2 * top_hz / frequency_hz[1] + 1)
        rate_hz, own = float(count * frequency_hz[1]), frequency_hz[: count // 2]
        waves = coupled.fault_waves(
            self._world.planet,
            rupture.fault,
            lambda after_s: self._place(origin_s + after_s),
            self._site.altitude_km,
            rate_hz,
            top_hz,
        )
        shifts = np.exp(-2j * np.pi * np.outer(rupture.delays_s - coupled.LEAD_S, own))
        total = rupture.weights @ (np.fft.rfft(waves, count)[:, : own.size] * shifts)
        total *= rupture.moment_nm / rate_hz * self._sensor.reading(own)
        return np.pad(total, (0, frequency_hz.size - own.size))
