"""Draws arrivals ahead of time, in periods that do not depend on how a drop is stepped."""

from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from ...channels.core.keyed import Stream
from ...channels.core.records import Records
from ..errors import BadAnswer
from .base import PacketTraffic, Period
from .queues import ARRIVAL, PACKET, ROUNDING_SLOTS

PERIOD_SLOTS = 256


class TrafficSource(NamedTuple):
    """The traffic of some users with which a station began. It stays theirs wherever they go."""

    name: str
    cell: int
    traffic: PacketTraffic
    bearers: NDArray[np.int64]
    stream: Stream


def open_queues(queues: Records, sources: list[TrafficSource]) -> Records:
    """Give each bearer of a source an empty queue. The answer is room for their packets."""
    for source in sources:
        queues["capacity"][source.bearers] = source.traffic.queue_packets
    queues["backlog_bits"][queues["capacity"] > 0] = 0
    queues["ring"] = queues["capacity"].cumsum() - queues["capacity"]
    return np.empty(queues["capacity"].sum(), PACKET)


def draw_arrivals(
    queues: Records,
    earlier: Records,
    sources: list[TrafficSource],
    time: tuple[int, float],
    blame: Callable[[TrafficSource, Exception], NoReturn],
) -> Records:
    """The arrivals of the period from a slot on, with those of `earlier` that are not yet due.

    `time` is that slot and its length. Each packet is due in the first slot that it can use.
    """
    slot, slot_s = time
    waiting = earlier[earlier["due"] >= slot]
    parts = [(waiting["time_s"], waiting["bearer"], waiting["bits"])]
    for source in sources:
        period = Period(
            slot * slot_s, PERIOD_SLOTS * slot_s, len(source.bearers), source.stream.rng
        )
        try:
            times_s, places, bits = _checked(source.traffic.arrivals(period), period)
        except Exception as error:
            blame(source, error)
        parts.append((times_s, source.bearers[places], bits))
    times_s, bearers, bits = map(np.concatenate, zip(*parts, strict=True))
    order, arrivals = np.lexsort((times_s, bearers)), np.empty(len(bearers), ARRIVAL)
    for name, values in (("time_s", times_s), ("bearer", bearers), ("bits", bits)):
        arrivals[name] = values[order]
    arrivals["due"] = np.maximum(np.ceil(arrivals["time_s"] / slot_s - ROUNDING_SLOTS), slot)
    counts = np.bincount(bearers, minlength=len(queues))
    queues["last_arrival"] = ends = counts.cumsum()
    queues["next_arrival"] = ends - counts
    return arrivals


def _checked(answer: Any, period: Period) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    try:
        times_s, *others = answer
        table = np.empty((3, np.size(times_s)))
        table[0], (table[1], table[2]) = np.ravel(times_s), others
    except (TypeError, ValueError):
        raise BadAnswer("arrivals() must give times, users and bits of one length") from None
    (times_s, users, bits), end_s = table, period.start_s + period.duration_s
    if not table.size:
        return times_s, users.astype(np.int64), bits
    low, high, slack_s = table.min(axis=1).tolist(), table.max(axis=1).tolist(), 1e-9 * end_s
    if not period.start_s - slack_s <= low[0] <= high[0] <= end_s + slack_s:
        wrong = high[0] if high[0] > end_s else low[0]
        allowed = f"times must lie in the period, from {period.start_s:g} to {end_s:g} s"
    elif not 0 <= low[1] <= high[1] < period.users or (users % 1).any():
        wrong = users[~np.isin(users, np.arange(period.users))][0]
        allowed = f"users must be whole numbers from 0 to {period.users - 1}"
    elif not 0 < low[2] <= high[2] < np.inf:
        wrong, allowed = high[2] if low[2] > 0 else low[2], "sizes must be finite and above 0"
    else:
        return times_s, users.astype(np.int64), bits
    raise BadAnswer(f"arrivals() gave {wrong:g}, but {allowed}")
