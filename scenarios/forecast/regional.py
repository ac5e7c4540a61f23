"""How well landers hear the onsets of regional quakes."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import coo_array

from ...invert import TriggerSettings
from ...invert.associate import ASSOCIATE
from ...invert.detect import DETECT, STEP_AHEAD_S, STEP_BACK_S, octaves_hz, step_odds
from ...planets.common import BoolArray, FloatArray, IntArray
from ...planets.geometry import distance_azimuth
from ...sim.deployment import Deployment
from ...sim.ground import SHARES, Waves
from ..spec import Mission, power_gain
from .detectability import Hearing, Outlook, Quakes
from .spectra import body_waves, regional_waves

# An onset can be timed only with this much of the record about it.
_BEFORE_S, _AFTER_S, _QUIET_S = 3.0, 2.0, 15.0
# A wave is followed under so many later onsets at most.
_MOST_LATER = 100


class LanderHearing(Hearing):
    name, masking_s = "lander", 300.0

    def __init__(self, mission: Mission, alone: bool) -> None:
        super().__init__(mission, alone)
        self._field = regional_waves(mission)

    def waves(self, quakes: Quakes, deployment: Deployment) -> Waves:
        planet, site = self.mission.planet, deployment.platform
        arc_deg = distance_azimuth(
            quakes.latitude_deg, quakes.longitude_deg, site.latitude_deg, site.longitude_deg
        )[0]
        return body_waves(self.mission, quakes, arc_deg * planet.km_per_deg)

    def audible(self, quakes: Quakes, deployment: Deployment) -> BoolArray:
        frequency_hz = np.array([1.0, 3.0])
        clarity = deployment.sensor.clarity(frequency_hz) / (2 * np.pi * frequency_hz)
        return (self.waves(quakes, deployment).peak_density(frequency_hz) * clarity).max((1, 2)) > 1

    def outlook(self, quakes: Quakes, deployment: Deployment) -> Outlook:
        time_s, odds = self._onsets(quakes, deployment)
        recorded = deployment.covers(time_s - _BEFORE_S, time_s + _AFTER_S)
        each = np.log1p(odds * recorded / DETECT.step_odds)
        ranked, reach = np.sort(each), np.log1p((time_s[:, 0] - quakes.time_s) / 30)
        # An onset is known for a first arrival by the quiet before it.
        quiet = 1.0 * deployment.covers(time_s[:, 0] - _QUIET_S, time_s[:, 0])
        return Outlook(
            np.asarray(recorded.any(axis=1)),
            [ranked[:, -1], ranked[:, -2], each[:, 0], each[:, 2]],
            [1.0 * recorded[:, 0], reach, quiet, 1.0 * recorded[:, 2], reach**2],
            np.column_stack([each / 1.2, 3 * recorded, reach / 0.3]),
        )

    def returned(self, quakes: Quakes, deployment: Deployment) -> BoolArray:
        """Whether half a minute of a clear wave was received."""
        time_s, odds = self._onsets(quakes, deployment)
        sent = (odds > DETECT.step_odds) & deployment.covers(time_s + 10, time_s + 40)
        return np.asarray(sent.any(axis=1))

    def _onsets(self, quakes: Quakes, deployment: Deployment) -> tuple[FloatArray, FloatArray]:
        """Each wave's time, and the picker's own test on the power before and after it."""
        waves, bands_hz = self.waves(quakes, deployment), np.array(octaves_hz(deployment.rate_hz))
        frequency_hz, time_s = np.sqrt(bands_hz.prod(axis=1)), quakes.time_s[:, None] + waves.time_s
        response = deployment.platform.instrument.response(frequency_hz)
        energy = 2 * np.abs(response * waves.velocity(frequency_hz)) ** 2
        edges_s = np.array([-STEP_BACK_S, 0, *STEP_AHEAD_S], float)[:, None, None, None]
        lag_s = waves.time_s.T[:, :, None] - waves.time_s
        come = self._field.arrived(waves, edges_s + lag_s)
        rates = np.delete(come - come[1], 1, 0) / np.delete(edges_s, 1, 0)
        shares = SHARES[:, : len(deployment.sensor.channels)]
        power = np.einsum("soqw,wc,qwb->scbqo", rates, shares, energy, optimize=True)
        power += deployment.noise_power(frequency_hz, time_s).transpose(2, 0, 1)
        power += np.einsum("qobw,wc->cbqo", self._others(time_s, waves, energy), shares)
        rises = (power[1:] / power[0]).reshape(2, *power.shape[1:3], -1)
        short, long = (
            step_odds(rise, STEP_BACK_S, ahead_s, np.ptp(bands_hz, axis=1)).reshape(time_s.shape)
            for rise, ahead_s in zip(rises, STEP_AHEAD_S, strict=True)
        )
        odds, lag_s = np.maximum(short, long), lag_s.swapaxes(0, 1)
        shows = odds > DETECT.step_odds
        odds[:, 1::2] *= np.diff(waves.time_s)[:, ::2] > 0
        odds *= ~((lag_s > 0) & (lag_s < ASSOCIATE.apart_s) & shows[:, None]).any(axis=2)
        return time_s, odds

    def shaking(
        self, quakes: Quakes, deployment: Deployment, trigger: TriggerSettings
    ) -> tuple[FloatArray, FloatArray]:
        waves, (frequency_hz, weight) = self.waves(quakes, deployment), _band(deployment, trigger)
        return quakes.time_s[:, None] + waves.time_s, waves.peak_density(frequency_hz) ** 2 @ weight

    def energy(
        self, quakes: Quakes, deployment: Deployment, trigger: TriggerSettings, chosen: IntArray
    ) -> Callable[[FloatArray], FloatArray]:
        """How much has passed the trigger's band, by times that are near the onsets of the `chosen`
        quakes. Those times are shaped (..., wave, quake)."""
        waves, (frequency_hz, weight) = self.waves(quakes, deployment), _band(deployment, trigger)
        whole = 2 * SHARES[:, 0] * (np.abs(waves.velocity(frequency_hz)) ** 2 @ weight)
        onset_s = quakes.time_s[:, None] + waves.time_s
        others = self._others(onset_s, waves, whole[..., None]).sum(axis=(2, 3))[chosen].T
        waves, onset_s, whole = waves.of(chosen), onset_s[chosen], whole[chosen]

        def come(at_s: FloatArray) -> FloatArray:
            own = np.vecdot(self._field.arrived(waves, at_s[..., None] - onset_s), whole)
            return own + others * (at_s - onset_s.T)

        return come

    def _others(self, onset_s: FloatArray, waves: Waves, energy: FloatArray) -> FloatArray:
        """The power that other quakes still have at each onset, by (quake, onset, band, wave).

        `energy` is by (quake, wave, band). On a lively planet, this drowns the noise.
        """
        order, kinds = np.argsort(onset_s, axis=None), onset_s.shape[1]
        time_s = onset_s.ravel()[order]
        ends = np.searchsorted(time_s, time_s + self._field.lasting_s(waves).ravel()[order])
        counts = (ends - np.arange(1, order.size + 1)).clip(0, _MOST_LATER * (not self.alone))
        early = np.repeat(np.arange(order.size), counts)
        late = early + 1 + np.arange(early.size) - np.repeat(counts.cumsum() - counts, counts)
        source, target = order[early], order[late]
        rates = self._field.arriving(waves, source, time_s[late] - time_s[early])
        rates *= source // kinds != target // kinds
        at, shape = (target * kinds + source % kinds, source), (order.size * kinds, order.size)
        power = coo_array((rates, at), shape) @ energy.reshape(order.size, energy.shape[2])
        return np.reshape(power, (*onset_s.shape, kinds, energy.shape[2])).mT


def _band(deployment: Deployment, trigger: TriggerSettings) -> tuple[FloatArray, FloatArray]:
    """Frequencies, and the gain in power of the sensor and the trigger times each one's width."""
    frequency_hz = np.geomspace(0.2, 0.45 * deployment.rate_hz, 24)
    weight = power_gain(trigger, deployment.rate_hz, frequency_hz) * np.gradient(frequency_hz)
    return frequency_hz, weight * np.abs(deployment.platform.instrument.response(frequency_hz)) ** 2
