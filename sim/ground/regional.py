"""Shaking at short periods, by the stochastic method (Boore 2003).

Above about 1 Hz scattering decides a waveform, and only its envelope and its spectrum can be
predicted. Each of four waves is noise under its envelope, with the spectrum of its source and path:
the first P and S, timed by rays, and the P and S that the crust guides beyond twice its thickness.
"""

from collections.abc import Callable
from copy import copy
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.interpolate import RegularGridInterpolator

from ...planets import Interior, Scattering
from ...planets.common import ComplexArray, FloatArray, IntArray, kernel
from ...planets.interior import p_wave_loss
from ...planets.seismicity import corner_hz
from ...planets.waves import RayFan
from ..randomness import rough_normals

# Q grows as f^0.4, as it does in Earth's stable continents.
_ALPHA = 0.6
# For the first P, guided P, first S and guided S: the rms radiation pattern, the coda's share of
# the energy, the seconds by which a kilometre of path lengthens the pulse, and the part of the
# pulse that it takes to rise.
_PATTERN = np.array([0.52, 0.52, 0.63, 0.63])
_CODA = np.array([0.5, 0.5, 0.35, 0.35])
_BROADENING = np.array([0.01, 0.03, 0.015, 0.04])
_RISE = np.array([0.05, 0.3, 0.05, 0.3])
PEAKS = (_RISE / (1 + _RISE)) ** _RISE
"""The greatest power of each wave's pulse, over that of one that rises at once."""
SHARES = np.array([[0.64, 0.18, 0.18]] * 2 + [[0.16, 0.42, 0.42]] * 2)
"""Of each wave's energy, on Z, N and E."""
_SCATTER, _SITE_HZ, _MOST_NEPERS = 0.3, 15.0, 45.0
_BLOCK = 256
_NODES_KM = np.append(0.01, np.geomspace(2, 9000, 70))


class Waves(NamedTuple):
    """Each field is shaped (quake, wave). `size_m_s` is the displacement's spectrum at 0 Hz."""

    time_s: FloatArray
    t_star_s: FloatArray
    size_m_s: FloatArray
    pulse_s: FloatArray
    corner_hz: FloatArray

    def of(self, index: int | IntArray) -> "Waves":
        return Waves(*(field[index] for field in self))

    def velocity(self, frequency_hz: FloatArray) -> ComplexArray:
        """Causal spectra in m, along a further axis."""
        size, t_star, corner = (
            f[..., None] for f in (self.size_m_s, self.t_star_s, self.corner_hz)
        )
        return size * _shaped(t_star, corner, frequency_hz, *_common(frequency_hz))

    def peak_density(self, frequency_hz: FloatArray) -> FloatArray:
        """The vertical's amplitude spectrum, in m/s/√Hz, while each wave is at its loudest."""
        lasting_s = self.pulse_s + 1 / self.corner_hz
        share = 2 * SHARES[:, 0] * (1 - _CODA) / lasting_s
        return np.abs(self.velocity(frequency_hz)) * np.sqrt(share)[..., None]


def _common(frequency_hz: FloatArray) -> tuple[ComplexArray, ComplexArray]:
    """What all waves share: the log of the loss in a t* of 1 s, and the ground's response."""
    s = 1j * frequency_hz
    loss = -np.pi * 1j**_ALPHA / np.cos(np.pi * _ALPHA / 2) * frequency_hz**_ALPHA
    return loss, 2 * np.pi * s / (1 + s / _SITE_HZ)


def _shaped(
    t_star_s: FloatArray | float,
    corner_hz: FloatArray | float,
    frequency_hz: FloatArray,
    loss: ComplexArray,
    gain: ComplexArray,
) -> ComplexArray:
    """NumPy's real functions are several times as fast as its complex ones. The floor keeps
    single precision out of the slow, subnormal numbers."""
    turn, ratio = t_star_s * loss.imag, frequency_hz / corner_hz
    size = np.exp(np.maximum(t_star_s * loss.real, -_MOST_NEPERS)) / (1 + ratio * ratio)
    turn = turn - 2 * np.arctan(ratio)
    shaped = np.empty(turn.shape, gain.dtype)
    shaped.real, shaped.imag = size * np.cos(turn), size * np.sin(turn)
    return gain * shaped


