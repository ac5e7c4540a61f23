"""When the on-board triggers would fire, and what the orbiter would make of it."""

from collections.abc import Callable, Sequence

import numpy as np

from ...invert import TriggerSettings
from ...invert.detect import passes, spectral_measure
from ...planets.common import FloatArray
from ...sim.deployment import GUST_STEP_S, Deployment
from ...sim.ground import PEAKS
from ...sim.sensors import BURST_GAIN
from ..downlink import Downlink
from ..spec import noise_gain
from .detectability import Quakes
from .regional import LanderHearing
from .survey import Hearings

# The largest sample of a wave's loudest seconds, and of a minute of noise, over their rms. A
# Rayleigh train is a smooth packet, not random shaking.
_CREST, _NOISE_CREST, _PACKET_CREST = 2.8, 3.3, 2**0.5
# A wave is looked at so long after its onset.
_LAGS_S, _QUARTERS = np.geomspace(0.5, 32, 10), np.linspace(-1, 0, 5)
# A mean that fades exponentially, as a sum over plain ones: Gauss-Laguerre's lags and weights.
_FADING = tuple(zip(*np.polynomial.laguerre.laggauss(3), strict=True))


class Onboard:
    """A `Judge`, which also fills in the downlink's triggers.

    Attributes
    ----------
    causes
        By platform, from the time of each trigger to its quake among `quakes`, or -1.
    """

    def __init__(
        self,
        downlink: Downlink,
        deployments: Sequence[Deployment],
        hearings: Hearings,
        quakes: Quakes,
    ) -> None:
        self._deployments, self._quakes = deployments, quakes
        self._hearings = [hearings.of(deployment) for deployment in deployments]
        self._commands, self.causes, self._waves = downlink.mission.scenario.commands, {}, {}
        for platform, own in downlink.equipment.items():
            if own.trigger:
                self.causes[platform] = self._fire(platform, own.trigger, downlink.levels(platform))
                downlink.trigger_s[platform] = np.array(list(self.causes[platform]), float)

    def large(self, platform: int, start_s: float, end_s: float) -> bool:
        hearing = self._hearings[platform]
        assert isinstance(hearing, LanderHearing)
        deployment, (time_s, ratio) = self._deployments[platform], self._waves[platform]
        passing = ratio * (time_s > start_s - 30) * (time_s < end_s)
        frequency_hz = np.linspace(2 / (end_s - start_s), deployment.rate_hz / 2, 200)
        power = deployment.sensor.ambient(frequency_hz) ** 2
        if passing.max(initial=0) > 1:
            quake, wave = np.unravel_index(passing.argmax(), passing.shape)
            waves = hearing.waves(self._quakes.some(slice(quake, quake + 1)), deployment)
            power = power + waves.peak_density(frequency_hz)[0, wave] ** 2
        name = self._commands.stop
        return passes(name, self._commands.stop_limit, spectral_measure(name, frequency_hz, power))

    def shaking(self, platform: int, start_s: float, end_s: float) -> bool:
        time_s, ratio = self._waves[platform]
        return bool(((ratio > 2) & (time_s > start_s + 5) & (time_s < end_s)).any())

    def _fire(
        self, platform: int, trigger: TriggerSettings, levels: list[tuple[float, float]]
    ) -> dict[float, int]:
        deployment = self._deployments[platform]
        frequency_hz, gain = noise_gain(trigger, deployment.rate_hz)
        minutes_s = np.arange(deployment.start_s, deployment.end_s, GUST_STEP_S)
        ambient = gain * deployment.sensor.ambient(frequency_hz) ** 2
        weather = deployment.weather(minutes_s) ** 2
        noise = weather * ambient.sum() + deployment.platform.instrument.white_noise**2 * gain.sum()
        hearing, quakes = self._hearings[platform], self._quakes
        time_s, power = hearing.shaking(quakes, deployment, trigger)
        power = power * PEAKS if deployment.sensor.short_period else power
        ratio = power / np.interp(time_s, minutes_s, noise)
        self._waves[platform], loud = (time_s, ratio), np.flatnonzero(ratio.max(axis=1) > 1)
        time_s, power = time_s[loud].T, power[loud].T
        if isinstance(hearing, LanderHearing):
            energy = hearing.energy(quakes, deployment, trigger, loud)
            given = energy, np.interp(time_s, minutes_s, noise), gain @ frequency_hz / gain.sum()
            waves = _swelling(trigger, time_s, *given)
        else:
            waves = _sudden(trigger, time_s + 0.5, power, _PACKET_CREST)
        burst_s, loudness = _bursts(deployment, frequency_hz, ambient)
        loudness = loudness * np.interp(burst_s, minutes_s, weather)
        bursts = _sudden(trigger, burst_s, loudness, _CREST)
        calm = _sudden(trigger, minutes_s, 0 * noise, _NOISE_CREST)
        at_s, now, past, crest = np.hstack([waves, bursts, calm])
        cause = np.full(at_s.size, -1)
        cause[: waves.shape[1]] = np.resize(loud, waves.shape[1])
        now, past = (own + np.interp(at_s, minutes_s, noise) for own in (now, past))
        value = crest * np.sqrt(now)
        if trigger.method == "segmented":
            value /= np.sqrt(2 / np.pi * past)
        elif trigger.method == "sta-lta":
            value = crest * now / past
        since_s, level = np.transpose(levels)
        fires = value > level[np.searchsorted(since_s, at_s, side="right") - 1]
        fires &= (at_s > deployment.start_s) & (at_s < deployment.end_s)
        found, armed_s = {}, -np.inf
        for index in np.flatnonzero(fires)[np.argsort(at_s[fires], kind="stable")]:
            if at_s[index] >= armed_s:
                found[float(at_s[index])] = int(cause[index])
                armed_s = at_s[index] + (trigger.min_interval_s or 0)
        return found


