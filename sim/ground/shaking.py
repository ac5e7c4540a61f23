"""The quakes' shaking at one short-period sensor."""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ...planets.common import FloatArray, add_overlap
from ...planets.geometry import distance_azimuth
from ...planets.parallel import pure_map
from ...planets.seismicity import moment_nm
from .paths import fixed_arc

if TYPE_CHECKING:
    from ..deployment import Deployment
    from ..world import World

# A wave is left out if, at its loudest and in a lull, it has this share of the noise or less.
_FAINTEST = 0.5
_PROBES_HZ = np.array([0.5, 1, 2, 4, 8, 16])


class Shaking:
    """What `Seismograms` is to other sensors.

    Attributes
    ----------
    waves
        Of each quake of the catalog, with times from its origin.
    arrival_s, snr
        Shaped (quake, wave): when it starts on the lander's clock, and its greatest spectral ratio
        to the usual noise.
    orbits
        1 for each quake that is simulated, and 0 for each that is too faint.
    """

    def __init__(self, world: "World", site: "Deployment") -> None:
        lander, sensor, seed = site.platform, site.sensor, site.seed
        self._lander, self._seed, self._field = lander, seed, world.regional
        self._origin_s, mw, depth_km, latitude, longitude = (
            world.catalog[name].values
            for name in ("time_s", "mw", "depth_km", "latitude_deg", "longitude_deg")
        )
        arc_deg, azimuth_deg = distance_azimuth(
            latitude, longitude, lander.latitude_deg, lander.longitude_deg
        )
        distance_km = arc_deg * world.planet.km_per_deg
        self.waves = self._field.waves(moment_nm(mw), depth_km, distance_km, world.stress_drops_mpa)
        probes_hz = _PROBES_HZ[lander.instrument.rate_hz / 2 > _PROBES_HZ]
        clarity = sensor.clarity(probes_hz) / (2 * np.pi * probes_hz)
        density = self.waves.peak_density(probes_hz)
        self._heard = (density * clarity).max(axis=2) > _FAINTEST
        usual = np.hypot(sensor.ambient(probes_hz), lander.instrument.self_noise)
        self.snr = (density * np.abs(lander.instrument.response(probes_hz)) / usual).max(axis=2)
        self.orbits = self._heard.any(axis=1).astype(int)

        def delays(index: int) -> FloatArray | float:
            route = world.along(index, fixed_arc(1, arc_deg[index], azimuth_deg[index])).route
            return route.regional_delays() if route else 0.0

        heard = np.flatnonzero(self.orbits).tolist()
        for index, own in zip(heard, pure_map(delays, heard, threads=False), strict=True):
            self.waves.time_s[index] *= 1 + own
        self._index, self._wave = np.nonzero(self._heard)
        ahead_s = lander.instrument.clock_error_s(1.0, seed) * (self._origin_s - lander.start_s)
        self.arrival_s = (self._origin_s + ahead_s)[:, None] + self.waves.time_s
        self._start_s = self.arrival_s[self._heard]
        self._end_s = self._start_s + 1.3 * self._field.lasting_s(self.waves)[self._heard]
        self._waveform = lru_cache(maxsize=16)(self._make_waveform)

    def add(self, total: FloatArray, start: int, only: int | None = None) -> None:
        """Add to `total`, shaped (channel, time), which begins at sample `start`."""
        window_s = (start + np.array([0, total.shape[1]])) / self._lander.instrument.rate_hz
        for entry in np.flatnonzero(
            (self._end_s > window_s[0]) & (self._start_s < window_s[1] + 1)
        ):
            if only in (None, self._index[entry]):
                samples, first = self._waveform(int(entry), len(total))
                add_overlap(total, start, samples, first)

    def arrivals_s(self, index: int, period_s: float) -> dict[str, float]:
        """On the record's clock: P and S, and the guided waves where they come later."""
        p, pg, s, lg = self.arrival_s[index].tolist()
        guided = self.waves.size_m_s[index, 1] > 0
        later = {"Pg": pg} if guided and pg > p + 0.5 else {}
        return {"P": p, "S": s} | later | ({"Lg": lg} if guided and lg > s + 0.5 else {})

    def skip_orbits_after(self, index: int, end_s: float) -> None:
        """At short periods there are none."""

    def _make_waveform(self, entry: int, channels: int) -> tuple[FloatArray, int]:
        index, wave, instrument = self._index[entry], self._wave[entry], self._lander.instrument
        first, late = divmod(self._start_s[entry] * instrument.rate_hz, 1)
        rng = self._seed.rng("shaking", round(1e3 * self._origin_s.item(index)), wave)
        options = late / instrument.rate_hz, instrument.rate_hz, instrument.response, rng, channels
        return self._field.samples(self.waves.of(index), wave, *options), int(first)
