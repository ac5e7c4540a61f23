"""The thresholds of the association. The forecast reads the same ones."""

from dataclasses import dataclass
from typing import NamedTuple


class Wave(NamedTuple):
    """What is expected of a wave's onset."""

    missed: float  # The chance that there is none.
    quiet: float  # How readily it rises out of the noise,
    coda: float  # and out of a coda.
    slow: float  # How readily it shows at long periods,
    fast: float  # and at short ones.
    floor_s: float  # The doubt in its time that does not grow with distance.


EXPECTED = {
    "P": Wave(0.3, 0.9, 0.1, 1.0, 1.0, 2.0),
    "Pg": Wave(0.5, 0.6, 1.0, 1.0, 1.0, 2.5),
    "S": Wave(0.5, 0.4, 1.0, 1.0, 1.0, 4.0),
    "Lg": Wave(0.5, 0.4, 1.0, 0.3, 1.0, 5.0),
    "PP": Wave(0.7, 0.3, 1.0, 1.0, 0.2, 8.0),
    "SS": Wave(0.7, 0.3, 1.0, 1.0, 0.05, 15.0),
    "surface": Wave(0.4, 0.4, 1.0, 1.0, 0.05, 5.0),
    "pP": Wave(0.6, 0.3, 1.0, 1.0, 1.0, 5.0),
    "sP": Wave(0.6, 0.3, 1.0, 1.0, 1.0, 7.0),
}


@dataclass(frozen=True)
class AssociateSettings:
    """One set serves all planets, and real and simulated records alike."""

    # Naming the onsets before Rayleigh trains, and dropping outliers.
    naming_certainty: float = 0.6  # The probability of a name. Outliers are dropped later.
    farthest_deg: float = 80.0  # Beyond it, core phases overtake S.
    quiet_s: float = 2000.0  # Between onsets that are neither P nor S, in noise.
    busy_s: float = 250.0  # The same once a quake has begun.
    blunder_certainty: float = 0.9  # A pick that is so probably wrong leaves its event.
    outvoting_stations: int = 5  # So many can tell that one of them is wrong.

    # Quakes from onsets.
    apart_s: float = 8.0  # Waves closer than this make one onset.
    twins_s: float = 25.0  # If P and Pg are closer than this, an onset may stand for either.
    chance_per_s: float = 1 / 600  # The rate of rattles and gusts, until a record shows its own.
    chance_odds: float = 40.0  # Stronger ones than this are rarer in proportion.
    deaf: float = 0.15  # The odds that a station shows nothing of a quake that others do.
    faded: float = 0.3  # The chance that a wave of short period comes after the last one's coda.
    onset_odds: float = 3.0  # Of a quake, against chance.
    sure_odds: float = 30.0  # Noise seldom makes an onset so strong. Three overrule the trains.
    onset_certainty: float = 0.8  # The probability of a name.

    # What a located event makes of other picks.
    joining_sigmas: float = 3.0  # A wave this near its predicted time is the event's own.
    coda_s: float = 300.0  # Its shaking lasts this long after P,
    coda_s_km: float = 0.4  # and this much more for each km, until waves of 2 km/s have passed.
    faint_codas: float = 3.0  # For so many times as long, one or two stations prove no new quake.
    fastest_share: float = 0.07  # No path carries a train this much faster than the profile can.
    crust_factor: float = 1.33  # Nor is a thin crust faster than this, at any one period.
    turned_deg: float = 15.0  # A direction this sure, from the wrong side, shows a reversal.

    # Local quakes.
    slowest_share: float = 0.85  # A wave crosses a network at this share of its speed or more.
    clear_snr: float = 10.0  # A peak's amplitude over the noise, above most rattles.
    sharp_s: float = 0.5  # The largest error of an onset that is a first arrival.
    flattest_p: float = 1.5  # The most that P raises a horizontal's power, over the vertical's.
    flatter_s: float = 1.5  # S has at least so many times P's ratio.
    near_s: float = 40.0  # A clear S - P this short overrules the long periods.

    # Sound.
    sound_odds: float = 5.0  # That an arrival is an event's, against chance.
    alone_ratio: float = 100.0  # The power over the background at which one sensor is believed.


ASSOCIATE = AssociateSettings()
