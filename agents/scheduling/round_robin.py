"""Round robin, which takes turns and so ranks nobody."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...channels.compiled import kernel
from ...channels.keyed import child, to_uniform
from ..registry import register
from .compiled import Choices, CompiledScheduler, Decide


@register("rr")
class RoundRobin(CompiledScheduler):
    """Round robin: each subchannel goes to the next waiting user, whatever its channel.

    The turn carries on from slot to slot, and starts at a random user.
    """

    @cached_property
    def _turn(self) -> NDArray[np.int64]:
        return np.array([-1])

    def _decision(self) -> tuple[Decide, Any]:
        return _take_turns, self._turn


@kernel
def _take_turns(turn: NDArray[np.int64], slot: Choices, allocation: NDArray[np.int32]) -> None:
    users, unserved_bits = len(slot.average), slot.room.unserved_bits
    user = turn[0] if turn[0] >= 0 else int(to_uniform(child(slot.key, 0)) * users)
    waiting = 0
    for other in range(users):
        unserved_bits[other] = slot.backlog_bits[other]
        waiting += slot.backlog_bits[other] > 0
    for subchannel in range(len(allocation)):
        while slot.picked[subchannel] and waiting and allocation[subchannel] < 0:
            user = user + 1 if user + 1 < users else 0
            if unserved_bits[user] > 0:
                allocation[subchannel] = user
                unserved_bits[user] -= slot.rates[user, subchannel] * slot.bits_per_rate
                waiting -= unserved_bits[user] <= 0
    turn[0] = user