def _sudden(
    trigger: TriggerSettings, time_s: FloatArray, power: FloatArray, crest: float
) -> FloatArray:
    """In four rows: the moments at which a trigger might fire, the power then, the power that it
    remembers, and by how much its peak stands out. These signals come with no warning."""
    assert trigger.sta_s and trigger.window_s
    past = 0 * power
    if trigger.method == "sta-lta":
        # The long mean has begun to rise by the time that the short one has.
        past, crest = power * trigger.sta_s / trigger.window_s, 1.0
    return np.reshape([time_s, power, past, np.full(power.shape, crest)], (4, -1))


def _swelling(
    trigger: TriggerSettings,
    onset_s: FloatArray,
    energy: Callable[[FloatArray], FloatArray],
    noise: FloatArray,
    middle_hz: float,
) -> FloatArray:
    """The same for waves that take time to rise. A trigger gets used to a far quake's as they come,
    and to P before S."""
    assert trigger.sta_s and trigger.window_s
    lag_s, window_s = _LAGS_S[:, None, None], trigger.window_s
    at_s = onset_s + lag_s
    come = energy(at_s)
    if trigger.method == "sta-lta":
        now, past = (
            sum(w * (come - energy(at_s - x * own_s)) for x, w in _FADING) / own_s
            for own_s in (trigger.sta_s, window_s)
        )
        # The short mean scatters as a chi-square, and is looked at many times.
        crest = 1 + np.sqrt(np.log1p(lag_s / trigger.sta_s) / (middle_hz * trigger.sta_s))
    else:
        now, edges = (come - energy(at_s - lag_s / 3)) / (lag_s / 3), _QUARTERS[:, None, None, None]
        quarters = np.diff(energy((at_s // window_s + edges) * window_s), axis=0) * 4 / window_s
        # The trigger remembers the mean size in its last window, and not the mean power.
        past = np.sqrt(quarters.clip(0) + noise).mean(axis=0) ** 2 - noise
        # The median of the largest swing, at two for each cycle.
        crest = np.sqrt(2 * np.log1p(2 * middle_hz * lag_s / np.log(2)))
    return np.reshape(np.broadcast_arrays(at_s, now, past, crest), (4, -1))


def _bursts(
    deployment: Deployment, frequency_hz: FloatArray, ambient: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Their times, and their power in a band that passes this much of the usual noise."""
    noise, rng = deployment.platform.noise, deployment.seed.rng("forecast bursts")
    count = rng.poisson(noise.bursts_per_hour * (deployment.end_s - deployment.start_s) / 3600)
    tilts = np.linspace(*noise.bursts.tilts, 16)[:, None]
    power = (frequency_hz / noise.bursts.pivot_hz) ** (2 * tilts) @ ambient
    loudness = rng.lognormal(*BURST_GAIN, count) ** 2 * rng.choice(power, count)
    return rng.uniform(deployment.start_s, deployment.end_s, count), loudness
