"""Speed, as ratios to baselines timed in the same run. Run with `make bench`."""

import json
import os
import resource
import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import disba
import numpy as np
import xarray as xr
from obspy.signal.filter import bandpass
from obspy.signal.trigger import recursive_sta_lta
from scipy import fft

from quakesonde.formats import read_picks
from quakesonde.invert import (
    ModelError,
    TriggerSettings,
    default_prior,
    invert,
    invert_interior,
    make_picks,
)
from quakesonde.invert.detect.onboard import METHODS, StreamingTrigger
from quakesonde.invert.locate import can_locate
from quakesonde.invert.locate.observations import epicentre_frame, make_rows
from quakesonde.invert.picks import by_event, list_picks
from quakesonde.invert.structure.likelihood import JointLikelihood
from quakesonde.planets import acoustic_rays, builtin_planet
from quakesonde.planets.parallel import serial
from quakesonde.scenarios.forecast import forecast
from quakesonde.scenarios.spec import Mission, load_scenario
from quakesonde.sim import synthesize
from quakesonde.sim.recorder import Recorder

EARTH = builtin_planet("earth")
ALTITUDES_KM = [18.545, 18.727, 18.743, 18.702]


def seconds(call: Callable[[], object], number: int) -> float:
    call()
    return min(timeit.repeat(call, number=number, repeat=9)) / number


def yardstick_s() -> float:
    """One group dispersion curve by disba: 20 periods on 7 layers."""
    vs = np.array([2, 3.4, 3.9, 4.3, 4.4, 5.2, 6.2])
    thickness = np.array([2.0, 12, 20, 50, 250, 250, 0])
    solver = disba.GroupDispersion(thickness, 1.75 * vs, vs, 0.77 + 0.302 * 1.75 * vs)
    return seconds(partial(solver, np.geomspace(7, 180, 20)), 50)


def seismogram() -> None:
    tensor, spectra = [1e18, -1e18, 0, 3e17, 2e17, 5e17], np.ones((3, 5401), complex)
    where = {"depth_km": 15, "distance_deg": 75, "azimuth_deg": 60}
    make = partial(
        synthesize, EARTH, moment_tensor_nm=tensor, duration_s=21_600, rate_hz=0.5, **where
    )
    ours, baseline = (
        seconds(partial(make, waves="fundamental"), 20),
        seconds(partial(fft.irfft, spectra), 200),
    )
    print(f"6-hour seismogram: {1e3 * ours:.2f} ms, {ours / baseline:.1f} times its 3 inverse FFTs")


def rough_seismogram() -> None:
    """Whole records of the same 60 quakes, with their paths, over three orbits."""
    for name in ("venus-balloons", "mars-single-station"):
        times = []
        for roughness in (0, 1):
            keys = {"truth.roughness": roughness, "mission.duration_days": 60}
            mission = Mission(load_scenario(name, keys | {"planet.rate_scale": 10}))
            world = mission.world()
            recorder = Recorder(world, mission.platforms[0], mission.epoch, None)
            make = recorder.signals.make_waveform
            times.append(seconds(lambda make=make: [make(i) for i in range(60)], 1) / 60)
        print(f"{name}: a rough seismogram takes {times[1] / times[0]:.2f} times a smooth one")


def triggers() -> None:
    samples = np.random.default_rng(0).standard_normal(2_000_000)
    baseline = seconds(partial(recursive_sta_lta, samples, 15, 200), 3)
    filtered = baseline + seconds(partial(bandpass, samples, 2, 8, 20, 2), 3)
    for method in METHODS:
        ratios = []
        for band_hz, theirs in (((0, 0), baseline), ((2, 8), filtered)):
            settings = TriggerSettings(method, 1e3, band_hz).resolved(20, (2, 8))
            ratios.append(
                seconds(partial(StreamingTrigger(settings, 20).push, samples), 3) / theirs
            )
        print(f"{method}: {ratios[0]:.2f} of ObsPy's time; {ratios[1]:.2f}, if both filter first")


