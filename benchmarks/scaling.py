"""How sweeps and datasets scale with the work and with the workers. Run with `make bench`."""

import argparse
import logging
import tempfile
import threading
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import psutil
from speed import yardstick_s

from quakesonde.scenarios import dataset, load_scenario, load_study, sweep


def measure(work: Callable[..., int], stage: str) -> tuple[float, float, str]:
    """Items a second once the workers are warm, and from start to end; and the peak memory."""
    marks, peaks, done = [], np.zeros(2), threading.Event()

    def watch() -> None:
        own = psutil.Process()
        while not done.wait(0.2):
            try:
                workers = max((child.memory_info().rss for child in own.children(True)), default=0)
            except psutil.NoSuchProcess:
                continue  # It has finished.
            np.maximum(peaks, [own.memory_info().rss, workers], out=peaks)

    def note(name: str, share: float) -> None:
        if name == stage and share >= 0.3:
            marks.append((share, time.perf_counter()))

    threading.Thread(target=watch, daemon=True).start()
    start_s = time.perf_counter()
    count = work(progress=note)
    whole_s = time.perf_counter() - start_s
    done.set()
    share, warm_s = np.subtract(marks[-1], marks[0])
    memory = "{:.0f} MB in the command and {:.0f} MB in a worker".format(*peaks / 2**20)
    return count * share / warm_s, count / whole_s, memory


def fly(missions: int, workers: int, **options: object) -> int:
    changes = {"design": {}, "nature": {}, "realizations": missions}
    study = load_study("venus-network-size", changes)
    return sweep(study, workers=workers, **options).summary["missions"]


def write(layout: str, events: int, workers: int, **options: object) -> int:
    with tempfile.TemporaryDirectory() as folder:
        options |= {"format": layout, "events": events, "workers": workers}
        return dataset(load_scenario("venus-balloons"), folder, **options)["traces"]


def report(title: str, work: Callable[..., int], stage: str, unit_s: float) -> None:
    warm, whole, memory = measure(work, stage)
    print(
        f"{title}: {warm:.1f} a second, or {1 / warm / unit_s:.1f} yardsticks each; {whole:.1f} "
        f"with starting and writing; {memory}",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["sweep", "dataset"])
    only, unit_s = parser.parse_args().only, yardstick_s()
    logging.disable(logging.WARNING)
    for missions, workers in ((150, 1), (1500, 1), (1500, 2)) if only != "dataset" else ():
        title = f"{missions} missions on {workers} workers"
        report(title, partial(fly, missions, workers), "Flying", unit_s)
    cases = (("mseed", 1000, 1), ("seisbench", 1000, 1), ("seisbench", 10_000, 2))
    for layout, events, workers in cases if only != "sweep" else ():
        title = f"{layout} windows of {events} events on {workers} workers"
        report(title, partial(write, layout, events, workers), "Simulating", unit_s)
