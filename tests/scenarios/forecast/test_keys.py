"""Each key of a scenario changes the forecast, or is said not to."""

import logging
from functools import cache

import pytest

from quakesonde.formats.outputs import to_json
from quakesonde.formats.settings import keys_of
from quakesonde.planets import InputError
from quakesonde.scenarios import Scenario, estimate_study, load_scenario, load_study, sweep
from quakesonde.scenarios.run import fly
from quakesonde.scenarios.spec import KINDS, Mission, unused_keys

FILES = {
    "noise.csv": "frequency_hz,level\n0.001,1e-12\n100,1e-12\n",
    "air.csv": "altitude_km,temperature_k\n0,735\n60,260\n90,170\n",
    "winds.csv": "altitude_km,east_m_s,north_m_s\n0,0,0\n90,30,0\n",
    "regions.csv": "latitude_deg,longitude_deg,region\n0,0,0\n0,90,1\n0,180,2\n0,270,3\n",
    "rock.csv": "depth,vp,vs,rho,qs\n0,8,4.5,5,500\n6000,8,4.5,5,500\n",
    "quakes.csv": "time,latitude,longitude,depth_km,mw\n2035-01-01T05:00,5,20,10,7\n",
    "dates.csv": "time,latitude,longitude,depth_km,mw\n01/02/2035 05:00,5,20,10,7\n",
    **{
        f"{name}.csv": f"lat,lon,{column}\n"
        + "".join(
            f"{lat},{lon},{mean + size * (lat > 0)}\n"
            for lat in range(-85, 90, 10)
            for lon in range(5, 360, 10)
        )
        for name, column, mean, size in (
            ("crust", "thickness_km", 40, 20),
            ("speed", "dvs_percent", -2, 4),
        )
    },
}


def quakes(*rows):
    keys = ("time_s", "latitude_deg", "longitude_deg", "mw")
    return [dict(zip(keys, row, strict=True), depth_km=10) for row in rows]


def sites(*places, **keys):
    return [{"latitude_deg": a, "longitude_deg": b, **keys} for a, b in places]