def rays() -> None:
    angles = np.linspace(1, 45, 100)
    each_s = seconds(partial(acoustic_rays, EARTH, 90, angles), 3) / angles.size
    print(f"a ray with two bounces: {1e3 * each_s:.2f} ms, {each_s / yardstick_s():.2f} yardstick")


def likelihood_s(result: xr.DataTree, events: int) -> float:
    """One evaluation on posterior models, with the quake repeated as this many events."""
    draws = (
        result["posterior"].to_dataset().stack(sample=("chain", "draw")).transpose("sample", ...)
    )
    draws = draws.isel(sample=slice(None, None, 20))
    models = np.hstack([draws[name] for name in ("vs_km_s", "poisson", "thickness_km")])
    sources = np.array([draws[name] for name in ("latitude_deg", "longitude_deg", "depth_km")])
    records = make_rows(list_picks(result["observed_data"].to_dataset()), EARTH, 0)
    frames = np.array([epicentre_frame(0, 0)] * events)
    target = JointLikelihood([records] * events, frames, EARTH, default_prior(EARTH), ModelError())
    sources = np.repeat(sources, events, axis=2)
    vectors = target.pack(models, sources, 0 * sources[0])
    notes = np.zeros((len(vectors), target.note_owner.size))
    taken = seconds(partial(target.evaluate, vectors, notes, True), 3) / len(vectors)
    assert np.isfinite(notes).all()
    return taken


def command_cpu_s(*arguments: str) -> tuple[float, str]:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    output = subprocess.check_output(
        [sys.executable, "-m", "quakesonde.cli", *arguments], text=True
    )
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, output


def inversion(path: Path) -> None:
    result, unit_s = invert(read_picks(path, ALTITUDES_KM), EARTH), yardstick_s()
    one, ten, hundred = (likelihood_s(result, events) for events in (1, 10, 100))
    print(f"yardstick: {1e6 * unit_s:.0f} µs")
    print(f"one likelihood: {1e6 * one:.1f} µs, 1/{unit_s / one:.0f} yardstick")
    print(
        f"each further quake: {1e6 * (ten - one) / 9:.1f} µs up to 10, "
        f"{1e6 * (hundred - ten) / 90:.1f} µs up to 100"
    )
    costs = []
    for seed in range(11):
        options = (
            f"--altitude-km={','.join(map(str, ALTITUDES_KM))}",
            f"--seed={seed}",
            "--json",
            "-q",
        )
        cpu_s, output = command_cpu_s("invert", str(path), *options)
        costs.append(cpu_s / json.loads(output)["ess_min"] / unit_s)
    print(
        f"invert: {np.median(costs):.0f} yardsticks per effective sample (seeds: {np.round(costs)})"
    )


def interior(counts: tuple[int, ...] = (40, 400)) -> None:
    """The whole inversion of missions, on a forecast's picks. The first makes its tables."""
    changes = {"fidelity": "arrivals", "analysis.interior_recovery": False, "planet.rate_scale": 12}
    changes |= {"mission.duration_days": 300, "catalog.min_mw": 5.6}
    mission = Mission(load_scenario("venus-balloons", changes))
    picks = forecast(mission, mission.world(), whole=True, rate=False, most=1).groups["picks"]
    events = [own for own in by_event(list_picks(picks)).values() if can_locate(own)]
    unit_s, venus = yardstick_s(), builtin_planet("venus")
    for count in (counts[0], *counts):
        table, began = (
            make_picks(pick for own in events[:count] for pick in own),
            time.process_time(),
        )
        with serial():
            converged = bool(invert_interior(table, venus).attrs["converged"])
        cost = (time.process_time() - began) / unit_s
        print(f"{min(count, len(events))} quakes: {cost:,.0f} yardsticks, {converged=}", flush=True)


if __name__ == "__main__":
    print(f"--help: {command_cpu_s('--help')[0]:.2f} s")
    seismogram()
    rough_seismogram()
    triggers()
    rays()
    interior()
    if not (root := os.environ.get("QUAKESONDE_REFERENCE_DATA")):
        sys.exit("Set QUAKESONDE_REFERENCE_DATA to time the inversion of the Flores picks.")
    inversion(Path(root, "flores/Summary_inversion_picks_strateole2.csv"))
