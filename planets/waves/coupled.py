"""Long-period waves of the solid planet and its air together, by integration over wavenumber.

One integral holds the sound that the passing seismic waves raise, and the sound that leaves the
epicentre. The rock is flattened. The air has gravity, absorption, and the wind along the path.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft, special

from ..common import ComplexArray, FloatArray, InputError, smooth_step
from ..fault import Fault, turned
from ..geometry import distance_azimuth
from ..interior import p_wave_loss
from ..planet import Planet
from .acoustic import column_of
from .stacks import air_response, rock_response

TOP_HZ, FARTHEST_KM, LONGEST_S, DEEPEST_KM = 0.1, 2000.0, 10_000.0, 300.0
LEAD_S = 256.0
"""Records begin this long before the origin."""

# Waves that wrap round in time or in range are weakened by this many nepers.
_DAMPING = 5.0


def band_taper(frequency_hz: FloatArray, top_hz: float) -> FloatArray:
    return smooth_step(frequency_hz, top_hz, 0.8 * top_hz)


def coupled_waves(
    planet: Planet,
    depth_km: float,
    tensors_nm: FloatArray,
    ranges_km: FloatArray,
    heading: tuple[float, float],
    altitude_km: float,
    duration_s: float,
    rate_hz: float,
    top_hz: float = TOP_HZ,
) -> FloatArray:
    """A parcel's pressure in Pa and the ground's uplift in m, shaped (2, source, time).

    Each source is a step in moment, with a tensor on axes forward, right and down. `heading` is
    the latitude and the azimuth, in degrees, that select the wind.
    """
    planet.interior.check_source_depth(depth_km)
    if ranges_km.max() > FARTHEST_KM or duration_s > LONGEST_S or depth_km > DEEPEST_KM:
        raise InputError(
            f"Coupled waves reach {FARTHEST_KM:g} km, {LONGEST_S:g} s and a depth of "
            f"{DEEPEST_KM:g} km, but "
            f"{ranges_km.max():.0f} km, {duration_s:.0f} s and {depth_km:g} km are needed."
        )
    top_hz, keep = min(top_hz, rate_hz / 2), int((LEAD_S + duration_s) * rate_hz)
    count = 2 * (fft.next_fast_len(int(0.55 * keep + 100 * rate_hz), True) or 1)
    span_s, frequency_hz = count / rate_hz, np.fft.rfftfreq(count, 1 / rate_hz)
    rock, air = _Rock(planet, depth_km), _Air(planet, heading, altitude_km, top_hz)
    spectra, m = np.zeros((2, ranges_km.size, frequency_hz.size), complex), tensors_nm[..., None]
    for i in np.flatnonzero(frequency_hz < top_hz):
        omega = 2 * np.pi * frequency_hz[i] - 1j * _DAMPING / span_s
        k, weight = _wavenumbers(omega.real, span_s, ranges_km, depth_km, rock, air)
        sinking, upright, level, shear = rock.response(omega, k)
        load, heard = air.response(omega, k)
        x = ranges_km[:, None] * k + 1e-12
        j0, j1 = special.j0(x), special.j1(x)
        uplift = (
            (m[:, 2, 2] * upright + (m[:, 0, 0] + m[:, 1, 1]) / 2 * level) * j0
            + m[:, 0, 2] * shear * j1
            - (m[:, 0, 0] - m[:, 1, 1]) / 2 * level * (2 * j1 / x - j0)
        ) * (-k * weight / (1 + sinking * load))
        step = np.exp(-1j * omega * LEAD_S) / (2j * np.pi * omega)
        # From N m to GPa km³, and from GPa and km to Pa and m.
        spectra[..., i] = 1e-9 * step * (uplift @ heard), 1e-15 * step * uplift.sum(axis=1)
    spectra *= (
        band_taper(frequency_hz, top_hz)
        / np.sqrt(np.sinc(ranges_km / planet.radius_km / np.pi))[:, None]
    )
    return (
        rate_hz
        * np.asarray(fft.irfft(spectra))[..., :keep]
        * np.exp(_DAMPING * np.arange(keep) / count)
    )


def fault_waves(
    planet: Planet,
    fault: Fault,
    position: Callable[[FloatArray], tuple[FloatArray, FloatArray]],
    altitude_km: float,
    rate_hz: float,
    top_hz: float,
) -> FloatArray:
    """The pressure from a unit moment at each subevent, until the sound has passed.

    `position` gives the sensor's place at times after the origin. One that drifts is held at one
    place for the seismic waves, and at another for the sound.
    """
    start, air = fault.start, planet.atmosphere
    climb_s, speed = float(air.ascent_time_s(altitude_km)), 0.85e-3 * float(air.sound_speed(0.0))
    due_s = np.zeros(2)
    for _ in range(3):
        range_km = distance_azimuth(*start, *position(due_s))[0] * planet.km_per_deg
        due_s = np.array([climb_s + range_km[0] / 3.3, np.hypot(climb_s, range_km[1] / speed)])
    places = np.array(position(due_s))
    places = places[:, : 1 + (np.ptp(places, axis=1).max() > 1e-4), None]
    arc_deg, azimuth_deg = np.reshape(distance_azimuth(*fault.points(), *places), (2, -1))
    tensors = np.array([turned(fault.mechanism, float(azimuth)) for azimuth in azimuth_deg])
    heading, duration_s = (round(start[0]), float(azimuth_deg[-1])), 1.4 * due_s[1] + 500
    waves = coupled_waves(
        planet,
        fault.depth_km,
        tensors,
        arc_deg * planet.km_per_deg,
        heading,
        altitude_km,
        duration_s,
        rate_hz,
        top_hz,
    )[0]
    time_s = np.arange(waves.shape[1]) / rate_hz - LEAD_S
    late = smooth_step(time_s, due_s[0] + 0.3 * np.ptp(due_s), due_s[0] + 0.7 * np.ptp(due_s) + 1)
    waves = (1 - late) * waves[: fault.subevents] + late * waves[-fault.subevents :]
    return (
        waves
        * smooth_step(time_s, -LEAD_S, -LEAD_S / 2)
        * smooth_step(time_s, duration_s, duration_s - 200)
    )


class _Rock:
    def __init__(self, planet: Planet, depth_km: float) -> None:
        interior, radius = planet.interior, planet.radius_km
        base_km = min(800.0, 0.8 * interior.solid_depth_km)
        jumps = interior.depth_km[1:][np.diff(interior.depth_km) == 0]
        edges = np.unique([0, depth_km, *np.geomspace(3, base_km, 26), *jumps[jumps < base_km]])
        middle = np.append((edges[:-1] + edges[1:]) / 2, edges[-1])
        values, stretch = interior.at(middle), radius / (radius - middle)
        self._source = int(np.searchsorted(edges, depth_km))
        self._thickness = np.append(np.diff(-radius * np.log1p(-edges / radius)), 0)
        self._values = values[:3] * stretch ** np.array([[1], [1], [-2.275]])
        self._loss = np.array([p_wave_loss(values), 1 / values[3], 0 * middle])
        self.slowest, self.fastest = self._values[1].min(), self._values[0, middle < 250].max()

    def response(self, omega: complex, k: FloatArray) -> ComplexArray:
        rock = self._values * np.exp(self._loss * np.log(0.5j * omega / np.pi) / np.pi)
        return rock_response(omega, k, self._thickness, rock, self._source)


class _Air:
    def __init__(
        self, planet: Planet, heading: tuple[float, float], altitude_km: float, top_hz: float
    ) -> None:
        column, self._air = column_of(planet, heading[0], altitude_km), planet.atmosphere
        top_km, azimuth = column.altitude_km[-1], np.radians(heading[1])
        edges = np.union1d(
            np.linspace(0, top_km, 2 + int(top_km * max(10 * top_hz, 0.6))), [altitude_km]
        )
        edges = edges[np.append(True, np.diff(edges) > 1e-9)]
        self._middle = middle = np.append((edges[:-1] + edges[1:]) / 2, top_km)
        density = 1e-3 * self._air.density(edges)
        thinning = -np.diff(np.log(density)) / np.diff(edges) / 2
        shrink = planet.radius_km / (planet.radius_km + middle)
        wind = np.interp(
            middle, column.altitude_km, [np.sin(azimuth), np.cos(azimuth)] @ column.wind_km_s
        )
        gravity = 1e-3 * planet.gravity_m_s2() * shrink**2
        self._layers = np.array(
            [np.append(np.diff(edges), 0), wind, gravity, np.append(thinning, thinning[-1]), shrink]
        )
        self._speed = np.interp(middle, column.altitude_km, column.speed_km_s)
        self._sensor = int(np.argmin(np.abs(edges - altitude_km)))
        self._density = np.sqrt(density[0] * density[[0, self._sensor], None])
        self.slowest = self._speed[0]

    def response(self, omega: complex, k: FloatArray) -> ComplexArray:
        loss = self._air.absorption_np_km(self._middle, abs(omega) / (2 * np.pi)) / abs(omega)
        slowness = 1 / self._speed - 1j * np.minimum(loss, 0.5 / self._speed)
        return self._density * air_response(omega, k, self._layers, slowness, self._sensor)


def _wavenumbers(
    omega: float, span_s: float, ranges_km: FloatArray, depth_km: float, rock: _Rock, air: _Air
) -> tuple[FloatArray, FloatArray]:
    """Nodes and weights. They lie closest where waves are fast, so that no image comes in time."""
    near = min(40 / max(ranges_km.min(), 10), 12 / max(depth_km, 1e-3))
    last, seismic = 1.5 * omega / air.slowest + max(near, 0.1), 1.5 * omega / rock.slowest + 0.01
    fine = np.linspace(0, last, 8000)
    speed = 0.9 + 1.2 * rock.fastest * np.exp(-((fine / (1.5 * seismic)) ** 4))
    density = (1.2 * ranges_km.max() + speed * span_s) / (2 * np.pi)
    index = np.append(0, np.cumsum(density[1:] + density[:-1]) * fine[1] / 2)
    k = np.interp(np.arange(0.5, index[-1]), index, fine)
    return k, smooth_step(k, last, 0.5 * last + 0.6 * omega / air.slowest) / np.interp(
        k, fine, density
    )
