"""The thresholds of the association. The forecast reads the same ones."""

from dataclasses import dataclass


@dataclass(frozen=True)
class AssociateSettings:
    """One set serves all planets, and real and simulated records alike."""

    # Naming the onsets before Rayleigh trains, and dropping outliers.
    naming_certainty: float = 0.6  # The probability of a name. Outliers are dropped later.
    farthest_deg: float = 80.0  # Beyond it, core phases overtake S.
    quiet_s: float = 2000.0  # Between onsets that are neither P nor S, in noise.
    busy_s: float = 250.0  # The same once a quake has begun.
    outlier_sigmas: float = 3.0  # From what all the other picks predict.
    outvoting_stations: int = 5  # So many can tell that one of them is wrong.

    # Regional quakes.
    apart_s: float = 8.0  # Waves closer than this make one onset.
    chance_per_s: float = 1 / 600  # The rate of onsets that are rattles or gusts.
    regional_odds: float = 3.0  # Of a quake, against chance.
    regional_certainty: float = 0.9  # The probability of a name. A wrong one stays.

    # Local quakes.
    slowest_share: float = 0.85  # A wave crosses a network at this share of its speed or more.
    clear_snr: float = 10.0  # A peak's amplitude over the noise, above most rattles.
    sharp_s: float = 0.5  # The largest error of an onset that is a first arrival.
    near_s: float = 40.0  # A clear S - P this short overrules the long periods.

    # Sound.
    sound_odds: float = 5.0  # That an arrival is an event's, against chance.
    alone_ratio: float = 100.0  # The power over the background at which one sensor is believed.


ASSOCIATE = AssociateSettings()
