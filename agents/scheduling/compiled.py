"""Schedulers whose decision is a kernel, which the engine calls without leaving compiled code."""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, NamedTuple, cast

import numba
import numpy as np
from numpy.typing import NDArray

from ...channels.core.calling import address_of, caller, typed_like
from ...channels.core.compiled import bind, inlined, kernel
from ...channels.core.strategy import options_of
from ..engine.workspace import Room, new_room
from .base import Scheduler, Slot

Decide = Callable[[Any, "Choices", NDArray[np.int32]], None]
"""Takes the scheduler's state and one slot, and writes a user for each picked subchannel."""


class Choices(NamedTuple):
    """A `Slot` for kernels. Its subchannels are a superset of those picked."""

    number: int
    key: np.uint64
    picked: NDArray[np.bool_]
    rates: NDArray[np.float32]
    sir: NDArray[np.float32]
    average: NDArray[np.float64]
    backlog_bits: NDArray[np.float64]
    delay_s: NDArray[np.float64]
    bits_per_rate: float
    room: Room


class CompiledScheduler(Scheduler):
    """The engine and `schedule` both call one kernel, so they cannot differ."""

    def _decision(self) -> tuple[Decide, Any]:
        """The kernel, and its state: a tuple of numbers, or an int64 array that it may change."""
        raise NotImplementedError

    def schedule(self, slot: Slot) -> NDArray[np.int32]:
        allocation = np.full(len(slot.subchannels), -1, np.int32)
        decide, numbers = _entry(self)
        decide(numbers, _choices(slot), allocation)
        return allocation


def compiled_form(scheduler: Scheduler) -> tuple[int, NDArray[np.int64]] | None:
    """The address of a scheduler's kernel, and its state, unless Python has to be asked."""
    if type(scheduler).schedule is not CompiledScheduler.schedule:
        return None
    if type(scheduler).__module__.startswith("twotier."):
        return _built_in_form(type(scheduler), tuple(options_of(scheduler).items()))
    decide, numbers = _entry(cast(CompiledScheduler, scheduler))
    return _address(decide), numbers


@lru_cache(maxsize=256)
def _built_in_form(cls: type, options: tuple) -> tuple[int, NDArray[np.int64]]:
    """Our own code does not change, so it need not be digested again for each drop."""
    decide, numbers = _entry(cls(**dict(options)))
    return _address(decide), numbers


def _choices(slot: Slot) -> Choices:
    users, width = slot.rates.shape
    room = new_room(np.empty(users), slot.subchannels)
    rates, sir = np.zeros((2, users, room.scores.shape[1]), np.float32)
    rates[:, :width], sir[:, :width] = slot.rates, slot.sir
    books = (np.array(slot.average), np.array(slot.backlog_bits), np.array(slot.delay_s))
    picked = np.ones(width, np.bool_)
    return Choices(
        slot.index, slot._stream.key, picked, rates, sir, *books, slot.bits_per_rate, room
    )


def _argument_types() -> tuple:
    room, (flat, matrix) = (
        new_room(np.empty(1), np.arange(1)),
        (np.empty(1), np.empty((1, 1), "f4")),
    )
    choices = Choices(
        0, np.uint64(0), np.empty(1, "?"), matrix, matrix, flat, flat, flat, 0.0, room
    )
    return tuple(map(numba.typeof, (np.empty(1, "i8"), choices, np.empty(1, "i4"))))


_ARGUMENT_TYPES = _argument_types()
call_decide = caller(_ARGUMENT_TYPES)
"""`call_decide(address, (state, choices, allocation))`, from a kernel."""


def _entry(scheduler: CompiledScheduler) -> tuple[Decide, NDArray[np.int64]]:
    """A scheduler's kernel in the one form that all share: with its state as 64-bit words."""
    decide, state = scheduler._decision()
    if isinstance(state, np.ndarray):
        return decide, state
    words = [
        np.float64(v).view(np.int64) if isinstance(v, float | np.floating) else v for v in state
    ]
    return _unpacking(decide, tuple(map(type, state))), np.array(words, np.int64)


@cache
def _address(decide: Decide) -> int:
    return address_of(decide, _ARGUMENT_TYPES)


@cache
def _unpacking(decide: Decide, kinds: tuple[type, ...]) -> Decide:
    example = tuple(kind(0) for kind in kinds)
    return kernel(bind(_unpack, _decide=inlined(cast(Any, decide).py_func), _EXAMPLE=example))


_decide, _EXAMPLE = cast(Decide, None), ()


def _unpack(words: NDArray[np.int64], slot: Choices, allocation: NDArray[np.int32]) -> None:
    _decide(typed_like(_EXAMPLE, words), slot, allocation)
