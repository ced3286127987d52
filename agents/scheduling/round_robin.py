"""Round robin, which takes turns and so ranks nobody."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...channels.core.compiled import inlined, kernel
from ...channels.core.keyed import child, to_uniform, uniform
from ...channels.core.registry import register
from .base import Slot
from .compiled import BACKLOG, UNSERVED, CompiledScheduler, Decide, SlotArrays


@register("rr")
class RoundRobin(CompiledScheduler):
    """Round robin: each subchannel goes to the next waiting user, whatever its channel.

    The turn carries on from slot to slot. It starts at a random user, and in each slot at a
    random subchannel, so that no user is tied to one subchannel. A user with a queue is passed
    over where it would receive nothing.
    """

    reads = ("rates", "backlog_bits", "bits_per_rate")

    _turn: int = -1
    """The user that was served last."""

    def schedule(self, slot: Slot) -> NDArray[np.intp]:
        (users, count), unserved_bits = slot.rates.shape, slot.backlog_bits.copy()
        first_user, first = uniform(slot._stream.key, [0, slot.index + 1]) * [users, count]
        self._turn = int(first_user) if self._turn < 0 else self._turn
        grants = np.full(count, -1)
        for at in (np.arange(count) + int(first) + 1) % count:
            for user in (np.arange(users) + min(self._turn + 1, users)) % users:
                bits = slot.rates[user, at] * slot.bits_per_rate
                if unserved_bits[user] == math.inf or (unserved_bits[user] > 0 and bits > 0):
                    self._turn = grants[at] = user
                    unserved_bits[user] -= bits
                    break
        return grants

    def users_changed(self, joined: Sequence[int], left: Sequence[int]) -> None:
        """The turn carries on."""

    def _decision(self) -> tuple[Decide, Any]:
        return _take_turns, np.array([self._turn])


@inlined
def _random_pick(slot: SlotArrays) -> int:
    """One of the subchannels that the station picked."""
    count = 0
    for picked in slot.picked:
        count += picked
    ahead = int(to_uniform(child(slot.key, slot.index_ + 1)) * count)
    for subchannel in range(len(slot.picked)):
        ahead -= slot.picked[subchannel]
        if ahead < 0:
            return subchannel
    return 0


@kernel
def _take_turns(turn: NDArray[np.int64], slot: SlotArrays, grants: NDArray[np.int32]) -> None:
    users, unserved_bits = len(slot.rates), slot.users[UNSERVED]
    user = turn[0] if turn[0] >= 0 else int(to_uniform(child(slot.key, 0)) * users)
    waiting = 0
    for other in range(users):
        unserved_bits[other] = slot.users[BACKLOG, other]
        waiting += slot.users[BACKLOG, other] > 0
    subchannel = _random_pick(slot)
    for _ in range(len(grants)):
        subchannel = subchannel + 1 if subchannel + 1 < len(grants) else 0
        other = user
        for _ in range(users if slot.picked[subchannel] and waiting else 0):
            other = other + 1 if other + 1 < users else 0
            bits = slot.rates[other, subchannel] * slot.bits_per_rate
            if unserved_bits[other] == math.inf or (unserved_bits[other] > 0 and bits > 0):
                user = grants[subchannel] = other
                unserved_bits[user] -= bits
                waiting -= unserved_bits[user] <= 0
                break
    turn[0] = user
