import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.signal.invsim import simulate_seismometer

from quakesonde.planets.seismicity import moment_nm
from quakesonde.sim.ground.regional import RegionalWaves
from quakesonde.sim.link.radio import Link, Radio
from quakesonde.sim.platforms.orbiter import Orbiter, contacts


def test_an_orbit_keeps_keplers_laws(venus):
    orbiter = Orbiter(300, 66_000, 90)
    # Venus's GM is 324,859 km³/s².
    period_s = 2 * np.pi * np.sqrt((6051.8 + 33_150) ** 3 / 324_859)
    assert orbiter.period_s(venus) == pytest.approx(period_s, rel=2e-4)
    place = orbiter.position_km(venus, np.array([0, orbiter.period_s(venus) / 2]))
    assert np.linalg.norm(place, axis=1) - venus.radius_km == pytest.approx([300, 66_000])


@pytest.mark.parametrize("elevation_deg", [0, 30])
def test_an_overhead_pass_lasts_as_geometry_says(earth, elevation_deg):
    orbiter, elevation = Orbiter(1000, 1000), np.radians(elevation_deg)
    seen = contacts(earth, [orbiter], lambda t: (0 * t, 0 * t), 0, elevation_deg, (3000, 86_400))
    half = np.arccos(6371 / 7371 * np.cos(elevation)) - elevation
    lap_s = 1 / (1 / orbiter.period_s(earth) - 1 / 86_164.1)
    # Each end is found to 20 s, on the short side.
    assert np.diff(seen[:-1]).ravel() == pytest.approx(lap_s * half / np.pi - 20, abs=20)


def test_a_far_orbiter_rises_and_sets_over_a_balloon_as_geometry_says(venus):
    orbiter, wind_deg_s = Orbiter(38_948, 38_948), -360 / (6 * 86_400)
    seen = contacts(venus, [orbiter], lambda t: (0 * t, wind_deg_s * t), 55, 0, (5e4, 2e6))
    lap_s = 1 / (1 / orbiter.period_s(venus) - 1 / venus.rotation_s - wind_deg_s / 360)
    half = np.arccos((venus.radius_km + 55) / (venus.radius_km + 38_948))
    assert len(seen) > 20
    assert np.diff(seen[1:-1]).ravel() == pytest.approx(lap_s * half / np.pi - 20, abs=20)


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(
    st.lists(st.integers(0, 20_000), unique=True, max_size=12),
    st.lists(st.integers(0, 20_000), max_size=15),
    st.sampled_from([(1, 0), (3, 0), (0.4, 900), (5, 300), (1, 5000)]),
    st.integers(50, 6000),
    st.sampled_from([0, 0.05]),
)
def test_the_budget_holds_and_nothing_comes_out_of_contact(edges, starts, radio, budget_s, drain):
    seen = np.sort(edges)[: len(edges) // 2 * 2].reshape(-1, 2).astype(float)
    own = Radio(Link(budget_s, drain, *radio, min(60, radio[1])), seen, 0, 20_000)
    for time_s in sorted(starts):
        own.start(time_s, 600)
    own.advance(np.inf)
    listening_s = drain * min(own.dead_s, 20_000)
    assert sum(packet.cost_s for packet in own.packets) + listening_s <= budget_s + 1e-4
    for packet in own.packets:
        assert ((seen[:, 0] <= packet.sent_s) & (packet.received_s <= seen[:, 1] + 1e-6)).any()
        assert packet.received_s >= packet.end_s - 1e-4
        assert packet.end_s - packet.start_s <= radio[0] * packet.cost_s + 1e-4


@pytest.mark.parametrize(("buffer_s", "received"), [(0, [[500, 700]]), (5000, [[40, 700]])])
def test_a_buffer_keeps_what_happens_out_of_contact(buffer_s, received):
    link = Link(buffer_s=buffer_s, pre_trigger_s=min(buffer_s, 60))
    radio = Radio(link, np.array([[500.0, 3000]]), 0, 4000)
    radio.start(100, 600)
    radio.advance(np.inf)
    assert radio.spans() == pytest.approx(np.array(received))


@pytest.mark.parametrize("distance_km", [30, 100, 300])
def test_regional_shaking_has_the_local_magnitude_of_its_moment(earth, distance_km):
    field, rng = RegionalWaves(earth.interior, earth.scattering, 20), np.random.default_rng(0)
    waves = field.waves(moment_nm([4.0]), np.array([10.0]), np.array([distance_km]), 3.0).of(0)
    # The Wood-Anderson seismograph, from velocity.
    paz = {"poles": [-5.5 + 5.6j, -5.5 - 5.6j], "zeros": [0j], "gain": 1.0, "sensitivity": 2080}
    peaks_mm = []
    for wave in [2, 3] * 9:
        shaking = np.pad(field.samples(waves, wave, 0, 40, np.ones_like, rng)[1], 4000)
        peaks_mm.append(1e3 * np.abs(simulate_seismometer(shaking, 40, paz_simulate=paz)).max())
    peak_mm = np.median(np.reshape(peaks_mm, (-1, 2)).max(axis=1))
    # Hutton and Boore (1987). ML scatters about Mw by 0.3 or so, and their law is for a
    # crust that absorbs more than PREM's, which tells with distance.
    local = np.log10(peak_mm * (distance_km / 100) ** 1.11) + 0.00189 * (distance_km - 100) + 3
    print(f"ML {local:.2f} at {distance_km} km")
    assert local == pytest.approx(4, abs=0.3 + distance_km / 1000)


@pytest.mark.parametrize("wave", range(4))
def test_the_closed_form_of_an_envelope_follows_the_mean_of_its_records(earth, wave):
    field, rng = RegionalWaves(earth.interior, earth.scattering, 20), np.random.default_rng(0)
    waves = field.waves(moment_nm([3.0]), np.array([10.0]), np.array([400.0]), 3.0).of(0)
    power = sum(field.samples(waves, wave, 0, 20, np.ones_like, rng) ** 2 for _ in range(40))
    after_s = np.array([2, 8, 30, 100])
    counted = np.cumsum(power.sum(axis=0))[20 * after_s] / power.sum()
    assert field.arrived(waves, after_s[:, None])[:, wave] == pytest.approx(counted, abs=0.06)
    earlier, later = (field.arrived(waves, after_s[:, None] + lag_s) for lag_s in (-1e-3, 1e-3))
    rate = (later - earlier)[:, wave] / 2e-3
    assert field.arriving(waves, np.full(4, wave), after_s) == pytest.approx(rate, rel=1e-4)
