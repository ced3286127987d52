"""`make bench`: the speed and memory targets, as ratios measured in one run on one thread.

Name some of the functions in BENCHMARKS on the command line to run only those.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import baselines
import numpy as np
from measure import Row, at_least, at_most, best_usage, fastest, for_scale, usage

from twotier.agents import MetricScheduler, Scheduler, Slot, User
from twotier.experiments import Scenario, run, sweep

STATIONS, USERS = np.split(np.random.default_rng(0).random((369, 2)) * 3000, [69])
SUBCHANNELS, SLOTS, BASELINE_SLOTS = 50, 2000, 200


class OwnMetric(MetricScheduler):
    fairness: float = 0.9

    def metric(self, user: User) -> float:
        return user.rate / user.average**self.fairness


class PlainPython(Scheduler):
    def schedule(self, slot: Slot) -> np.ndarray:
        return (slot.rates / slot.average[:, None]).argmax(axis=0)


def dense_scenario(folder: Path) -> Scenario:
    for name, places in (("stations", STATIONS), ("users", USERS)):
        np.savetxt(folder / f"{name}.csv", places, delimiter=",", header="x_m,y_m", comments="")
    return Scenario(
        run={"drops": 1, "slots": SLOTS},
        layout={"stations": folder / "stations.csv", "users": folder / "users.csv"},
        spectrum={"subchannels": SUBCHANNELS, "macro_share": 1},
        channel={"coherence_slots": 1},
    )


def summary(scenario: Scenario, values: dict[str, Any] | None = None) -> Any:
    return run(scenario.replace(values or {})).summary


def dense(folder: Path) -> Iterator[Row]:
    scenario, every = dense_scenario(folder), {"channel.faded_interferers": "all"}
    loop = partial(baselines.dense, STATIONS, USERS, SUBCHANNELS, BASELINE_SLOTS)
    jobs = [loop, partial(summary, scenario, every), partial(summary, scenario)]
    numpy, faded, default = np.array([BASELINE_SLOTS, SLOTS, SLOTS]) / fastest(*jobs)
    against = f"slots/s against {numpy:.0f}"
    yield at_least(
        "Dense, every link faded, over NumPy", faded / numpy, 3, f"{faded:.0f} {against}"
    )
    yield at_least("Dense, default, over NumPy", default / numpy, 8, f"{default:.0f} {against}")
    pair = sweep(scenario.replace({"run.drops": 3}), {"channel.faded_interferers": ["all", None]})
    error = abs(pair.compare().set_index("metric").loc["macro_user_bps", "ratio"] - 1)
    yield at_most("Its error in throughput, %", 100 * error, 0.2)
    if find_spec("sionna"):
        import sionna_baseline

        slots = BASELINE_SLOTS // 4
        job = partial(sionna_baseline.dense, STATIONS, USERS, SUBCHANNELS, slots)
        theirs, ours = np.array([slots, SLOTS]) / fastest(job, jobs[1], rounds=3)
        yield for_scale(
            "Dense, every link faded, over Sionna", ours / theirs, f"{theirs:.0f} slots/s"
        )


def proportional_fair(_: Path) -> Iterator[Row]:
    drops = 250
    scenario = Scenario(
        run={"drops": drops, "slots": 8000},
        spectrum={"subchannels": 1, "macro_share": 1},
        macro={"users": 32},
        femto={"per_cell": 0},
    )
    numpy, ours = fastest(partial(baselines.proportional_fair, drops), partial(summary, scenario))
    detail = f"{1e3 * ours / drops:.1f} ms a drop against {1e3 * numpy / drops:.1f}"
    yield at_least("The paper's proportional fair, over NumPy", numpy / ours, 5, detail)


def strategies(folder: Path) -> Iterator[Row]:
    scenario = dense_scenario(folder)
    cases = {
        "Plain Python scheduler": {"macro.scheduler": PlainPython},
        "Packets, light load": {"macro.traffic": {"name": "poisson", "packets_per_s": 50}},
        "Packets, overload": {"macro.traffic": {"name": "poisson", "packets_per_s": 5000}},
        "Jakes fading": {"channel.fading": "jakes", "channel.coherence_slots": None},
    }
    changes = [{}, {"macro.scheduler": OwnMetric}, *cases.values()]
    usual, own, *others = fastest(*(partial(summary, scenario, c) for c in changes), rounds=3)
    yield at_most("Time of a user's metric over pf's", own / usual, 1.5)
    for name, seconds in zip(cases, others, strict=True):
        yield for_scale(
            f"{name}: time over pf's", seconds / usual, f"{SLOTS / seconds:.0f} slots/s"
        )


def area(_: Path) -> Iterator[Row]:
    cases = [
        {"run": {"drops": 1, "slots": 500}, "layout": {"rings": rings, "users_in": "all"}}
        for rings in (2, 8)
    ]
    small, large = best_usage(*cases)
    detail = f"{small.seconds:.2f} s and {large.seconds:.2f} s"
    yield at_most(
        "Time per cell, 217 over 19", large.seconds / small.seconds * 19 / 217, 1.5, detail
    )
    few, many = (one.peak_mb - one.loaded_mb for one in (small, large))
    detail = f"{few:.0f} MB and {many:.0f} MB, above {small.loaded_mb:.0f} MB of libraries"
    yield at_most("Peak memory per cell, 217 over 19", many / few * 19 / 217, 1.5, detail)


def length(_: Path) -> Iterator[Row]:
    short, long = best_usage(*({"run": {"drops": 1, "slots": n}} for n in (5000, 50_000)))
    detail = f"{short.seconds:.2f} s and {long.seconds:.2f} s"
    yield at_most("Time of ten times the slots", long.seconds / short.seconds, 11, detail)
    yield at_most("Their peak memory", long.peak_mb / short.peak_mb, 1.05, f"{long.peak_mb:.0f} MB")


def start_up(folder: Path) -> Iterator[Row]:
    def python(*words: str, **more: Any) -> bytes:
        return subprocess.run(
            [sys.executable, *words], check=True, capture_output=True, **more
        ).stdout

    command = str(Path(sys.executable).with_name("twotier"))
    ours, pandas = fastest(
        partial(python, command, "--help"), partial(python, "-c", "import pandas")
    )
    yield at_most("twotier --help over importing pandas", ours / pandas, 1, f"{ours:.2f} s")
    fresh = os.environ | {"NUMBA_CACHE_DIR": str(folder / "kernels"), "NUMBA_DEBUG_CACHE": "1"}
    first, second = (
        python(command, "run", "--set", "run.drops=1", env=fresh).count(b"data saved")
        for _ in range(2)
    )
    yield at_most("Kernels compiled by a second run", second, 0, f"{first} by the first")


def sweeps(folder: Path) -> Iterator[Row]:
    scenario, grid = Scenario(run={"drops": 10}), {"femto.access_share": [0.1, 0.2, 0.3, 0.5]}
    (trial,) = fastest(partial(sweep, scenario, grid), rounds=1)
    scenario = scenario.replace({"run.drops": round(10 * 60 / trial)})
    seconds = []
    for workers in (1, 2):
        started = time.perf_counter()
        sweep(scenario, grid, workers=workers, out=folder / f"workers-{workers}")
        seconds.append(time.perf_counter() - started)
    detail = f"{seconds[0]:.0f} s and {seconds[1]:.0f} s"
    yield at_least("Two workers over one", seconds[0] / seconds[1], 1.7, detail)
    few, many = (
        usage({"run": {"drops": n, "slots": 20}}, out=str(folder / f"drops-{n}"))
        for n in (100, 1000)
    )
    detail = f"{few.peak_mb:.0f} MB and {many.peak_mb:.0f} MB"
    yield at_most("Peak memory of ten times the drops", many.peak_mb / few.peak_mb, 1.2, detail)


BENCHMARKS = (dense, proportional_fair, strategies, area, length, start_up, sweeps)

if __name__ == "__main__":
    for benchmark in BENCHMARKS:
        if benchmark.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as scratch:
                for what, ratio, target, met, detail in benchmark(Path(scratch)):
                    verdict = {True: "met", False: "MISSED", None: ""}[met]
                    print(f"{what:<44}{ratio:>7.3g}  {target:<7}{verdict:<8}{detail}", flush=True)
