"""Schedulers whose decision is a kernel, which a station calls for many slots at one wake-up."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...channels.compiled import bind, kernel
from ...channels.service import Reception
from ..ledger import Ledger, admit, settle
from .base import Scheduler, Slot

Decide = Callable[[Any, "Choices", NDArray[np.int32]], None]
"""Takes the scheduler's state and one slot, and writes a user for each picked subchannel."""


class Choices(NamedTuple):
    """A `Slot` for kernels. Its subchannels are a superset of those picked."""

    index: int
    key: np.uint64
    subchannels: NDArray[np.int64]
    picked: NDArray[np.bool_]
    rates: NDArray[np.float32]
    sir: NDArray[np.float32]
    average: NDArray[np.float64]
    backlog_bits: NDArray[np.float64]
    delay_s: NDArray[np.float64]
    bits_per_rate: float
    unserved_bits: NDArray[np.float64]
    """Room to work in: a value for each user."""
    scores: NDArray[np.float64]
    """Room to work in: (3, subchannels)."""


class CompiledScheduler(Scheduler):
    """The per-slot and the batched form both call one kernel, so they cannot differ."""

    def _decision(self) -> tuple[Decide, Any]:
        """The kernel, and the state to pass to it."""
        raise NotImplementedError

    def schedule(self, slot: Slot) -> NDArray[np.int32]:
        users, width = slot.rates.shape
        choices = Choices(
            slot.index,
            slot._stream.key,
            np.array(slot.subchannels),
            np.ones(width, np.bool_),
            np.array(slot.rates, np.float32, order="C"),
            np.array(slot.sir, np.float32, order="C"),
            np.array(slot.average),
            np.array(slot.backlog_bits),
            np.array(slot.delay_s),
            slot.bits_per_rate,
            np.empty(users),
            np.empty((3, width)),
        )
        allocation = np.full(width, -1, np.int32)
        decide, state = self._decision()
        decide(state, choices, allocation)
        return allocation


def serve_compiled(
    scheduler: CompiledScheduler,
    ledger: Ledger,
    key: np.uint64,
    first: int,
    band: range,
    picks: NDArray[np.bool_],
    reception: Reception,
) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    """Steps 4 and 5 of many slots. Gives the allocations, and each slot's measured bits."""
    decide, state = scheduler._decision()
    return _loop_around(decide)(state, ledger, key, first, band.start, picks, *reception)


@cache
def _loop_around(decide: Decide) -> Callable[..., Any]:
    return kernel(bind(_loop, _decide=decide))


_decide: Decide


def _loop(
    state: Any,
    ledger: Ledger,
    key: np.uint64,
    first: int,
    first_subchannel: int,
    picks: NDArray[np.bool_],
    sir: NDArray[np.float32],
    rates: NDArray[np.float32],
    step: NDArray[np.int64],
) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    slots, width = len(step), picks.shape[1]
    allocation, bits = np.full((slots, width), -1, np.int32), np.empty(slots)
    subchannels = np.arange(first_subchannel, first_subchannel + width)
    unserved_bits, scores = np.empty(len(ledger.average)), np.empty((3, width))
    for index in range(slots):
        slot, picked, row = first + index, picks[min(index, len(picks) - 1)], step[index]
        admit(ledger, slot)
        if picked.any():
            choices = Choices(
                slot, key, subchannels, picked, rates[row], sir[row],
                ledger.average, ledger.backlog_bits, ledger.delay_s, ledger.units.bits_per_rate,
                unserved_bits, scores,
            )  # fmt: skip
            _decide(state, choices, allocation[index])
        bits[index] = settle(ledger, slot, sir[row], rates[row], picked, allocation[index])
    return allocation, bits
