"""The plane wave that best explains a window of an array's records."""

from typing import NamedTuple

import numpy as np
from scipy.signal import windows

from ...planets.common import FloatArray

_MOST_STEPS = 60


class Beam(NamedTuple):
    """`semblance` is the share of the power that the plane wave holds."""

    back_azimuth_deg: float
    sigma_deg: float
    speed_km_s: float
    semblance: float


def form_beam(
    samples: FloatArray,
    rate_hz: float,
    offsets_km: FloatArray,
    band_hz: tuple[float, float],
    slowest_km_s: float,
) -> Beam:
    """`samples` are (element, time), and `offsets_km` are rows of east and north."""
    frequency_hz = np.fft.rfftfreq(samples.shape[1], 1 / rate_hz)
    inside = (frequency_hz >= band_hz[0]) & (frequency_hz <= band_hz[1])
    spectra = np.fft.rfft(samples * windows.tukey(samples.shape[1], 0.3))[:, inside]
    spectra /= np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-300
    omega, offsets_km = 2 * np.pi * frequency_hz[inside], offsets_km - offsets_km.mean(axis=0)
    aperture_km = 2 * np.linalg.norm(offsets_km, axis=1).max()
    steps = int(np.clip(5 * band_hz[1] * aperture_km / slowest_km_s, 6, _MOST_STEPS))
    best, reach, semblance = np.zeros(2), 1 / slowest_km_s, 0.0
    for _ in range(5):
        east, north = best[:, None] + np.linspace(-reach, reach, 2 * steps + 1)
        # The delays are a sum over the two axes, so the grid of beams is a product of matrices.
        across, along = (
            np.exp(1j * omega[:, None, None] * np.outer(axis, offsets))
            for axis, offsets in zip((east, north), offsets_km.T, strict=True)
        )
        power = (np.abs((across * spectra.T[:, None]) @ along.mT) ** 2).sum(axis=0)
        i, j = np.unravel_index(power.argmax(), power.shape)
        best, reach, steps = np.array([east[i], north[j]]), reach / steps, 5
        semblance = float(power[i, j]) / len(samples) ** 2
    slowness = float(np.linalg.norm(best)) + 1e-9
    # The bound of Cramér and Rao, with the incoherent power as the noise.
    weight = (np.abs(spectra) ** 2).mean(axis=0)
    noise = max(1 - semblance, 1e-4) * len(samples) / (len(samples) - 1)
    lever = ((offsets_km @ [best[1], -best[0]]) ** 2).sum() / slowness**2
    sharpness = 2 * semblance * (weight * omega**2).sum() * lever / (noise * (weight**2).sum())
    sigma_deg = np.degrees(1 / (slowness * np.sqrt(sharpness) + 1e-9))
    back_deg = np.degrees(np.arctan2(-best[0], -best[1])) % 360
    return Beam(float(back_deg), float(min(sigma_deg, 90)), 1 / slowness, semblance)
