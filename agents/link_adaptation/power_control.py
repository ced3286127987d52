"""Uplink power control, with the limit shared among a user's subchannels, as kernels."""

import numpy as np
from numpy.typing import NDArray

from ...channels.core.compiled import inlined
from ...channels.core.lanes import WIDTH, first_lanes, floats, load, multiply_add, store, total
from ...channels.core.records import Records
from ...channels.rates import RateModel, rate

Row = NDArray[np.float32]

HELD_SLOTS = 8
"""The memory of how many subchannels a user is usually granted."""


@inlined
def level_for(power: Records, subchannels: float) -> float:
    """A user's power on each of that many subchannels, as a factor on its nominal power."""
    return min(power.open_loop * power.offset, power.most / max(subchannels, 1.0))


@inlined
def _total_rate(model: RateModel, sinr: Row, count: int, factor: float) -> float:
    """Over the first `count` of some SINRs, each times a factor."""
    sums = floats(0.0)
    for lane in range(0, count, WIDTH):
        counted = first_lanes(count - lane)
        sums = multiply_add(counted, rate(model, load(sinr, lane) * factor), sums)
    return total(sums)


@inlined
def keep_the_best(
    model: RateModel,
    power: Records,
    place: int,
    grants: NDArray[np.int32],
    known: tuple[Row, float, int],
    scratch: tuple[Row, NDArray[np.int64]],
) -> int:
    """Take back a user's worst grants, where sharing its power with them lowers its total rate.

    `known` is its SINRs, the level that they are for, and its retransmissions. The answer is how
    many new grants it keeps: of counts with the same total, the largest.
    """
    (sinr, level, again), (best_first, order), count = known, scratch, 0
    for at in range(len(grants)):
        if grants[at] == place:
            to, count = count, count + 1
            while to and best_first[to - 1] < sinr[at]:
                best_first[to], order[to], to = best_first[to - 1], order[to - 1], to - 1
            best_first[to], order[to] = sinr[at], at
    store(best_first, count, floats(0.0))
    kept, most = count, -1.0
    for some in range(count, 0, -1):
        found = _total_rate(model, best_first, some, level_for(power, some + again) / level)
        if found > most:
            kept, most = some, found
    for worse in range(kept, count):
        grants[order[worse]] = -1
    return kept


@inlined
def rescale(model: RateModel, sinr: Row, rates: Row, width: int, factor: float) -> None:
    """Turn a user's SINRs and rates into those of another power."""
    for lane in range(0, width, WIDTH):
        store(sinr, lane, load(sinr, lane) * factor)
        store(rates, lane, rate(model, load(sinr, lane)))
