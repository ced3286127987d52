"""How long stable queues take to fill, from the start of a scenario's first drop."""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .recording.totals import Totals
from .scenario.model import Scenario
from .sites import Sites
from .warmup import outer_loop_slots

_FIRST_LOOK, _LEAST_LIMIT, _ENOUGH_PACKETS = 256, 20_000, 200
_MOST_LOAD = 0.95
_DELAYS_TO_SETTLE = 8
"""A queue whose mean delay is d at the load ρ has forgotten its start after 8·d / (1 − ρ)."""


class _Seen(NamedTuple):
    slots: float
    """What the queues that keep up need."""
    packets: float
    """How many packets that rests on."""
    flooded: bool
    """Whether most of the traffic is for queues that do not keep up."""


def queue_slots(new_drop: Callable[..., Any], scenario: Scenario, sites: Sites | None) -> int:
    """The trial run doubles until it has outlasted its own estimate, or shows an overload.

    Neither it nor the answer is longer than four times `run.slots`, or else 20,000 slots. It
    leaves processes out, since what they do depends on when the warm-up ends.
    """
    limit = min(max(4 * scenario.run.slots, _LEAST_LIMIT), 10**12)
    changes = {
        "run.warmup_slots": 0,
        "run.slots": limit,
        "run.processes": (),
        "run.metrics": (),
        "record": {},
    }
    with warnings.catch_warnings(action="ignore"):
        try:
            drop = new_drop(scenario.replace(changes), 0, sites)
            drop.advance(_FIRST_LOOK)
        except Exception:
            return 0  # The run meets the same fault, and says where it lies.
        while True:
            looks = [_look(drop, direction) for direction in scenario.directions]
            looks = [look for look in looks if look.packets or look.flooded] or looks
            slots, packets, flooded = zip(*looks, strict=True)
            seen = _Seen(max(slots), min(packets), all(flooded))
            is_sure = seen.packets >= _ENOUGH_PACKETS and drop.slot >= seen.slots
            if is_sure or seen.flooded or drop.slot == limit:
                break
            try:
                drop.advance(min(drop.slot, limit - drop.slot))
            except Exception:
                return 0
    slots = min(seen.slots, drop.slot)
    drop._network.close()
    step = 10 ** max(len(str(int(slots))) - 2, 0)
    return min(math.ceil(slots / step) * step, limit)


def _look(drop: Any, direction: int) -> _Seen:
    network, scenario = drop._network, drop.scenario
    network.catch_up()
    totals = Totals(scenario, network, drop.slot, direction)
    tally, state, station = totals.by_user, network.state, drop._deployment.station
    work, waiting = totals.work, totals.bearers["length"]
    packets = tally["packets"] + waiting

    def by_station(values: np.ndarray) -> np.ndarray:
        return np.bincount(station, values, len(work))

    # At any stable load, a backlog stays within the spread of the number of arrivals.
    stable = ~totals.unreachable & (waiting <= 3 * np.sqrt(packets))
    stable &= (by_station(waiting * stable) <= 3 * np.sqrt(by_station(packets * stable)))[station]
    flooded = packets @ stable < packets.sum() / 2 and packets.sum() >= _ENOUGH_PACKETS
    count = by_station(packets * stable)
    if not count.any():
        return _Seen(0, 0, flooded)
    # Packets that still wait count for their age so far, taken as evenly spread.
    oldest_s = state.packets["time_s"].take(
        totals.bearers["ring"] + totals.bearers["head"], mode="clip"
    )
    age_s = np.where(waiting > 0, totals.seconds - oldest_s, 0)
    waited = (
        by_station((tally["delay_sum_s"] + age_s * (waiting + 1) / 2) * stable) / scenario.slot_s
    )
    room = np.maximum(work["accessed"], work["allotted"] * state.stations["share"])
    count = np.maximum(count, 1)
    load = np.minimum(work["assigned"] / np.maximum(room, 1) * (1 + count**-0.5), _MOST_LOAD)
    each = _DELAYS_TO_SETTLE * waited / count / (1 - load)
    slots = float(each @ waited / (waited.sum() or 1))
    if blocks := tally["blocks"] @ stable:
        slots = max(slots, outer_loop_slots(scenario, blocks / stable.sum() / drop.slot))
    return _Seen(slots, packets @ stable, flooded)
