"""When each wave really arrived, to score picks against."""

from collections.abc import Sequence

import numpy as np

from ...invert import Pick
from ...invert.associate import WAVES
from ...invert.picks import MODELLED_PHASES
from ...planets import travel_times
from ...planets.geometry import distance_azimuth
from ...sim.ground import RoughPlanet, fixed_arc, group_time_s
from ...sim.recorder import Recorder
from ...sim.world import World
from .data_return import causes, tremors

_SLACK_S, _SLACK_SHARE, _AROUND_S = 60.0, 0.06, 200.0
# An onset that is picked within so many seconds of a wave is that wave.
ONSET_S = 3.0


class TrueArrivals:
    """Rayleigh group times along the true paths, first P and S, and the nearest ray of sound."""

    def __init__(self, world: World, recorders: Sequence[Recorder]) -> None:
        self._world, self._recorders = world, {r.platform.name: r for r in recorders}
        self._quakes = {name: column.values for name, column in world.catalog.items()}

    def fits(self, quake: int, pick: Pick) -> bool:
        """Whether this quake of the catalog can have caused the pick."""
        recorder = self._recorders[pick.station]
        if recorder.sensor.short_period:
            # A near quake may begin within the long, louder swell of a far one.
            shaking = tremors(recorder)
            late_s = pick.time_s - shaking.arrival_s
            begun = ((np.abs(late_s) < ONSET_S) & (shaking.snr > 1)).any(axis=1)
            if begun.any():
                return bool(begun[quake])
            return causes(recorder, np.array([pick.time_s]))[0] == quake
        if not recorder.simulates(quake):
            return False
        travel_s, lateral = pick.time_s - self._quakes["time_s"][quake], self._world.lateral
        slack_s, coda_s = _SLACK_S + _SLACK_SHARE * travel_s, 0.0
        if isinstance(lateral, RoughPlanet) and pick.phase[0] == "R" and travel_s > 0:
            # A train may peak anywhere in the loud part of its coda.
            coda_s = 2 * float(lateral.blur(np.array(pick.period_s), travel_s).lag_s)
        return -slack_s < self.error_s(quake, pick) < slack_s + coda_s

    def is_heard(self, quake: int, picks: Sequence[Pick]) -> bool:
        """Whether this quake stands out of the noise about one station's picks.

        Faint quakes are so many that a burst often has the time of one.
        """
        recorder, times_s = self._recorders[picks[0].station], [pick.time_s for pick in picks]
        around_s = min(times_s) - _AROUND_S, max(times_s) + _AROUND_S
        return recorder.sensor.short_period or recorder.hears(quake, *around_s)

    def error_s(self, quake: int, pick: Pick) -> float:
        """How late the pick is, if it is of this quake of the catalog."""
        planet, recorder = self._world.planet, self._recorders[pick.station]
        if recorder.sensor.short_period and pick.phase in WAVES:
            return float(pick.time_s - tremors(recorder).arrival_s[quake, WAVES.index(pick.phase)])
        if pick.phase not in (*MODELLED_PHASES, "I") or (pick.phase == "I" and not recorder.sound):
            return np.nan
        origin_s, latitude, longitude, depth_km = (
            self._quakes[name][quake]
            for name in ("time_s", "latitude_deg", "longitude_deg", "depth_km")
        )
        if pick.phase == "I":
            assert recorder.sound
            late_s = pick.time_s - origin_s - recorder.sound.arrivals_s(quake)
            return float(min(late_s, key=abs, default=np.nan))
        place = recorder.position(np.array(pick.time_s))
        arc_deg, azimuth_deg = map(float, distance_azimuth(latitude, longitude, *place))
        orbit = int(pick.phase[1:] or 1)
        arc = self._world.along(quake, fixed_arc(orbit, arc_deg, azimuth_deg))
        if pick.phase in "PS":
            times = travel_times(planet.interior, depth_km, arc_deg)
            travel_s = float(times[f"{pick.phase.lower()}_s"])
            travel_s *= 1 + arc.route.regional_delays()[WAVES.index(pick.phase)] if arc.route else 1
        else:
            travel_s = group_time_s(planet.interior, arc, pick.period_s)
        return float(pick.time_s - origin_s - travel_s - recorder.delay_s(origin_s + travel_s))
