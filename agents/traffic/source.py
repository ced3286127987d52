"""Draws arrivals ahead of time, in periods that do not depend on how a drop is stepped."""

from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from ...channels.core.keyed import Stream
from ..engine.state import ARRIVAL, PACKET, State
from ..errors import BadAnswer
from .base import PacketTraffic, Period

PERIOD_SLOTS = 256


class Source(NamedTuple):
    """The traffic of the users with which a station began. It stays theirs wherever they go."""

    station: int
    traffic: PacketTraffic
    users: NDArray[np.int64]
    stream: Stream


def with_queues(state: State, sources: list[Source]) -> State:
    """The same books, with an empty queue for each user of a source."""
    users = state.users
    for source in sources:
        users["capacity"][source.users] = source.traffic.queue_packets
    users["backlog_bits"][users["capacity"] > 0] = 0
    users["ring"] = users["capacity"].cumsum() - users["capacity"]
    return state._replace(packets=np.empty(users["capacity"].sum(), PACKET))


def with_arrivals(
    state: State, sources: list[Source], slot: int, blame: Callable[[int, Exception], NoReturn]
) -> State:
    """The same books, expecting the packets of the period from `slot`, which is the next to be
    served. Each is due in the first slot that it can use."""
    slot_s, waiting = state.units.slot_s, state.arrivals[state.arrivals["due"] >= slot]
    parts = [(waiting["time_s"], waiting["user"], waiting["bits"])]
    for station, traffic, users, stream in sources:
        period = Period(slot * slot_s, PERIOD_SLOTS * slot_s, len(users), stream.rng)
        try:
            times_s, places, bits = _checked(traffic.arrivals(period), period)
        except Exception as error:
            blame(station, error)
        parts.append((times_s, users[places], bits))
    times_s, users, bits = map(np.concatenate, zip(*parts, strict=True))
    order, arrivals = np.lexsort((times_s, users)), np.empty(len(users), ARRIVAL)
    arrivals["time_s"], arrivals["user"], arrivals["bits"] = (
        times_s[order],
        users[order],
        bits[order],
    )
    arrivals["due"] = np.maximum(np.ceil(arrivals["time_s"] / slot_s - 1e-6), slot)
    counts = np.bincount(users, minlength=len(state.users))
    state.users["last_arrival"] = ends = counts.cumsum()
    state.users["next_arrival"] = ends - counts
    return state._replace(arrivals=arrivals)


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
