"""How often each kind of 95% interval covers the truth, for docs/validation.md.

Each network is run once with many drops, whose figure stands for the truth. A trial draws a few of
those drops at random, and finds its intervals as a result of only those drops would.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np

from twotier.experiments import Result, Scenario, sweep
from twotier.experiments.results import percentiles
from twotier.experiments.results.statistics import Figure, over_drops

DROPS, TRIALS, SIZES = 2000, 1000, (5, 20, 100)
CELL = Scenario(
    run={"drops": DROPS, "slots": 300, "slot_s": 1e-3},
    spectrum={"subchannels": 8, "macro_share": 1},
    layout={"rings": 1},
    macro={"users": 10},
    femto={"per_cell": 0},
    channel={"coherence_slots": 1},
    rates={"model": "shannon"},
    record={"stations": False, "users": False},
)
SCHEDULERS = {"macro.scheduler": ["rr", "pf"]}
PACKETS = {"name": "poisson", "packets_per_s": 50, "packet_bits": 100}
FEMTOCELLS = {"spectrum.macro_share": 0, "macro.users": 0, "femto.per_cell": 10, "run.slots": 20}
NETWORKS = {
    "10 users": (CELL, SCHEDULERS, ["macro_user_bps", "macro_user_p5_bps"]),
    "10 femtocells": (
        CELL.replace(FEMTOCELLS),
        {"femto.access_share": [0.25, 0.5]},
        ["femto_user_bps", "femto_user_p5_bps"],
    ),
    "10 users with packets": (
        CELL.replace({"macro.traffic": PACKETS}),
        SCHEDULERS,
        ["macro_delay_s", "macro_delay_p50_s", "macro_delay_p95_s", "macro_delay_p99_s"],
    ),
}


def estimator(result: Result, point: int, metric: str) -> Callable[[np.ndarray], Figure]:
    """The function that gives a metric over some chosen drops."""
    tier, _, name = metric.partition("_")
    if name not in ("user_p5_bps", "delay_p50_s", "delay_p95_s", "delay_p99_s"):
        drops = {str(n): v.to_numpy() for n, v in result.table("drops", point=point).items()}
        return lambda chosen: over_drops({n: v[chosen] for n, v in drops.items()}, metric)
    share, of_users = int(name.split("_")[1][1:]) / 100, name.startswith("user")
    table = result.table("throughputs" if of_users else "delays", point=point)
    table = table[table["tier"] == tier]
    starts = np.searchsorted(table["drop"], np.arange(DROPS + 1))
    columns = [
        table[n].to_numpy() for n in (["throughput_bps"] if of_users else ["delay_s", "count"])
    ]
    pool = percentiles.of_users if of_users else percentiles.of_packets

    def pooled(chosen: np.ndarray) -> Figure:
        rows = np.concatenate([np.arange(starts[drop], starts[drop + 1]) for drop in chosen])
        drop = np.arange(len(chosen)).repeat(np.diff(starts)[chosen])
        return pool(drop, *(column[rows] for column in columns), share=share, drops=len(chosen))

    return pooled


def coverage(result: Result, metric: str, size: int) -> np.ndarray:
    """Of the baseline's estimate, the paired difference and the paired ratio."""
    base, other = (estimator(result, point, metric) for point in (0, 1))

    def intervals(chosen: np.ndarray) -> np.ndarray:
        baseline = base(chosen)
        return np.array([baseline.estimate(), *other(chosen).against(baseline)])

    truth = intervals(np.arange(DROPS))[:, 0]
    trials = np.random.default_rng(size).integers(DROPS, size=(TRIALS, size))
    found = np.array([intervals(chosen) for chosen in trials])
    return (np.abs(found[..., 0] - truth) <= found[..., 1]).mean(axis=0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, help="a folder that keeps the drops")
    out = parser.parse_args().out
    print("Per cent covered: the estimate / the paired difference / the paired ratio\n")
    print("| Network | Metric |", " | ".join(f"{size} drops" for size in SIZES), "|")
    print("|---" * (2 + len(SIZES)) + "|")
    for network, (scenario, vary, metrics) in NETWORKS.items():
        result = sweep(scenario, vary, out=out and out / network)
        for metric in metrics:
            cells = [
                " / ".join(f"{100 * c:.0f}" for c in coverage(result, metric, n)) for n in SIZES
            ]
            print(f"| {network} | `{metric}` |", " | ".join(cells), "|", flush=True)
