"""The thresholds of the triggers on the ground. The forecast reads the same ones."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DetectSettings:
    """One set serves all planets, and real and simulated records alike."""

    # STA/LTA. A ratio is of power, over the running median's.
    peak_ratio: float = 3.0  # The least that is a peak. Coincidence weeds out the many bursts.
    short_periods: float = 4.5  # The short window, about as long as a near quake's train.
    long_s: float = 9000.0  # The long window, of which no train fills half.
    loud_share: float = 0.35  # A peak begins and ends at this share of its height.
    clear_factor: float = 15.0  # A coda flickers, so a second peak must stand this clear.
    broad_share: float = 0.6  # A burst raises a neighbouring band this much, and a train less.

    # A burst raises a tether's differences as much as its beam, and a wave hardly at all.
    eddy_shares: tuple[float, float] = (0.25, 0.01)  # The most, for a faint and for a loud peak.
    eddy_rise: float = 1.0  # By chance they may double.

    # Coincidence of peaks on several platforms.
    anchor_ratio: float = 5.0  # A quake's strongest peak. Fainter ones are nearly all noise.
    quake_odds: float = 3.0  # Of a quake, against chance.
    sure_margin: float = 30.0  # With so many times those odds, a quake is beyond doubt.
    membership: float = 0.9  # The least probability that a peak is this quake's.
    alone_ratios: tuple[float, float] = (30.0, 1000.0)  # For a narrow or a broad lone peak.
    rarity: float = 1.3  # Bursts get rarer as this power of their power.
    power_scatter: float = 1.6  # Of its log between platforms, from the radiation pattern.
    speed_doubt: float = 0.08  # The share by which a train's speed may be off.
    timing_s: float = 50.0  # The error of a peak's time, about one short window.

    # Ridges and rises on one seismometer. Odds are logarithms.
    train_odds: float = 14.0  # Of a Rayleigh train. Gusts seldom reach it.
    ridge_odds: float = 3.0  # Of a ridge near a train, which may be its true R1.
    packet_snr: float = 2.0  # An envelope over its background, below which its top wanders.
    rise_strength: float = 3.0  # A rise of power, in standard errors.
    alone_strength: float = 4.5  # The same for P and S that no surface wave vouches for.
    flattest_p: float = 1.5  # Log rise of the horizontals over the vertical. More is a shear wave.
    reading_share: float = 0.6  # Of the chance, which one pair must hold to be named P and S.

    # Swells of scattered waves on one seismometer. Levels and steps are logarithms of power.
    long_coda_s: float = 120.0  # A planet's coda must last this long for P's to reach S.
    swell_ratio: float = 2.0  # Power over the noise for five minutes. A fainter one hides P.
    wind_share: float = 0.6  # Wind raises other bands by more than this share of the level.
    noise_wander: float = 0.025  # Per √s. The noise changes by half in five minutes.
    coda_wander: float = 0.04  # Per √s. A coda strays from its decay by half in 100 s.
    usual_step: float = 1.5  # At P or S. S has about five times the power of P's coda.
    glitch_share: float = 0.05  # Of the time. InSight has a glitch every few minutes.
    least_lag_s: float = 60.0  # Two steps closer than this are one onset that swells.
    steps_odds: float = -1.0  # Of two steps, against fewer. Three quakes in four have both.
    swell_odds: float = 5.0  # Of a step and its coda, against noise that wanders.
    steepest_fall: float = 3.0  # In one decay time after S, when a coda loses about 1.
    sharp_ratio: float = 10.0  # Power over the noise, above which a step's first swing shows.
    emergent_s: float = 8.0  # A scattered wave takes about this long to pass the noise.

    # Short periods. Odds are log-likelihood ratios.
    shaking_odds: float = 45.0  # Of a spell of shaking, above what gusts reach.
    step_odds: float = 22.0  # Of a sudden rise. The association weeds out the rattles.

    # Pulses of sound. A ratio is of power.
    pulse_ratio: float = 25.0  # Over the background on one sensor, where gusts abound.
    array_ratio: float = 4.0  # The same on an array, whose beam confirms it.
    brief_ratio: float = 20.0  # Over the pulse's surroundings, which a train's never is.


DETECT = DetectSettings()