class RegionalWaves:
    def __init__(self, interior: Interior, scattering: Scattering, deepest_km: float) -> None:
        self._coda_s = scattering.coda_s
        self._set_crust(interior)
        depths_km = np.linspace(0.1, max(deepest_km, 1), 7)
        nodes_km = _NODES_KM[1.6 * interior.radius_km > _NODES_KM]
        table = [_first_rays(interior, depth, nodes_km) for depth in depths_km]
        self._rays = RegularGridInterpolator(
            (depths_km, nodes_km),
            table,
            bounds_error=False,
            fill_value=None,  # pyright: ignore[reportArgumentType]
        )
        self._reach_km = nodes_km[-1]

    def with_crust(self, interior: Interior) -> "RegionalWaves":
        """The sources and the guided waves of another interior, with no rays traced in it."""
        other = copy(self)
        other._set_crust(interior)
        return other

    def _set_crust(self, interior: Interior) -> None:
        self._interior, (moho_km, self._guided_km_s) = interior, interior.crust()
        self._guide_km, values = max(2 * moho_km, 50.0), interior.at(np.arange(0, moho_km, 0.5))
        self._guided_loss = np.array([np.mean(p_wave_loss(values)), np.mean(1 / values[3])])

    def waves(
        self,
        moment_nm: FloatArray,
        depth_km: FloatArray,
        distance_km: FloatArray,
        stress_drop_mpa: FloatArray | float,
    ) -> Waves:
        interior, slant_km = self._interior, np.hypot(distance_km, depth_km).clip(1)[:, None]
        rays = slant_km * self._rays((depth_km, np.minimum(distance_km, self._reach_km)))
        guided_s = np.maximum(slant_km / self._guided_km_s, rays[:, :2])
        time_s, t_star_s = (
            np.stack(pair, axis=2).reshape(-1, 4)
            for pair in ((rays[:, :2], guided_s), (rays[:, 2:], guided_s * self._guided_loss))
        )
        first = np.minimum(1, self._guide_km / slant_km) ** 0.3 / slant_km
        guided = np.sqrt(np.maximum(1 / (slant_km * self._guide_km) - 1 / slant_km**2, 0))
        spreading = (
            np.hstack([first, 0.7 * guided, first, guided]) * (slant_km < self._reach_km) / 1e3
        )
        source, top = 1e3 * interior.at(depth_km)[:3], 1e3 * interior.at(0.0)[:3]
        speed, surface = np.repeat(source[:2].T, 2, axis=1), np.repeat(top[:2], 2)
        stiffness = np.sqrt(source[2][:, None] * top[2] * surface * speed**5)
        size = 2 * _PATTERN * moment_nm[:, None] * spreading / (4 * np.pi * stiffness)
        corner = corner_hz(moment_nm, source[1] / 1e3, stress_drop_mpa)[:, None]
        pulse_s = 0.15 + _BROADENING * np.minimum(slant_km, 1500)
        return Waves(time_s, t_star_s, size, pulse_s, corner * [1.5, 1.5, 1, 1])

    def lasting_s(self, waves: Waves) -> FloatArray:
        """For how long after its start each wave is followed."""
        return 12 * (waves.pulse_s + self._coda_s) + 3 / waves.corner_hz + 10 * waves.t_star_s

    def arrived(self, waves: Waves, after_s: FloatArray) -> FloatArray:
        """About what share of each wave's energy has come, for times shaped (..., quake, wave)."""
        after_s, rise_s = np.maximum(after_s, 0), _RISE * waves.pulse_s

        def share(decay_s: FloatArray) -> FloatArray:
            both_s = 1 / (1 / decay_s + 1 / rise_s)
            whole = both_s * np.expm1(-after_s / both_s) - decay_s * np.expm1(-after_s / decay_s)
            return whole / (decay_s - both_s)

        coda_s = 1 / (1 / self._coda_s + 1 / waves.time_s)
        return (1 - _CODA) * share(waves.pulse_s) + _CODA * share(coda_s)

    def arriving(self, waves: Waves, index: IntArray, after_s: FloatArray) -> FloatArray:
        """How fast `arrived` grows, per second. `index` counts through all the quakes' waves."""
        pulse_s, kind = waves.pulse_s.ravel()[index], index % _RISE.size
        coda_s = 1 / (1 / self._coda_s + 1 / waves.time_s.ravel()[index])
        rise_s = _RISE[kind] * pulse_s
        pulse, coda = (
            np.exp(-after_s / decay_s) * (decay_s + rise_s) / decay_s**2
            for decay_s in (pulse_s, coda_s)
        )
        return -np.expm1(-after_s / rise_s) * (pulse + _CODA[kind] * (coda - pulse))

    def samples(
        self,
        waves: Waves,
        wave: int,
        late_s: float,
        rate_hz: float,
        response: Callable[[FloatArray], ComplexArray],
        rng: np.random.Generator,
        channels: int = 3,
    ) -> FloatArray:
        """One wave of one quake in m/s on the first `channels` of Z, N and E.

        It starts `late_s` after the first sample.
        """
        count = fft.next_fast_len(int(self.lasting_s(waves)[wave] * rate_hz), True) or 1
        decays_s = np.array([_RISE[wave] * waves.pulse_s[wave], waves.pulse_s[wave], self._coda_s])
        times_s = 0.5 / rate_hz - late_s, 1 / rate_hz, float(waves.time_s[wave])
        gain = rng.lognormal(-(_SCATTER**2), _SCATTER) * np.sqrt(SHARES[wave, :channels, None])
        noise = rough_normals(int(rng.integers(2**63)), channels * count).reshape(channels, count)
        noise *= _envelope(count, *times_s, decays_s, _CODA.item(wave))
        own = float(waves.t_star_s[wave]), float(waves.corner_hz[wave])
        spectrum = np.asarray(fft.rfft(noise, overwrite_x=True))
        spectrum *= _shaped(*own, *_recording(count, rate_hz, response))
        # Single precision has too small a range for the spectrum's own size.
        return waves.size_m_s[wave] * gain * np.asarray(fft.irfft(spectrum, count))


