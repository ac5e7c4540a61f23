"""Each script runs in a new interpreter, since a process with other threads is never forked."""

import os
import signal
import subprocess
import sys
import textwrap

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks.")
START = """
import logging, os, signal, threading, time
from quakesonde.planets import InputError
from quakesonde.planets.parallel import pure_map, using
def copies():
    return len(set(pure_map(lambda _: os.getpid(), range(40))) - {os.getpid()})
"""


def started(script):
    command = [sys.executable, "-c", START + textwrap.dedent(script)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, start_new_session=True, **pipes)


def test_copies_give_results_warnings_and_errors_as_one_core_would():
    out, errors = started("""
        def square(number):
            if number % 10 == 9:
                logging.getLogger("quakesonde.sim").warning("%d is loud", number)
            return number**2
        def refuse(number):
            raise InputError(f"{number} is refused")
        with using(2, forks=True):
            print(pure_map(square, range(30)) == [number**2 for number in range(30)], copies() > 0)
            for work in (refuse, os._exit):
                try:
                    pure_map(work, [1, 2])
                except (InputError, OSError) as error:
                    print(error)
            threading.Thread(target=time.sleep, args=[60], daemon=True).start()
            print(copies())
        with using(2):
            print(copies())
    """).communicate(timeout=120)
    assert errors.splitlines() == ["9 is loud", "19 is loud", "29 is loud"]
    died = "A worker has died. It may lack memory: try fewer workers."
    assert out.splitlines() == ["True True", "1 is refused", died, "0", "0"]


@pytest.mark.parametrize(("send", "stop"), [(os.kill, signal.SIGKILL), (os.killpg, signal.SIGINT)])
def test_no_copy_outlives_its_command(send, stop):
    job = started("""
        signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
        def show(stage, done):
            print(done, flush=True)
        try:
            with using(2, forks=True):
                pure_map(time.sleep, [0.05] * 200, show)
        except KeyboardInterrupt:
            print("interrupted")
    """)
    assert job.stdout.readline() and job.stdout.readline()
    send(job.pid, stop)
    # The pipes close only when every process that holds them has ended.
    out, errors = job.communicate(timeout=60)
    assert not errors and "1.0" not in out.split()
    assert ("interrupted" in out) == (stop == signal.SIGINT)


@pytest.mark.validation
def test_an_aerobot_ranges_the_same_quakes_in_copies_as_on_one_core():
    out, _ = started("""
        from quakesonde.scenarios import load_scenario, run
        changes = {"mission.duration_days": 6, "planet.rate_scale": 15, "catalog.min_mw": 5.8}
        scenario = load_scenario("venus-aerobot", changes | {"analysis.interior_recovery": False})
        one, two = (run(scenario, workers=count) for count in (1, 2))
        print(one.summary["events_ranged"] > 1, one.data["picks"].identical(two.data["picks"]))
    """).communicate(timeout=600)
    assert out.split() == ["True", "True"]


@pytest.mark.skipif(os.cpu_count() < 2, reason="One core has none to spare.")
def test_work_done_meanwhile_is_not_done_again_and_a_failure_is_the_commands():
    out, errors = started("""
        import multiprocessing
        from quakesonde.planets.spare import collect, meanwhile, once
        def whose():
            logging.getLogger("quakesonde.sim").warning("loud")
            return os.getpid()
        def work():
            logging.getLogger("quakesonde.sim").warning("before")
            once("first", whose)
            once("second", lambda: 1 / 0)
        for count in (len(os.sched_getaffinity(0)), 1):
            with using(count), meanwhile(work):
                for copy in multiprocessing.active_children():
                    copy.join()
                collect()
                print([once(key, whose) == os.getpid() for key in ("first", "second")])
        with using(len(os.sched_getaffinity(0))), meanwhile(lambda: time.sleep(600)):
            collect()
    """).communicate(timeout=120)
    assert out.splitlines() == ["[False, True]", "[True, True]"]
    assert errors.splitlines() == ["loud"] * 4
