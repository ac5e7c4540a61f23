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
from ...planets.scattering import direct_share
from ...planets.waves import LONGEST_PERIOD_S, WAVES, Waveguide, find_modes
from ..sources import Source
from .coda import ring
from .packets import DELAY, DIRECT, NEGLIGIBLE_NEPERS, OMEGA, PHASE, add_packet
from .paths import Arc, Beam


class SurfaceWaves:
    """One wave type in one interior."""

    def __init__(self, interior: Interior, wave: str, top_hz: float, overtones: bool) -> None:
        if overtones:
            self.modes = modes = find_modes(interior, wave, top_hz)
            share = Waveguide(interior).mode_share(modes.phase_km_s, modes.omega / (2 * np.pi))
            share[:, 0] = 1
        else:
            self.modes = modes = find_modes(interior, wave, top_hz, count=12).fundamental()
            share = 1.0
        nu = modes.nu[:, None]
        # The far-field form fails for the gravest modes, and these feel self-gravitation.
        share *= smooth_step(
            modes.omega / (2 * np.pi), 0.5 / LONGEST_PERIOD_S, 1 / LONGEST_PERIOD_S
        )
        weight = -share * np.sqrt(2 * nu / np.pi) / (4 * modes.omega**2)
        at_surface = weight * modes.at_depth(0.0)[0]
        self._motion = np.zeros((*modes.omega.shape, 3))
        self._motion[..., [0, 1] if wave == "rayleigh" else [2]] = np.moveaxis(at_surface, 0, -1)
        self._wave, level = wave, np.zeros(nu.size)
        self._whole = Beam(
            np.ones(modes.omega.shape), np.ones(modes.omega.shape, complex), 0.0, level
        )
        # Overtones that are hardly faster than the mantle's S keep to the crust and the lid.
        lid_km_s = interior.at(interior.moho_km)[1]
        guided = smooth_step(modes.phase_km_s, 1.15 * lid_km_s, 1.05 * lid_km_s)
        overtone = np.arange(guided.shape[1]) > 0
        self._guided, self._diving = (
            np.array(overtone * own, complex) for own in (guided, 1 - guided)
        )
        self._strains = lru_cache(maxsize=64)(self._strains_at)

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
        seed: int = 0,
    ) -> None:
        """Add to `spectra`, shaped (direct or scattered, ZRT, frequency), what comes by `end_s`."""
        modes, (elements, strains) = self.modes, self._strains(source.depth_km)
        step, shape = 2 * np.pi * step_hz, (modes.nu.size, -1)

        def add_beam(total: ComplexArray, arc: Arc, beam: Beam) -> None:
            _add_branches(
                total,
                step,
                (modes.nu, modes.omega, modes.omega_slope, modes.loss),
                self._motion,
                strains,
                source.along(arc.azimuth_deg + beam.leaving_deg)[elements],
                (arc.orbit, float(arc.length_rad), float(arc.rate_rad_s), float(arc.time_s)),
                (beam.stretch.reshape(shape), beam.gain.reshape(shape), beam.arriving_rad),
                float(end_s),
                float(scattering_q),
            )

        for arc in arcs:
            route, whole = arc.route, self._whole
            whole = whole._replace(stretch=route.stretch(modes)) if route else whole
            if not (split := route.beams(modes.omega[:, 0], self._wave) if route else None):
                add_beam(spectra, arc, whole)
                continue
            add_beam(spectra, arc, whole._replace(gain=self._diving))
            shallow = np.zeros(spectra.shape, complex)
            for beam in (whole._replace(gain=self._guided), *split[0]):
                add_beam(shallow, arc, beam)
            rng = np.random.default_rng((seed, arc.orbit, WAVES.index(self._wave)))
            ring(shallow, step, split[1], rng)
            spectra += shallow

    def _strains_at(self, depth_km: float) -> tuple[tuple, ComplexArray]:
        elements, strains = zip(*self.modes.strains(depth_km), strict=True)
        return tuple(np.transpose(elements)), np.stack(strains, axis=-1)


@kernel
def _add_branches(
    spectra: ComplexArray,
    step: float,
    curves: tuple[FloatArray, FloatArray, FloatArray, FloatArray],
    at_surface: FloatArray,
    strains: ComplexArray,
    tensor: FloatArray,
    arc: tuple[int, float, float, float],
    beam: tuple[FloatArray, ComplexArray, FloatArray],
    end_s: float,
    scattering_q: float,
) -> None:
    """As many branches as the beam's stretch and gain have columns."""
    (nu, omega, slope, loss), (stretch, gain, turn) = curves, beam
    orbit, length, rate, reached_s = arc
    polar, sideways = np.exp(0.5j * np.pi * (orbit - 0.5)), -1j if orbit % 2 else 1j
    sine = abs(np.sin(length))
    nodes, motion = np.ones((4, nu.size)), np.empty((nu.size, 3), np.complex128)
    for b in range(stretch.shape[1]):
        # Most beams have only a part of each branch.
        first, stop = 0, nu.size
        while first < stop - 1 and gain[first, b] == 0 and gain[first + 1, b] == 0:
            first += 1
        while stop > first + 1 and gain[stop - 1, b] == 0 and gain[stop - 2, b] == 0:
            stop -= 1
        path = (length - rate * reached_s) * stretch[:, b]
        for i in range(first, stop):
            # Seen from a moving receiver, each mode is Doppler shifted.
            frequency, speed = omega[i, b] - nu[i] * rate, slope[i, b] - rate
            below, above = max(i - 1, 0), min(i + 1, nu.size - 1)
            time_s = (
                path[i] + nu[i] * (path[above] - path[below]) / (nu[above] - nu[below])
            ) / speed
            nodes[OMEGA, i], nodes[PHASE, i], nodes[DELAY, i] = frequency, path[i] * nu[i], time_s
            time_s, size = abs(time_s), 0j
            nepers = 0.5 * frequency * time_s * loss[i, b]
            if gain[i, b] != 0 and speed > 0 and time_s < end_s and nepers < NEGLIGIBLE_NEPERS:
                for k in range(tensor.size):
                    size += tensor[k] * strains[i, b, k]
                # Within a wavelength of a pole, the far field would grow without limit.
                size *= (polar * gain[i, b]) * (
                    np.exp(-nepers) / (speed * np.sqrt(max(sine, 2 / (np.pi * nu[i]))))
                )
                # What comes too late would wrap round to the start of the record.
                if time_s > 0.92 * end_s:
                    size *= np.sin(0.5 * np.pi * (end_s - time_s) / (0.08 * end_s)) ** 2
                if scattering_q < np.inf:
                    nodes[DIRECT, i] = direct_share(frequency, time_s, scattering_q)
            for row in range(3):
                motion[i, row] = size * at_surface[i, b, row] * (sideways if row else 1 + 0j)
            if turn[i] != 0 and spectra.shape[1] == 3:
                cos, sin, radial = np.cos(turn[i]), np.sin(turn[i]), motion[i, 1]
                motion[i, 1] = cos * radial - sin * motion[i, 2]
                motion[i, 2] = cos * motion[i, 2] + sin * radial
        add_packet(spectra, step, nodes[:, first:stop].copy(), motion[first:stop])
