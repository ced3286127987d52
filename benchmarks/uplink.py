"""The uplink's speed against a NumPy loop, and its cost per cell as the area grows."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from baselines import WINDOW, members_of, mqam
from measure import Row, at_least, at_most, best_usage, fastest, for_scale
from numpy.typing import NDArray
from workloads import SLOTS, STATIONS, SUBCHANNELS, USERS, dense_scenario, summary

BASELINE_SLOTS, MEMORY_SLOTS = 200, 16


def numpy_uplink(stations: NDArray, users: NDArray, subchannels: int, slots: int) -> float:
    """The dense uplink as a user would write it, in float32. Gives the mean rate.

    Proportional fair ranks this slot's wanted signal over the recent mean interference. Only the
    links that carry a signal are faded: each user's own, and those of the granted users.
    """
    rng = np.random.default_rng(0)
    distance = np.maximum(np.linalg.norm(users[:, None] - stations, axis=2), 1)
    gains = 1e8 * distance**-4 * 10 ** (0.8 * rng.standard_normal(distance.shape))
    receivers, serving = np.unique(gains.argmax(axis=1), return_inverse=True)
    gains, members = gains[:, receivers].astype(np.float32), members_of(serving)
    own = gains[np.arange(len(users)), serving, None]
    gains[np.arange(len(users)), serving] = 0
    fades = np.empty((len(receivers), subchannels, len(receivers)), np.float32)
    recent = np.ones((len(receivers), subchannels), np.float32)
    average, total = np.full(len(users), 1e-3, np.float32), 0.0
    for _ in range(slots):
        wanted = own * rng.standard_exponential((len(users), subchannels), np.float32)
        best = (mqam(wanted / recent[serving]) / average[:, None])[members].argmax(axis=1)
        winners = np.take_along_axis(members, best, axis=1)
        rng.standard_exponential(dtype=np.float32, out=fades)
        interference = np.einsum("tfr,tfr->rf", gains[winners], fades)
        won = mqam(wanted[winners, np.arange(subchannels)] / interference)
        recent += (interference - recent) / MEMORY_SLOTS
        average += (np.bincount(winners.ravel(), won.ravel(), len(users)) - average) / WINDOW
        total += won.mean()
    return float(total / slots)


def uplink(folder: Path) -> Iterator[Row]:
    values = {"spectrum.duplex": "uplink", "macro.uplink.scheduler": "pf"}
    scenario = dense_scenario(folder).replace(values)
    control = {"macro.uplink.target_dbm": -80, "macro.uplink.compensation": 0.8}
    changes = [{}, {"channel.faded_interferers": "all"}, control]
    loop = partial(numpy_uplink, STATIONS, USERS, SUBCHANNELS, BASELINE_SLOTS)
    seconds = fastest(loop, *(partial(summary, scenario, c) for c in changes), rounds=3)
    numpy, default, faded, controlled = np.array([BASELINE_SLOTS, SLOTS, SLOTS, SLOTS]) / seconds
    detail = f"{default:.0f} slots/s against {numpy:.0f}"
    yield at_least("Dense uplink, over NumPy", default / numpy, 10, detail)
    yield for_scale("With every link faded", faded / numpy, f"{faded:.0f} slots/s")
    yield for_scale("With power control", controlled / numpy, f"{controlled:.0f} slots/s")


def uplink_area(_: Path) -> Iterator[Row]:
    """The paper's network. Under TDD the two tiers always send in opposite directions."""
    opposed: dict[str, Any] = {"macro": {"tdd_pattern": "DU"}, "femto": {"tdd_pattern": "UD"}}
    cases = {
        "Uplink": {"spectrum": {"duplex": "uplink"}},
        "Cross links": {"spectrum": {"duplex": "tdd", "mode": "shared"}} | opposed,
    }
    for name, tables in cases.items():
        run = {"drops": 1, "slots": 200}
        sizes = (tables | {"run": run, "layout": {"rings": rings}} for rings in (2, 8))
        small, large = best_usage(*sizes, rounds=2)
        detail = f"{small.seconds:.2f} s and {large.seconds:.2f} s"
        ratio = large.seconds / small.seconds * 19 / 217
        yield at_most(f"{name}: time per cell, 217 over 19", ratio, 1.5, detail)
        few, many = (one.peak_mb - one.loaded_mb for one in (small, large))
        detail = f"{few:.0f} MB and {many:.0f} MB"
        yield at_most(
            f"{name}: peak memory per cell, 217 over 19", many / few * 19 / 217, 1.5, detail
        )