@kernel
def _envelope(
    count: int, first_s: float, step_s: float, travel_s: float, decays_s: FloatArray, share: float
) -> FloatArray:
    """The root of each sample's share of the energy, of which the coda has this `share`.

    `decays_s` are those of the rise, the pulse and the coda. Each exponential is the product of one
    for a block and one within it, and their floor keeps out the slow, subnormal numbers.
    """
    blocks, one, zero = -(-count // _BLOCK), np.float32(1), np.float32(0)
    within_s = step_s * np.arange(_BLOCK)
    within = np.exp(-np.minimum(within_s / decays_s[:, None], 30)).astype(np.float32)
    pulse, coda = np.empty((2, blocks, _BLOCK), np.float32)
    offset_s, outer, totals = within_s.astype(np.float32), np.empty(3, np.float32), np.zeros(2)
    for k in range(blocks):
        start_s, pulses, codas = first_s + k * _BLOCK * step_s, zero, zero
        for j in range(3):
            outer[j] = np.exp(-min(start_s / decays_s[j], 30))
        since_s = np.float32(start_s + travel_s)
        for i in range(min(_BLOCK, count - k * _BLOCK)):
            rise, lapse_s = max(one - outer[0] * within[0, i], zero), since_s + offset_s[i]
            pulse[k, i] = rise * outer[1] * within[1, i]
            # Single scattering makes a coda fall as the square of the time since the origin.
            coda[k, i] = rise * outer[2] * within[2, i] / (lapse_s * lapse_s)
            pulses, codas = pulses + pulse[k, i], codas + coda[k, i]
        totals[0], totals[1] = totals[0] + pulses, totals[1] + codas
    direct, late = np.float32((1 - share) / totals[0]), np.float32(share / totals[1])
    return np.sqrt(direct * pulse.ravel()[:count] + late * coda.ravel()[:count])


@lru_cache(maxsize=64)
def _recording(
    count: int, rate_hz: float, response: Callable[[FloatArray], ComplexArray]
) -> tuple[FloatArray, ComplexArray, ComplexArray]:
    """The frequencies, and `_common` with the instrument in it, in single precision."""
    frequency_hz = np.fft.rfftfreq(count, 1 / rate_hz)
    loss, gain = _common(frequency_hz)
    gain *= rate_hz * response(frequency_hz) * _anti_alias(frequency_hz / rate_hz)
    return frequency_hz.astype(np.float32), loss.astype(np.complex64), gain.astype(np.complex64)


def _anti_alias(cycles: FloatArray) -> ComplexArray:
    """A two-pole filter that vanishes at the Nyquist frequency. It is causal, to keep onsets."""
    s = 1j * np.tan(np.pi * np.minimum(cycles, 0.49999)) / np.tan(0.45 * np.pi)
    return 1 / (1 + np.sqrt(2) * s + s**2)


def _first_rays(interior: Interior, depth_km: float, nodes_km: FloatArray) -> FloatArray:
    """Times of P and S and then their t*, each over the straight distance."""
    fan, rows = RayFan(interior, depth_km), np.full((nodes_km.size, 4), np.nan)
    for row, arc_deg in zip(rows, np.degrees(nodes_km / interior.radius_km), strict=True):
        rays = fan.rays(arc_deg)
        for column, wave in enumerate("PS"):
            if own := [
                (ray.time_s, ray.t_star_s) for ray in rays if ray.phase.name.upper() == wave
            ]:
                row[column::2] = min(own)
            else:
                row[column] = fan.diffracted(wave, arc_deg)
    rows /= np.hypot(nodes_km, depth_km)[:, None]
    known = np.isfinite(rows).T
    return np.transpose(
        [np.interp(nodes_km, nodes_km[k], c[k]) for c, k in zip(rows.T, known, strict=True)]
    )
