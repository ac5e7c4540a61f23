"""The time and memory of `analyze` on one day and on twelve. Run with `make bench`."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

from speed import yardstick_s

_AIM_YARDSTICKS = 60_000
# A child starts with its parent's peak, so a bare interpreter stands between and reports it.
_WATCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), usage.ru_utime + usage.ru_stime)
"""


def analyze(days: list[Path]) -> tuple[int, float, float, float]:
    """The command's count of events, its peak memory in MB, and its seconds of wall and CPU."""
    files = [day / "record.mseed" for day in days]
    options = "--inventory", days[0] / "stations.xml", "--json", "--quiet"
    command = sys.executable, "-m", "quakesonde.cli", "analyze", *files, *options
    start_s = time.perf_counter()
    output = subprocess.check_output([sys.executable, "-c", _WATCHER, *command], text=True)
    wall_s = time.perf_counter() - start_s
    document, usage = output.rstrip().rsplit("\n", 1)
    memory_mb, cpu_s = map(float, usage.split())
    return len(json.loads(document)["events"]), memory_mb, wall_s, cpu_s


if __name__ == "__main__":
    if not (root := os.environ.get("QUAKESONDE_REFERENCE_DATA")):
        sys.exit("Set QUAKESONDE_REFERENCE_DATA to analyse the twelve days of real/continuous.")
    folders = sorted(Path(root, "real/continuous").iterdir())
    # The first run compiles the kernels, which takes time and memory of its own.
    analyze(folders)
    for chosen in (folders[:1], folders):
        events, memory_mb, wall_s, cpu_s = analyze(chosen)
        unit_s = yardstick_s()
        print(
            f"days: {len(chosen)}, events: {events}, peak memory: {memory_mb:.0f} MB, "
            f"wall: {wall_s:.1f} s or {wall_s / unit_s:,.0f} yardsticks, "
            f"CPU: {cpu_s / unit_s:,.0f} yardsticks"
        )
    print(f"The aim for twelve days is {_AIM_YARDSTICKS:,} yardsticks, and the memory of one.")
