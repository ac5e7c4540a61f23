"""The wall time and memory of whole commands, with their reports. Run with `make bench`."""

import argparse
import logging
import os
import subprocess
import sys
import tempfile
import time

import numpy as np
from speed import yardstick_s

from quakesonde.planets.parallel import plain_algebra, serial
from quakesonde.scenarios import load_scenario
from quakesonde.scenarios.run import fly
from quakesonde.scenarios.spec import Mission

SWEEP = "sweep venus-network-size --set realizations=16"
COMMANDS = {
    "balloons": "run venus-balloons --workers 2",
    "balloons-alone": "run venus-balloons --workers 1",
    "mars": "run mars-single-station --workers 2",
    "landers": "run venus-landers --workers 2",
    "aerobot": "run venus-aerobot --workers 2",
    "airglow": "run venus-airglow --workers 2",
    "sweep": f"{SWEEP} --workers 2",
    "sweep-alone": f"{SWEEP} --workers 1",
    "long": "run venus-balloons --workers 2 --set mission.duration_days=1200",
}


def measure(line: str, **environment: str) -> tuple[float, float]:
    """Seconds, and the peak MB of the largest process."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "quakesonde.cli", *line.split(), "-qo", folder]
        began = time.perf_counter()
        job = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=os.environ | environment)
        _, job.returncode, usage = os.wait4(job.pid, 0)
        if job.returncode:
            sys.exit(f"quakesonde {line} failed.")
        return time.perf_counter() - began, usage.ru_maxrss / 1024


def first_run(unit_s: float) -> None:
    """A few days of the demo use all of its kernels and tables."""
    line = "run venus-balloons --set mission.duration_days=10"
    with tempfile.TemporaryDirectory() as kernels, tempfile.TemporaryDirectory() as tables:
        cold_s, compiling_s, warm_s = (
            measure(line, NUMBA_CACHE_DIR=f"{kernels}/{name}", QUAKESONDE_CACHE=tables)[0]
            for name in ("first", "second", "second")
        )
    print(
        f"Compiling adds {(compiling_s - warm_s) / unit_s:,.0f} yardsticks to the first run, and",
        f"making the tables {(cold_s - compiling_s) / unit_s:,.0f} more.",
    )


def forecast(unit_s: float) -> None:
    logging.disable(logging.WARNING)
    times_s = []
    for seed in 2 * list(range(1, 13)):
        scenario = load_scenario("venus-balloons", {"fidelity": "arrivals", "seed": seed})
        began = time.perf_counter()
        with serial(), plain_algebra():
            fly(Mission(scenario), whole=False)
        times_s.append(time.perf_counter() - began)
    print(f"A forecast of venus-balloons: {np.median(times_s[12:]) / unit_s:.0f} yardsticks.")


if __name__ == "__main__":
    choices = ["first", "forecast", *COMMANDS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=choices, default=choices)
    chosen, unit_s = parser.parse_args().only, yardstick_s()
    print(f"The yardstick is {1e3 * unit_s:.2f} ms.")
    for name in chosen:
        if name in COMMANDS:
            # A first run fills the caches. A shorter one would try fewer of the family's members.
            measure(COMMANDS["balloons" if name in ("long", "balloons-alone") else name])
            taken_s, peak_mb = measure(COMMANDS[name])
            cost = f"{taken_s:.0f} s, {taken_s / unit_s:,.0f} yardsticks, {peak_mb:.0f} MB"
            print(f"{COMMANDS[name]}: {cost}", flush=True)
        else:
            {"first": first_run, "forecast": forecast}[name](unit_s)