SHORT = {"mission.duration_days": 1.5, "catalog": {"random": False, "min_mw": 6.5}}
SHORT |= {"fidelity": "arrivals", "truth": {}, "analysis.interior_recovery": False, "balloons": []}
FAR = quakes((9e3, 5, 20, 6.8), (45e3, -20, 50, 5.9), (100e3, 30, 0, 6.2))
NEAR = quakes((9e3, 1, 2, 4.5), (45e3, -1, 0, 2.8), (100e3, 2, 0, 3.5))
BASES = {
    "balloons": {"balloons": sites((20, 10), (-10, 30), (0, 50), altitude_km=55), "quakes": FAR},
    "stations": {"stations": sites((20, 40)), "quakes": FAR},
    "landers": {"landers": sites((0, 0), (0, 1.5), (1.5, 1)), "quakes": NEAR},
}
BASES["imagers"] = {
    "imagers": [{"patches": 12}],
    "orbiters": [{"periapsis_km": 4e4, "mean_anomaly_deg": 60}],
    "quakes": quakes(
        (9e3, 5, 120, 6.8), (20e3, 0, 170, 5.6), (45e3, -20, 150, 5.9), (95e3, 9, 0, 7.3)
    ),
}
CYCLE = {"balloons.control": {"day_km": 58, "night_km": 52, "sink_m_s": 0.1}}
ORDERED = {"balloons.control": {"schedule": [{"day": 0.1, "altitude_km": 60}], "climb_m_s": 0.1}}
POWER = {"balloons.power": {"solar_w": 20, "battery_wh": 90, "sleep_w": 1, "listen_w": 5}}
POWER |= {"balloons.longitude_deg": 120}
RANDOM = {"catalog.random": True, "planet.rate_scale": 40}
LAYOUT, GENTLE = {"layout.count": 3}, {"truth.lateral_percent": 2}
ORBITER = {"orbiters": [{"periapsis_km": 500, "apoapsis_km": 2e4, "inclination_deg": 40}]}
CROSS, STOP = {"commands.cross_trigger": True}, {"commands.stop": "tau-c"}
MIX = {"layout.spread_deg": 30, **BASES["stations"], **BASES["landers"], "quakes": FAR}
PLANET = {
    "interior": "hot",
    "atmosphere": "air.csv",
    "winds": "winds.csv",
    "radius_km": ({"planet.interior": "rock.csv"}, 6000),
    "activity": (RANDOM, "low"),
    "bound": (RANDOM, "upper"),
    "rate_scale": (RANDOM, 20),
    "corner_mw": (RANDOM, 7),
    "seismicity_map": (RANDOM, "regions.csv"),
    "scattering_q": 10,
    "coda_s": ({"planet.scattering_q": 10}, 900),
}
# Each is another value, or else the keys that it needs and then that value.
TRIALS = {f"planet.{key}": value for key, value in PLANET.items()} | {
    "seed": 7,
    "mission.duration_days": 1,
    "mission.start": "2040-01-01",
    "planet.name": ({"planet": {"name": "venus"}, "balloons.altitude_km": 45}, "earth"),
    "truth.interior": "hot",
    "truth.profile_percent": 8,
    "truth.roughness": 0.2,
    "truth.crust_map": "crust.csv",
    "truth.velocity_map": "speed.csv",
    "truth.lateral_percent": 4,
    "truth.lateral_length_km": (GENTLE, 100),
    "truth.stress_drop_mpa": 0.05,
    "truth.stress_drop_scatter": 10,
    "truth.orbits": (BASES["stations"], 1),
    "catalog.random": ({"planet.rate_scale": 40}, True),
    "catalog.min_mw": (RANDOM, 5.5),
    "catalog.aftershocks": (RANDOM | {"catalog.min_mw": 6}, True),
    "catalog.near_min_mw": (RANDOM | BASES["stations"], 4.5),
    "catalog.near_km": (RANDOM | BASES["stations"] | {"catalog.near_min_mw": 4.5}, 300),
    "catalog.file": "quakes.csv",
    "catalog.date_order": (
        {"catalog.file": "dates.csv", "catalog.date_order": "day-first"},
        "month-first",
    ),
    "analysis.method": (BASES["stations"], "network"),
    "analysis.periods_s": (BASES["stations"], [200, 400]),
    "analysis.interior_recovery": True,
    "analysis.interior": "hot",
    "analysis.planet": {"name": "venus", "interior": "hot"},
    "analysis.phases": ["P", "S"],
    "analysis.lateral_percent": 0.5,
    "analysis.lateral_length_km": 50,
    "quakes[0].time_s": 20e3,
    "quakes[0].latitude_deg": 9,
    "quakes[0].longitude_deg": 9,
    "quakes[0].depth_km": 90,
    "quakes[0].mw": 5,
    "quakes.strike_deg": 50,
    "quakes.dip_deg": 89,
    "quakes.rake_deg": 0,
    "quakes.moment_tensor_nm": (
        {"quakes.mw": None, "quakes.moment_tensor_nm": [0, 0, 0, 0, 0, 1e19]},
        [1e19, -1e19, 0, 0, 0, 0],
    ),
    "balloons.altitude_km": 50,
    "balloons.volume_m3": ({"balloons.altitude_km": None, "balloons.volume_m3": 50}, 80),
    "balloons.wander_m_s": 20,
    "balloons.navigation_km": 100,
    "balloons.noise.turbulence_share": ({"balloons.altitude_km": 45}, 0),
    "balloons.noise.convection_gain": ({"balloons.altitude_km": 45}, 1),
    "balloons.tether_m": [50, 100, 150],
    "balloons.control.day_km": (CYCLE | {"balloons.longitude_deg": 170}, 61),
    "balloons.control.night_km": (CYCLE, 50),
    "balloons.control.sink_m_s": (CYCLE, 2),
    "balloons.control.climb_m_s": (ORDERED, 2),
    "balloons.control.schedule.day": (ORDERED, 1),
    "balloons.control.schedule.altitude_km": (ORDERED, 51),
    **{
        f"balloons.power.{key}": (POWER | {"balloons.power.duty": 0.9}, value)
        for key, value in (
            *(("solar_w", 90), ("battery_wh", 900), ("sleep_w", 0), ("listen_w", 50)),
            *(("transmit_w", 50), ("duty", 0.2), ("cycle_hours", 5)),
        )
    },
    **{
        f"imagers.{key}": value
        for key, value in (
            *(("release_days", 0.3), ("lifetime_days", 0.3), ("glows", ["night"])),
            *(("view_deg", 40), ("pixel_km", 40), ("frame_hz", 100), ("bin_pixels", 6)),
            *(("bins_across", 1), ("patches", 9), ("max_latitude_deg", 20), ("rate_hz", 0.2)),
            *(("daily_mbit", 20), ("night.sensitivity", "derived"), ("day.sensitivity", 0.01)),
            *(
                (f"{glow}.{key}_percent", 100)
                for glow in ("night", "day")
                for key in ("noise", "background")
            ),
        )
    },
    "imagers.orbiter": ({"orbiters": [{"periapsis_km": 4e4}, {"periapsis_km": 3e4}]}, 1),
    "layout.imagers": (BASES["imagers"] | {"layout.count": 3}, 0),
    "stations.sensor": "barometer",
    "landers.components": 1,
    "layout.count": 5,
    **{f"layout.{kind}": (MIX, 4) for kind in KINDS},
    "layout.latitude_deg": (LAYOUT, 30),
    "layout.longitude_deg": (LAYOUT, 0),
    "layout.spread_deg": (LAYOUT, 5),
    "layout.release_interval_days": (LAYOUT, 0.3),
    "orbiters.periapsis_km": 5000,
    "orbiters.apoapsis_km": 9000,
    **{
        f"orbiters.{angle}_deg": 80
        for angle in ("inclination", "node", "periapsis_argument", "mean_anomaly")
    },
    "commands.stop": "tau-c",
    "commands.stop_limit": (STOP, 1e-3),
    "commands.stop_window_s": (STOP, 100),
    "commands.cross_trigger": True,
    "commands.cross_check": (CROSS | {"landers.noise.bursts_per_hour": 20}, True),
    "commands.delay_s": (CROSS, 20),
}
for kind, noise, loud, band_hz in (
    ("balloons", "ground-pressure", 1e3, [0.2, 0.4]),
    ("stations", "earth-high", 1e-2, [0.2, 0.4]),
    ("landers", "venus-wind", 1e-2, [0.3, 1]),
):
    fires = {"trigger.method": "sta-lta", "trigger.level": 4}
    ordered = fires | {"trigger.changes": [{"day": 0.3, "level": 1e3}]}
    battery = fires | {"link.energy_wh": 1, "link.transmit_w": 5}
    buffered = fires | {"link.buffer_s": 500}
    own = {
        "name": ({}, "Z9"),
        "latitude_deg": ({}, 3),
        "longitude_deg": ({}, 3),
        "release_days": ({}, 0.3),
        "lifetime_days": ({}, 0.3),
        "noise.model": ({}, noise),
        "noise.file": ({}, "noise.csv"),
        "noise.scale": ({}, 300),
        "noise.bursts_per_hour": (fires, 100),
        "noise.day_gain": ({f"{kind}.longitude_deg": 170, "quakes.longitude_deg": 171}, 1000),
        "noise.gustiness": ({}, 3),
        "instrument.rate_hz": ({}, 10 if kind == "landers" else 0.2),
        "instrument.low_corner_hz": ({"instrument.self_noise": loud * 1e-6}, 50),
        "instrument.self_noise": ({}, loud),
        "instrument.full_scale": ({"instrument.bits": 4}, loud),
        "instrument.bits": ({"instrument.full_scale": loud}, 4),
        "instrument.clock_drift_s_day": ({}, 30),
        "instrument.gaps_per_day": ({}, 300),
        "instrument.gap_s": ({"instrument.gaps_per_day": 20}, 2e4),
        "trigger.method": (fires | {"trigger.level": 30}, "segmented"),
        "trigger.level": (fires, 1e3),
        "trigger.band_hz": (fires | {"noise.bursts_per_hour": 5}, band_hz),
        "trigger.window_s": (fires | {"trigger.sta_s": 5, "trigger.window_s": 200}, 10),
        "trigger.sta_s": (fires | {"trigger.window_s": 200}, 150),
        "trigger.transmit_s": (fires, 50),
        "trigger.min_interval_s": (fires, 1e6),
        "trigger.glitch_wait_s": (fires, 40),
        "trigger.changes.day": (ordered, 0),
        "trigger.changes.level": (ordered, 4),
        "link.transmit_hours": (fires, 0.05),
        "link.energy_wh": (battery, 0.3),
        "link.transmit_w": (battery, 20),
        "link.listen_w": (battery, 0.1),
        "link.bit_rate_bps": (buffered, 5),
        "link.buffer_s": (fires, 500),
        "link.storage_mbit": (fires, 1),
        "link.daily_mbit": ({"link.elevation_deg": 5}, 0.2),
        "link.pre_trigger_s": (buffered, 400),
        "link.elevation_deg": (fires | ORBITER, 60),
    }
    for key, (needs, value) in own.items():
        plain = ("orbiters", "quakes", kind)
        needs = {k if k.startswith(plain) else f"{kind}.{k}": v for k, v in needs.items()}
        TRIALS[f"{kind}{'[0]' * (key == 'name')}.{key}"] = needs, value

