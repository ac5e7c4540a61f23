"""Rayleigh and Love waves as a travelling-wave sum over branches and orbits.

For a step in moment, a branch adds to the spectrum of displacement (time factor exp(iωt))

    -E D / (4 ω² dω/dν) · √(2ν / (π sin Θ)) · exp(-iνΘ + iπ/4 + i(n-1)π/2 - ω t / 2Q),

where Θ is the arc of orbit n, t the group time, D the eigenfunction at the receiver and E the
moment tensor contracted with the mode's strain at the source (Dahlen and Tromp 1998, chapter 11).
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ...planets import Interior
from ...planets.common import ComplexArray, FloatArray, kernel, smooth_step
from ...planets.waves.modes import LONGEST_PERIOD_S, find_modes
from ...planets.waves.waveguide import Waveguide
from ..source import Source
from .coda import direct_share
from .paths import Arc

_MIXING_WAVELENGTH_KM = 150.0
_NEGLIGIBLE_NEPERS = 14.0


class SurfaceWaves:
    """One wave type in one interior."""

    def __init__(self, interior: Interior, wave: str, top_hz: float, overtones: bool) -> None:
        self.wave = wave
        if overtones:
            self.modes = modes = find_modes(interior, wave, top_hz)
            share = Waveguide(interior).mode_share(modes.phase_km_s, modes.omega / (2 * np.pi))
            share[:, 0] = 1
        else:
            self.modes = modes = find_modes(interior, wave, top_hz, count=12).fundamental()
            share = 1.0
        nu = modes.nu[:, None]
        # The far-field form fails for the gravest modes, and these feel self-gravitation.
        share *= smooth_step(modes.omega / (2 * np.pi), 0.5 / LONGEST_PERIOD_S, 1 / LONGEST_PERIOD_S)
        weight = -share * np.sqrt(2 * nu / np.pi) / (4 * modes.omega**2)
        at_surface = weight * modes.at_depth(0.0)[0]
        self._vertical = at_surface[0] * (wave == "rayleigh")
        self._horizontal = at_surface[-1]
        # Short waves feel the shallow field, and long ones the deep field.
        wavelength_km = 2 * np.pi * modes.radius_km / modes.nu
        angle = np.arctan(wavelength_km / _MIXING_WAVELENGTH_KM)
        self._mixing = np.column_stack([np.cos(angle), np.sin(angle)])
        self._strains = lru_cache(maxsize=2)(modes.strains)

    @property
    def slowest_km_s(self) -> float:
        """The least group velocity of the fundamental mode."""
        return float(self.modes.fundamental().omega_slope[3:].min() * self.modes.radius_km)

    def add(
        self,
        spectra: ComplexArray,
        step_hz: float,
        source: Source,
        arcs: Sequence[Arc],
        end_s: float,
        scattering_q: float,
    ) -> None:
        """Add to `spectra`, shaped (direct or scattered, ZRT, frequency), what comes by `end_s`."""
        modes, row = self.modes, 1 if self.wave == "rayleigh" else 2
        for arc in arcs:
            tensor = source.along(arc.azimuth_deg)
            excitation = sum(tensor[i] * strain for i, strain in self._strains(source.depth_km))
            # Within a wavelength of a pole, the far field would grow without limit.
            sine = np.maximum(abs(np.sin(arc.length_rad)), 2 / (np.pi * modes.nu[:, None]))
            excitation = excitation * np.exp(0.5j * np.pi * (arc.orbit - 0.5)) / np.sqrt(sine)
            # Seen from a moving receiver, each mode is Doppler shifted.
            _add_branches(
                spectra,
                2 * np.pi * step_hz,
                modes.nu,
                modes.omega - modes.nu[:, None] * arc.rate_rad_s,
                modes.omega_slope - arc.rate_rad_s,
                modes.loss,
                (arc.length_rad - arc.rate_rad_s * arc.time_s) / (1 + self._mixing @ arc.speed_up),
                excitation * self._vertical,
                excitation * self._horizontal * (-1j if arc.orbit % 2 else 1j),
                row,
                end_s,
                scattering_q,
            )


@kernel
def _add_branches(
    spectra: ComplexArray,
    step: float,
    nu: FloatArray,
    omega: FloatArray,
    slope: FloatArray,
    loss: FloatArray,
    arc: FloatArray,
    vertical: ComplexArray,
    horizontal: ComplexArray,
    row: int,
    end_s: float,
    scattering_q: float,
) -> None:
    for b in range(omega.shape[1]):
        reached = 0
        for i in range(nu.size - 1):
            first = max(int(np.ceil(omega[i, b] / step)), reached)
            last = min(int(np.ceil(omega[i + 1, b] / step)), spectra.shape[2])
            reached = max(reached, last)
            span = omega[i + 1, b] - omega[i, b]
            silent = horizontal[i, b] == 0 and horizontal[i + 1, b] == 0
            if silent or min(slope[i, b], slope[i + 1, b]) <= 0:
                continue
            # Hermite interpolation of ν(ω) keeps the group time continuous.
            s0, s1, rise = span / slope[i, b], span / slope[i + 1, b], nu[i + 1] - nu[i]
            c2, c3 = 3 * rise - 2 * s0 - s1, s0 + s1 - 2 * rise
            for j in range(first, last):
                x = (j * step - omega[i, b]) / span
                slowness = (s0 + x * (s1 - s0)) / span
                length = arc[i] + x * (arc[i + 1] - arc[i])
                time_s = abs(length) * slowness
                nepers = 0.5 * j * step * time_s * (loss[i, b] + x * (loss[i + 1, b] - loss[i, b]))
                if time_s >= end_s or nepers > _NEGLIGIBLE_NEPERS:
                    continue
                size = slowness * np.exp(-nepers)
                # What comes too late would wrap round to the start of the record.
                if time_s > 0.92 * end_s:
                    size *= np.sin(0.5 * np.pi * (end_s - time_s) / (0.08 * end_s)) ** 2
                phase = length * (nu[i] + x * (s0 + x * (c2 + x * c3)))
                wave = complex(size * np.cos(phase), -size * np.sin(phase))
                up = wave * (vertical[i, b] + x * (vertical[i + 1, b] - vertical[i, b]))
                level = wave * (horizontal[i, b] + x * (horizontal[i + 1, b] - horizontal[i, b]))
                direct = 1.0
                if scattering_q < np.inf:
                    direct = direct_share(j * step, time_s, scattering_q)
                    scattered = np.sqrt(1 - direct**2)
                    spectra[1, 0, j] += scattered * up
                    spectra[1, row, j] += scattered * level
                spectra[0, 0, j] += direct * up
                spectra[0, row, j] += direct * level
