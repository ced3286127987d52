"""One mechanism for all schedulers that give a subchannel to the user with the highest metric."""

import math
from collections.abc import Callable
from functools import cache, cached_property
from types import FunctionType
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ...channels.compiled import bind, inlined, kernel
from ...channels.fingerprint import fingerprint, names_in
from ...channels.keyed import child
from ..errors import BadAnswer
from .compiled import Choices, CompiledScheduler, Decide

_LOW_WORD = np.uint64(2**32 - 1)
_NOT_A_NUMBER = "metric() gave NaN; give -math.inf to rank a user last"
_rankings: dict[str, tuple[Decide, list[str]]] = {}


class User(NamedTuple):
    """One user on one subchannel in one slot. The fields are as in `Slot`."""

    rate: float
    sir: float
    average: float
    backlog_bits: float
    delay_s: float
    mean_delay_s: float
    """The mean of `delay_s` over the station's users that have something queued."""
    number: int
    """The user's place among the station's users."""


class MetricScheduler(CompiledScheduler):
    """Gives each subchannel to the waiting user with the highest `metric`. Ties are drawn fairly.

    A user whose queue has been covered earlier in the slot no longer competes.
    """

    window: int = Field(500, ge=1, le=10**12)
    """N, the window of `user.average`, in slots."""

    def metric(self, user: User) -> float:
        """A user's claim to a subchannel. It is compiled with numba.

        It can use arithmetic, `math`, NumPy's scalar functions, functions of its own module, and
        attributes of `self` that are numbers, which it cannot change.
        """
        raise NotImplementedError

    def averaging_slots(self) -> float:
        return self.window

    def _decision(self) -> tuple[Decide, Any]:
        rank, names = self._ranking
        found = {name: getattr(self, name, None) for name in names}
        numbers = {k: v for k, v in found.items() if isinstance(v, int | float | np.number)}
        layout = _layout(tuple((name, type(value)) for name, value in numbers.items()))
        return rank, np.array([(0, *numbers.values())], layout)

    @cached_property
    def _ranking(self) -> tuple[Decide, list[str]]:
        """The kernel for the metric as it is now, and the names that it may read from `self`."""
        metric = type(self).metric
        if metric is MetricScheduler.metric:
            raise BadAnswer("a MetricScheduler must define metric()")
        # Globals are frozen into compiled code, so a changed one needs a new kernel.
        digest = fingerprint(metric)
        if digest not in _rankings:
            rank = kernel(bind(_rank, _metric=_callable_from_kernels(metric, ())))
            _rankings[digest] = rank, names_in(metric.__code__)
        return _rankings[digest]


@cache
def _layout(fields: tuple[tuple[str, type], ...]) -> np.dtype:
    """The record that stands in for `self`. It has a spare field, as it cannot be empty."""
    return np.dtype([("__spare__", bool), *fields], align=True)


def _callable_from_kernels(function: Any, callers: tuple[Any, ...]) -> Any:
    """A compilable copy of a function, and of the functions of its module that it calls."""
    helpers = {
        name: _callable_from_kernels(helper, (*callers, function))
        for name in names_in(function.__code__)
        if isinstance(helper := function.__globals__.get(name), FunctionType)
        and helper.__module__ == function.__module__
        and helper not in (*callers, function)
    }
    return inlined(bind(function, **helpers))


_metric = cast(Callable[[Any, User], float], None)


@inlined
def _mean_delay_s(slot: Choices) -> float:
    total_s, waiting = 0.0, 0
    for user in range(len(slot.delay_s)):
        total_s += slot.delay_s[user]
        waiting += slot.backlog_bits[user] > 0
    return total_s / waiting


@inlined
def _hand_out(slot: Choices, start: int, allocation: NDArray[np.int32]) -> int:
    """Give subchannels from `start` to their winners, as far as the first whose winner needs no
    more. Says which that is."""
    for subchannel in range(start, len(allocation)):
        winner = int(slot.scores[2, subchannel])
        if slot.picked[subchannel] and winner >= 0:
            if slot.unserved_bits[winner] <= 0:
                return subchannel
            allocation[subchannel] = winner
            slot.unserved_bits[winner] -= slot.rates[winner, subchannel] * slot.bits_per_rate
    return len(allocation)


def _rank(options: Any, slot: Choices, allocation: NDArray[np.int32]) -> None:
    width, slot_key, mean_delay_s = (
        len(allocation),
        child(slot.key, slot.index),
        _mean_delay_s(slot),
    )
    best, best_lot, winner = slot.scores[0], slot.scores[1], slot.scores[2]
    for user in range(len(slot.average)):
        slot.unserved_bits[user] = slot.backlog_bits[user]
    start, broken = 0, False
    while start < width:
        for subchannel in range(width):
            best[subchannel], best_lot[subchannel], winner[subchannel] = -math.inf, -1, -1
        for user in range(len(slot.average)):
            if slot.unserved_bits[user] <= 0:
                continue
            known = (slot.average[user], slot.backlog_bits[user], slot.delay_s[user], mean_delay_s)
            ticket = child(slot_key, user) & _LOW_WORD
            # No branch in this loop, so that it is vectorised.
            for subchannel in range(width):
                rate, sir = slot.rates[user, subchannel], slot.sir[user, subchannel]
                score = _metric(options[0], User(np.float64(rate), np.float64(sir), *known, user))
                lot = np.float64(
                    np.uint32(ticket * np.uint32(2 * slot.subchannels[subchannel] + 1))
                )
                broken |= (score != score) & slot.picked[subchannel]
                tied = (score == best[subchannel]) & (lot > best_lot[subchannel])
                wins = (score > best[subchannel]) | tied
                best[subchannel] = score if wins else best[subchannel]
                best_lot[subchannel] = lot if wins else best_lot[subchannel]
                winner[subchannel] = user if wins else winner[subchannel]
        if broken:
            raise BadAnswer(_NOT_A_NUMBER)
        start = _hand_out(slot, start, allocation)