# These only name things, choose the forecast, or say what is refused.
LABELS = {"balloons.max_temperature_k", "format_version", "title", "fidelity", "planet.label"}
REFUSED = {
    "surface_sources": [{"latitude_deg": 0, "longitude_deg": 0, "yield_t": 1, "time_s": 0}],
    "rupture": {},
}


def scenario(kind, changes):
    return load_scenario("venus-balloons", SHORT | BASES[kind] | changes)


def test_every_key_is_tried_or_warned_of_or_refused():
    # The planet that the analysis is told of is one key, with the same table as `planet`.
    every = [key for key in keys_of(Scenario) if not key.startswith("analysis.planet.")]
    leaves = {key for key in every if not any(other.startswith(f"{key}.") for other in every)}
    warned = set(unused_keys(scenario("balloons", {})))
    tried = {key.replace("[0]", "") for key in TRIALS}
    left = {key for key in leaves - tried - warned - LABELS if key.split(".")[0] not in REFUSED}
    assert left == set() and tried | warned <= leaves
    for key, value in REFUSED.items():
        with pytest.raises(InputError, match=f"{key} needs the fidelity 'waveforms'"):
            scenario("balloons", {key: value})


@pytest.mark.validation
def test_each_key_that_is_tried_changes_the_forecast(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)

    @cache
    def forecast(text):
        summary, groups, _ = fly(Mission(Scenario.model_validate_json(text)))
        shown = [own for name, own in groups.items() if name.startswith(("picks", "link"))]
        return to_json(summary), [str(own.to_dict()) for own in shown]

    same = []
    for key, trial in TRIALS.items():
        needs, value = trial if isinstance(trial, tuple) else ({}, trial)
        kind = next((kind for kind in BASES if key.startswith(kind)), "balloons")
        if key.startswith(("orbiters", "commands")):
            kind, needs = "landers", (ORBITER if key.startswith("orbiters") else {}) | needs
        one, other = (scenario(kind, needs | own).model_dump_json() for own in ({}, {key: value}))
        same += [key] * (forecast(one) == forecast(other))
    assert same == []


def test_an_unused_key_is_warned_of_and_cannot_be_swept(caplog):
    with caplog.at_level(logging.WARNING):
        scenario("balloons", {})
        assert not caplog.text
        scenario("balloons", {"analysis.likelihood": "l1"})
    assert "does not use analysis.likelihood" in caplog.text
    varied = {"design": {"keys": {"analysis.likelihood": ["l1", "student"]}}}
    for command in (sweep, estimate_study):
        with pytest.raises(InputError, match=r"analysis\.likelihood is varied, but the fidelity"):
            command(load_study("venus-network-size", varied))
    estimate_study(load_study("venus-network-size", varied | {"fidelity": "waveforms"}))


def test_a_digitizer_that_would_clip_is_warned_of(caplog):
    # The balloons bob by about 10 m, in a gradient of 8 Pa/m.
    with caplog.at_level(logging.WARNING):
        scenario("balloons", {"balloons.instrument.full_scale": 2000})
        assert not caplog.text
        scenario("balloons", {"balloons.instrument.full_scale": 50})
    assert "it will clip" in caplog.text
