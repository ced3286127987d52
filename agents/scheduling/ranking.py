"""The kernel that ranks users by a metric. `_metric` and `_Self` are bound for each one."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from ...channels.core.compiled import inlined
from ...channels.core.keyed import child
from ...channels.core.lanes import WIDTH, is_nan, load, store_where
from ..errors import BadAnswer
from .compiled import AVERAGE, BACKLOG, DELAY, ID, OWNER, UNSERVED, WEIGHT, SlotArrays

_BEST, _SCORE = range(2)
_LOT, _LEADER, _ODD = range(3)
"""The rows of a slot's scores and words. A leader is a user's place plus one, or 0 for none."""
NOT_A_NUMBER = "metric() gave NaN; give -math.inf to rank a user last"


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
    id: int = 0
    """Its number in the users table."""
    weight: float = 1.0
    is_owner: bool = False


_metric = cast(Callable[[Any, User], float], None)
_Self = cast(Callable[..., Any], None)


@inlined
def _mean_delay_s(slot: SlotArrays) -> float:
    total_s, waiting = 0.0, 0
    for user in range(len(slot.rates)):
        total_s += slot.users[DELAY, user]
        waiting += slot.users[BACKLOG, user] > 0
    return total_s / waiting


@inlined
def _hand_out(slot: SlotArrays, start: int, grants: NDArray[np.int32]) -> int:
    """Give subchannels from `start` to their winners, as far as the first whose winner needs no
    more. Says which that is."""
    unserved_bits = slot.users[UNSERVED]
    for subchannel in range(start, len(grants)):
        winner = np.int64(slot.words[_LEADER, subchannel]) - 1
        if slot.picked[subchannel] and winner >= 0:
            if math.isnan(slot.scores[_BEST, subchannel]):
                raise BadAnswer(NOT_A_NUMBER)
            if unserved_bits[winner] <= 0:
                return subchannel
            grants[subchannel] = winner
            if unserved_bits[winner] < math.inf:
                unserved_bits[winner] -= slot.rates[winner, subchannel] * slot.bits_per_rate
    return len(grants)


@inlined
def _constant(slot: SlotArrays, user: int, mean_delay_s: float) -> tuple:
    """The part of a `User` that is the same on every subchannel."""
    own = slot.users[:, user]
    queue = (own[AVERAGE], own[BACKLOG], own[DELAY], mean_delay_s)
    return queue + (user, np.int64(own[ID]), own[WEIGHT], own[OWNER] > 0)  # noqa: RUF005


@inlined
def _user(slot: SlotArrays, at: int, own: tuple) -> User:
    return User(np.float64(slot.rates[own[4], at]), np.float64(slot.sir[own[4], at]), *own)


@inlined
def _contest(slot: SlotArrays, at: int, user: int, ticket: np.uint64) -> None:
    """Let a user take the lead on a set of subchannels, by its scores. A tie goes to the higher
    lot. A NaN takes the lead, and is caught when handing out."""
    scores, words, size = slot.scores, slot.words, slot.words.shape[1]
    score, best = load(scores, _SCORE * size + at), load(scores, _BEST * size + at)
    lot = load(words, _ODD * size + at) * ticket
    luckier = (lot > load(words, _LOT * size + at)) | (load(words, _LEADER * size + at) == 0)
    # A queue is not granted a subchannel that would carry nothing.
    least = -1.0 if slot.users[BACKLOG, user] == math.inf else 0.0
    able = load(slot.rates, user * slot.rates.shape[1] + at) > least
    wins = able & ((score > best) | ((score == best) & luckier) | is_nan(score))
    store_where(scores, _BEST * size + at, wins, score)
    store_where(words, _LOT * size + at, wins, lot)
    store_where(words, _LEADER * size + at, wins, user + 1)


@inlined
def _contest_alone(slot: SlotArrays, user: int, score: float, ticket: np.uint64) -> None:
    """The same on a band of one subchannel, for a score that is not below the best."""
    words, lot = slot.words, np.uint32(np.uint32(ticket) * slot.words[_ODD, 0])
    luckier = (lot > words[_LOT, 0]) | (words[_LEADER, 0] == 0)
    able = (slot.rates[user, 0] > 0) | (slot.users[BACKLOG, user] == math.inf)
    if able & (luckier | (score != slot.scores[_BEST, 0])):
        slot.scores[_BEST, 0], words[_LOT, 0], words[_LEADER, 0] = score, lot, user + 1


def rank(numbers: tuple, slot: SlotArrays, grants: NDArray[np.int32]) -> None:
    """Find each subchannel's winner, and again for the rest whenever a winner needs no more."""
    own, users, width = _Self(*numbers), len(slot.rates), len(grants)
    slot_key, mean_delay_s, start = child(slot.key, slot.index_), _mean_delay_s(slot), 0
    scores, size = slot.scores[_SCORE], slot.words.shape[1]
    for user in range(users):
        slot.users[UNSERVED, user] = slot.users[BACKLOG, user]
    while start < width:
        for at in range(1 if width == 1 else size):
            slot.scores[_BEST, at], slot.words[_LEADER, at] = -math.inf, 0
        for user in range(users):
            if slot.users[UNSERVED, user] <= 0:
                continue
            constant = _constant(slot, user, mean_delay_s)
            if width == 1:
                score = _metric(own, _user(slot, 0, constant))
                if not score < slot.scores[_BEST, 0]:
                    _contest_alone(slot, user, score, child(slot_key, user))
                continue
            for at in range(size):
                scores[at] = _metric(own, _user(slot, at, constant))
            for at in range(start & -WIDTH, size, WIDTH):
                _contest(slot, at, user, child(slot_key, user))
        start = _hand_out(slot, start, grants)
