"""What an orbiter can tell from the first seconds of a quake (Tian et al. 2022, figure 8)."""

import numpy as np
from scipy import ndimage, signal
from scipy.signal.windows import tukey

from ...planets.common import FloatArray
from .onboard import TriggerSettings

# With each measure, the limit that a large quake passes.
LIMITS = {"tau-c": 0.7, "peak-frequency": 2.0, "frequency-index": 0.5}


def measure(name: str, velocity: FloatArray, rate_hz: float) -> float:
    """τc in s, the peak frequency in Hz, or the frequency index.

    τc is 2π √(∫u² / ∫u̇²) for the displacement u. The index is log₁₀ of the energy from 1 to 5 Hz
    over that below 1 Hz. All leave out periods that so short a window cannot hold.
    """
    count = 4 * velocity.size
    frequency_hz = np.fft.rfftfreq(count, 1 / rate_hz)
    power = np.abs(np.fft.rfft(signal.detrend(velocity) * tukey(velocity.size, 0.3), count)) ** 2
    held = frequency_hz >= 2 * rate_hz / velocity.size
    return spectral_measure(name, frequency_hz[held], power[held] + 1e-300)


def spectral_measure(name: str, frequency_hz: FloatArray, power: FloatArray) -> float:
    if name == "tau-c":
        return float(np.sqrt((power / frequency_hz**2).sum() / power.sum()))
    if name == "peak-frequency":
        return float(frequency_hz[np.argmax(ndimage.gaussian_filter1d(power, 6))])
    high, low = power[(frequency_hz >= 1) & (frequency_hz <= 5)], power[frequency_hz < 1]
    return float(np.log10(high.sum() / low.sum()))


def passes(name: str, limit: float | None, value: float) -> bool:
    """Whether a quake seems large. Large, far quakes are the richer in long periods."""
    limit = LIMITS[name] if limit is None else limit
    return value >= limit if name == "tau-c" else value <= limit


def shows_quake(samples: FloatArray, settings: TriggerSettings, rate_hz: float) -> bool:
    """Whether some half of a trigger's window has thrice the power of one of the two before."""
    span = int((settings.window_s or 0) * rate_hz / 2) + 1
    if samples.size < 3 * span:
        return True
    wave = np.asarray(signal.sosfilt(settings.sections(rate_hz), samples - samples[0]))
    power = (wave[: wave.size // span * span] ** 2).reshape(-1, span).mean(axis=1)
    return bool((power[2:] > 3 * np.minimum(power[1:-1], power[:-2])).any())
