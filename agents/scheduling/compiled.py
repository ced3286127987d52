"""Schedulers that have a kernel beside their `schedule`, which the engine calls by its address."""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, NamedTuple, cast

import numba
import numpy as np
from numpy.typing import NDArray

from ...channels.core.calling import address_of, typed_like
from ...channels.core.compiled import bind, inlined, jit_is_disabled, kernel
from ...channels.core.inspection import is_built_in
from ...channels.core.strategy import options_of
from ..errors import BadAnswer
from .base import Scheduler

AVERAGE, BACKLOG, DELAY, WEIGHT, ID, OWNER, CLASS, UNSERVED = range(8)
"""The first rows of `SlotArrays.users`. The last is for a scheduler to work in."""


class SlotArrays(NamedTuple):
    """A `Slot` for kernels. It has all the subchannels of the band, in whole sets of lanes."""

    index_: int
    key: np.uint64
    picked: NDArray[np.bool_]
    rates: NDArray[np.float32]
    sir: NDArray[np.float32]
    users: NDArray[np.float64]
    """(fields, users or more)"""
    bits_per_rate: float
    scores: NDArray[np.float64]
    """(2, subchannels), to work in."""
    words: NDArray[np.uint32]
    """(3, subchannels), likewise. The last row is twice each subchannel's number, plus one."""


Decide = Callable[[Any, SlotArrays, NDArray[np.int32]], None]
"""Takes the scheduler's state and one slot, and writes a user for each picked subchannel."""


class CompiledScheduler(Scheduler):
    """Its kernel gives the same answers as its `schedule`."""

    def _decision(self) -> tuple[Decide, Any]:
        """The kernel, and its state: a tuple of numbers, or an int64 array that it may change."""
        raise NotImplementedError

    def _why_not_compiled(self, error: Exception) -> str:
        """What to tell its author if numba raised `error`."""
        return str(error)


def compiled_form(scheduler: Scheduler) -> tuple[int, NDArray[np.int64]] | None:
    """The address of a scheduler's kernel, and its state, unless Python has to be asked."""
    cls = type(scheduler)
    if "_decision" not in next(vars(owner) for owner in cls.__mro__ if "schedule" in vars(owner)):
        return None
    if is_built_in(cls.__module__):
        return _built_in_form(cls, tuple(options_of(scheduler).items()))
    return None if jit_is_disabled() else _form(cast(CompiledScheduler, scheduler))


@lru_cache(maxsize=256)
def _built_in_form(cls: type, options: tuple) -> tuple[int, NDArray[np.int64]]:
    """Our own code does not change, so it need not be digested again for each drop."""
    return _form(cls(**dict(options)))


def _form(scheduler: CompiledScheduler) -> tuple[int, NDArray[np.int64]]:
    """All kernels take their state as 64-bit words."""
    decide, state = scheduler._decision()
    if isinstance(state, np.ndarray):
        return _address(decide), state
    words = [
        np.float64(v).view(np.int64) if isinstance(v, float | np.floating) else v for v in state
    ]
    try:
        address = _address(_unpacking(decide, tuple(map(type, state))))
    except Exception as error:
        raise BadAnswer(scheduler._why_not_compiled(error)) from error
    return address, np.array(words, np.int64)


@cache
def _address(decide: Decide) -> int:
    csi, table, words = (np.empty((1, 1), kind) for kind in ("f4", "f8", "u4"))
    slot = SlotArrays(0, np.uint64(0), np.empty(1, "?"), csi, csi, table, 0.0, table, words)
    given = (np.empty(1, "i8"), slot, np.empty(1, "i4"))
    return address_of(decide, tuple(map(numba.typeof, given)))


@cache
def _unpacking(decide: Decide, kinds: tuple[type, ...]) -> Decide:
    example = tuple(kind(0) for kind in kinds)
    return kernel(bind(_unpack, _decide=inlined(cast(Any, decide).py_func), _EXAMPLE=example))


_decide, _EXAMPLE = cast(Decide, None), ()


def _unpack(words: NDArray[np.int64], slot: SlotArrays, grants: NDArray[np.int32]) -> None:
    _decide(typed_like(_EXAMPLE, words), slot, grants)
