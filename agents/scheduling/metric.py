"""One mechanism for all schedulers that give a subchannel to the user with the highest metric."""

import math
from collections import namedtuple
from collections.abc import Callable
from functools import cached_property
from types import FunctionType
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ...channels.compiled import bind, inlined, kernel
from ...channels.fingerprint import fingerprint, names_in
from ...channels.keyed import child
from ..errors import BadAnswer
from .compiled import Choices, CompiledScheduler, Decide, Room

_NOT_A_NUMBER = "metric() gave NaN; give -math.inf to rank a user last"
_rankings: dict[str, Decide] = {}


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

    window: int = Field(default=500, ge=1, le=10**12)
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
        return rank, (False, *(getattr(self, name) for name in names))

    @cached_property
    def _ranking(self) -> tuple[Decide, list[str]]:
        """The kernel for the metric as it is now, and the numbers that it reads from `self`."""
        metric = type(self).metric
        if metric is MetricScheduler.metric:
            raise BadAnswer("a MetricScheduler must define metric()")
        numbers = int | float | np.number | np.bool_
        names = [
            n for n in names_in(metric.__code__) if isinstance(getattr(self, n, None), numbers)
        ]
        # Globals are frozen into compiled code, so a changed one needs a new kernel.
        digest = fingerprint(metric, names)
        if digest not in _rankings:
            ranking = bind(
                _rank, _metric=_callable_from_kernels(metric, ()), _Self=_stand_in(names)
            )
            _rankings[digest] = kernel(ranking)
        return _rankings[digest], names


def _stand_in(names: list[str]) -> type:
    """The named tuple that is `self` in compiled code. Its fields may start with an underscore,
    and it has a spare one, as numba takes no empty tuple."""
    base = namedtuple("Self", ["spare", *names], rename=True)  # pyright: ignore
    return type("_".join(["Self", *names]), (base,), {"_fields": ("__spare__", *names)})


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
_Self = cast(Callable[..., Any], None)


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
    scores, unserved_bits = slot.room.scores, slot.room.unserved_bits
    for subchannel in range(start, len(allocation)):
        winner = int(scores[2, subchannel])
        if slot.picked[subchannel] and winner >= 0:
            if math.isnan(scores[0, subchannel]):
                raise BadAnswer(_NOT_A_NUMBER)
            if unserved_bits[winner] <= 0:
                return subchannel
            allocation[subchannel] = winner
            if unserved_bits[winner] < math.inf:
                unserved_bits[winner] -= slot.rates[winner, subchannel] * slot.bits_per_rate
    return len(allocation)


@inlined
def _channel(slot: Choices, user: int, at: int) -> tuple[float, float]:
    return np.float64(slot.rates[user, at]), np.float64(slot.sir[user, at])


@inlined
def _books(slot: Choices, user: int, mean_delay_s: float) -> tuple[float, float, float, float, int]:
    return slot.average[user], slot.backlog_bits[user], slot.delay_s[user], mean_delay_s, user


@inlined
def _contest(room: Room, at: int, user: int, score: float, ticket: np.uint64) -> None:
    """Let a user take the lead on a subchannel. A NaN does, and is caught when handing out.

    There is no branch here, so that a loop over subchannels is vectorised.
    """
    best, best_lot, winner = room.scores[0, at], room.scores[1, at], room.scores[2, at]
    lot = np.float64(np.uint32(np.uint32(ticket) * np.uint32(2 * room.subchannels[at] + 1)))
    wins = (score > best) | ((score == best) & (lot > best_lot)) | (score != score)
    room.scores[0, at] = score if wins else best
    room.scores[1, at] = lot if wins else best_lot
    room.scores[2, at] = user if wins else winner


def _rank(numbers: tuple, slot: Choices, allocation: NDArray[np.int32]) -> None:
    own, room, users = _Self(*numbers), slot.room, len(slot.average)
    slot_key, mean_delay_s, start = child(slot.key, slot.number), _mean_delay_s(slot), 0
    for user in range(users):
        room.unserved_bits[user] = slot.backlog_bits[user]
    while start < len(allocation):
        for at in range(len(room.subchannels)):
            room.scores[0, at], room.scores[1, at], room.scores[2, at] = -math.inf, -1, -1
        if len(allocation) == 1:  # Nothing to vectorise, but most users can be passed over.
            best = -math.inf
            for user in range(users):
                score = _metric(
                    own, User(*(_channel(slot, user, 0) + _books(slot, user, mean_delay_s)))
                )
                if not score < best and room.unserved_bits[user] > 0:
                    _contest(room, 0, user, score, child(slot_key, user))
                    best = score
        else:
            for user in range(users):
                if room.unserved_bits[user] > 0:
                    books, ticket = _books(slot, user, mean_delay_s), child(slot_key, user)
                    for at in range(len(room.subchannels)):
                        here = User(*(_channel(slot, user, at) + books))
                        _contest(room, at, user, _metric(own, here), ticket)
        start = _hand_out(slot, start, allocation)
