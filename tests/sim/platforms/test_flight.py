import numpy as np
import pandas as pd
import pytest
from obspy import UTCDateTime, read
from scipy import signal

from quakesonde.planets import InputError
from quakesonde.planets.geometry import distance_azimuth
from quakesonde.sim.platforms.balloon import Balloon
from quakesonde.sim.randomness import Seed
from quakesonde.sim.recorder import make_recorders
from quakesonde.sim.sources.catalog import make_catalog
from quakesonde.sim.world import World


@pytest.fixture(scope="module")
def earth_flight(earth):
    """Pressure and altitude of a Strateole-2 balloon over a quiet day."""
    balloon = Balloon.floating_at(earth, 18.7, name="B", mass_kg=58)
    world = World(earth, make_catalog([], [], [], [], [], []), 86400)
    return make_recorders(world, [balloon], UTCDateTime(0))[0].read(0, 86400)


def oscillation(altitude_m):
    """Period and rms of the bobbing, from fixes every 30 s."""
    frequency_hz, power = signal.welch(altitude_m, 1 / 30, nperseg=128)
    band = frequency_hz > 1 / 400
    return 1 / np.average(frequency_hz[band], weights=power[band] ** 2), np.sqrt(
        power[band].sum() * frequency_hz[1]
    )


def test_earth_balloons_bob_as_the_real_ones_did(earth_flight, reference):
    period_s, rms_m = oscillation(earth_flight[0].data)
    observed = [
        oscillation(trace.data)[1] for trace in read(reference("flores/GPS_altitude.mseed"))
    ]
    print(f"period {period_s:.0f} s, rms {rms_m:.1f} m against {np.round(observed, 1)}")
    assert 180 < period_s < 240
    assert min(observed) < rms_m < max(observed)


def test_earth_balloons_are_as_noisy_as_the_real_ones(earth_flight, reference):
    table = pd.read_csv(reference("flores/measured_noise.csv")).query("trace == 'raw'")
    measured = table.groupby("period_s")["asd_Pa_per_sqrtHz"].median()
    frequency_hz, power = signal.welch(earth_flight[1].data, 1, nperseg=1024)
    ratio = np.sqrt(np.interp(1 / measured.index, frequency_hz, power)) / measured
    print("simulated over measured:", ratio.round(2).to_dict())
    assert ratio.between(0.5, 2).all()


def test_a_vega_balloon_floats_and_drifts_as_vega_did(venus):
    vega = Balloon(21, np.pi / 6 * 3.54**3, name="VEGA", latitude_deg=8.1, longitude_deg=176.9)
    pressure_pa = float(venus.atmosphere.pressure(vega.altitude_km(venus)))
    track = vega.track(venus, 46 * 3600, Seed(0))
    turned = np.ptp(np.unwrap(np.radians(track["longitude_deg"])))
    speed_m_s = turned * np.cos(np.radians(8.1)) * 6105e3 / np.ptp(track["time_s"].values)
    print(f"{pressure_pa:.0f} Pa, {speed_m_s:.1f} m/s")
    assert pressure_pa == pytest.approx(53_500, rel=0.1)
    assert speed_m_s == pytest.approx(69.4, rel=0.2)
    assert track["longitude_deg"][1] < 176.9


def test_navigation_errors_have_the_stated_size(venus):
    balloon = Balloon.floating_at(venus, 55, name="B", navigation_km=20)
    true = balloon.track(venus, 400 * 86400, Seed(0))
    known = balloon.known_track(venus, true, Seed(0))
    arcs = distance_azimuth(
        *(track[k].values for track in (true, known) for k in ("latitude_deg", "longitude_deg"))
    )[0]
    assert np.sqrt(np.mean(arcs**2) / 2) * venus.km_per_deg == pytest.approx(20, rel=0.07)


@pytest.mark.parametrize(("volume_m3", "reason"), [(0.5, "cannot float"), (1e15, "above the top")])
def test_a_balloon_that_finds_no_level_is_refused(venus, volume_m3, reason):
    with pytest.raises(InputError, match=reason):
        Balloon(50, volume_m3, name="B").altitude_km(venus)
