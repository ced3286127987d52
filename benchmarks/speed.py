"""`make bench`: the speed and memory targets, as ratios measured in one run on one thread.

Name some of the functions in BENCHMARKS on the command line to run only those.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
os.environ.update(TWOTIER_THREADS="1")

import platform
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from unittest.mock import patch

import baselines
import numpy as np
from channel import channel
from learning import learning
from measure import Row, at_least, at_most, best_usage, fastest, for_scale, usage
from moving import handover, moving_rows
from places import places
from tiers import tiers
from uplink import uplink, uplink_area
from workloads import SLOTS, STATIONS, SUBCHANNELS, USERS, dense_scenario, summary

from twotier.agents import MetricScheduler, Process, Scheduler, Slot, User
from twotier.des import Drop
from twotier.experiments import Scenario, ScenarioWarning, sweep

BASELINE_SLOTS = 200
PARIS = Path(__file__).parents[2] / "shared" / "sites" / "paris_antennes_relais.csv"
"""The city of Paris's open list of relay antennas. Its row is left out where it is missing."""
AVX2 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+sse4.2,+avx,+avx2,+fma,+bmi,+bmi2,+popcnt",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
}


class OwnMetric(MetricScheduler):
    fairness: float = 0.9

    def metric(self, user: User) -> float:
        return user.rate / user.average**self.fairness


class PlainPython(Scheduler):
    def schedule(self, slot: Slot) -> np.ndarray:
        return (slot.rates / slot.average[:, None]).argmax(axis=0)


def dense(folder: Path) -> Iterator[Row]:
    scenario, every = dense_scenario(folder), {"channel.faded_interferers": "all"}
    loop = partial(baselines.dense, STATIONS, USERS, SUBCHANNELS, BASELINE_SLOTS)
    jobs = [loop, partial(summary, scenario, every), partial(summary, scenario)]
    numpy, faded, default = np.array([BASELINE_SLOTS, SLOTS, SLOTS]) / fastest(*jobs)
    against = f"slots/s against {numpy:.0f}"
    yield at_least(
        "Dense, every link faded, over NumPy", faded / numpy, 10, f"{faded:.0f} {against}"
    )
    yield at_least("Dense, default, over NumPy", default / numpy, 25, f"{default:.0f} {against}")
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
    yield at_least("The paper's proportional fair, over NumPy", numpy / ours, 10, detail)


def strategies(folder: Path) -> Iterator[Row]:
    scenario = dense_scenario(folder)
    light, heavy = ({"name": "poisson", "packets_per_s": rate} for rate in (50, 5000))
    link = {"report_slots": 5, "delay_slots": 4, "target_bler": 0.1, "harq_attempts": 4}
    cases = {
        "A user's metric": (1.5, {"macro.scheduler": OwnMetric}),
        "Plain Python scheduler": (4.5, {"macro.scheduler": PlainPython}),
        "Packets, light load": (2, {"macro.traffic": light}),
        "Packets, overload": (2.5, {"macro.traffic": heavy}),
        "Jakes fading": (2.5, {"channel.fading": "jakes", "channel.coherence_slots": None}),
        "Old reports": (2.5, {"link": {"feedback": "reported", **link}}),
    }
    changes = [{}, *(values for _, values in cases.values())]
    usual, *others = fastest(*(partial(summary, scenario, c) for c in changes), rounds=3)
    for (name, (target, _)), seconds in zip(cases.items(), others, strict=True):
        detail = f"{SLOTS / seconds:.0f} slots/s"
        yield at_most(f"{name}: time over pf's", seconds / usual, target, detail)


def coverage(folder: Path) -> Iterator[Row]:
    """What sampling every user's SINR costs. No key turns it off, so it is made 64 times rarer."""
    job = partial(summary, dense_scenario(folder))
    usual, rare = fastest(job, patch("twotier.des.configure._SAMPLE_SHIFT", 10)(job), rounds=20)
    yield at_most("Sampling for coverage_probability: time over none", usual / rare, 1.05)


class Flicker(Process):
    def run(self, drop: Drop) -> Iterator[Any]:
        station = next(s for s in drop.stations if s.tier == "femto")
        while True:
            station.power_dbm = 20 - drop.slot % 2
            yield drop.env.timeout(1)


def reacting(_: Path) -> Iterator[Row]:
    scenario = Scenario(run={"slots": 5000})

    def stepped() -> None:
        drop = Drop(scenario)
        for _ in range(scenario.run.slots):
            drop.advance(1)
            assert drop.stations[0].served_bits >= 0

    flickering = scenario.replace({"run.processes": [Flicker]})
    jobs = [lambda: Drop(scenario).advance(), stepped, lambda: Drop(flickering).advance()]
    batched, *others = fastest(*jobs, rounds=3)
    names = ("A reading in every slot", "A change of power in every slot")
    for name, seconds in zip(names, others, strict=True):
        detail = f"{5000 / seconds:.0f} slots/s against {5000 / batched:.0f}"
        yield at_most(f"{name}: time over batched", seconds / batched, 4, detail)


def moving(folder: Path) -> Iterator[Row]:
    return moving_rows(dense_scenario(folder))


def threads(_: Path) -> Iterator[Row]:
    scenario = Scenario(run={"slots": 2000}, layout={"rings": 3, "users_in": "all"})
    tables = {}

    def job(count: int) -> None:
        drop = Drop(scenario, threads=count)
        drop.advance()
        tables[count] = drop.tables()

    one, two = fastest(partial(job, 1), partial(job, 2), rounds=2)
    assert all(table.equals(tables[2][name]) for name, table in tables[1].items())
    yield at_least(
        "One drop on two threads, over one", one / two, 1.6, f"{one:.1f} s and {two:.1f} s"
    )


def city(_: Path) -> Iterator[Row]:
    if PARIS.is_file():
        layout = {"stations": str(PARIS), "users_per_cell": 10}
        used = usage({"run": {"drops": 1, "slots": 1000}, "layout": layout})
        detail = f"{used.peak_mb:.0f} MB at the peak, with {used.loaded_mb:.0f} MB of libraries"
        yield for_scale("Paris, 10 users a station, 1,000 slots: seconds", used.seconds, detail)


def avx2(_: Path) -> Iterator[Row]:
    """The dense rows again, as most laptops would run them."""
    if platform.machine() == "x86_64":
        print("With AVX2 alone:", flush=True)
        subprocess.run([sys.executable, __file__, "dense"], env=os.environ | AVX2, check=True)
    yield from ()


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
    cache, written = folder / "kernels", []
    for _ in range(2):
        python(command, "run", "--set", "run.drops=1", env=os.environ | {"NUMBA_CACHE_DIR": cache})
        written.append({(file, file.stat().st_mtime_ns) for file in cache.rglob("*.nbc")})
    first, second = len(written[0]), len(written[1] - written[0])
    assert first, "the first run wrote no kernel"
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


BENCHMARKS = (
    *(dense, proportional_fair, strategies, coverage, reacting, moving, threads, city),
    *(tiers, channel, uplink, uplink_area, handover),
    *(learning, area, places, length, start_up, sweeps, avx2),
)

if __name__ == "__main__":
    warnings.simplefilter("ignore", ScenarioWarning)
    for benchmark in BENCHMARKS:
        if benchmark.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as scratch:
                for what, ratio, target, met, detail in benchmark(Path(scratch)):
                    verdict = {True: "met", False: "MISSED", None: ""}[met]
                    print(f"{what:<66}{ratio:>7.3g}  {target:<7}{verdict:<8}{detail}", flush=True)
