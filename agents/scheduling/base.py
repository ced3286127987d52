"""What a scheduler is given, and what it answers."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...channels.core.keyed import Stream
from ...channels.core.strategy import may_read
from ..strategy import StationStrategy, described, frozen

_WINDOWS_TO_SETTLE = 4
_UNSET: Any = None


@dataclass(frozen=True, slots=True, repr=False)
class Slot:
    """One slot at one station, read-only. There is at least one user and one subchannel."""

    index: int
    subchannels: NDArray[np.int64]
    """The numbers of the subchannels that the station picked."""
    rates: NDArray[np.float64]
    """(users, subchannels), b/s/Hz."""
    sir: NDArray[np.float64]
    """(users, subchannels), linear, noise included. Infinite where nothing interferes."""
    average: NDArray[np.float64]
    """(users,), R̄: each user's recent rate, summed over subchannels. Never zero."""
    backlog_bits: NDArray[np.float64]
    """(users,). Infinite on a full buffer."""
    delay_s: NDArray[np.float64]
    """(users,): how long the oldest packet will have waited when the slot ends. It is one slot
    on a full buffer, and 0 with an empty queue."""
    bits_per_rate: float
    """The bits that 1 b/s/Hz carries on one subchannel in this slot."""
    _stream: Stream = field(repr=False)
    users: NDArray[np.int64] = _UNSET
    """(users,): their numbers in the users table."""
    user_class: NDArray[np.str_] = _UNSET
    """(users,): the name of each one's class, or "" for none."""
    weight: NDArray[np.float64] = _UNSET
    """(users,): that of each one's class, or 1."""
    is_owner: NDArray[np.bool_] = _UNSET
    """(users,): whether it belongs to this small cell's own household, and is no guest."""

    def __post_init__(self) -> None:
        rows = np.arange(len(self.rates))
        usual = {"user_class": np.full(len(rows), ""), "weight": np.ones(len(rows))}
        for name, values in (usual | {"users": rows, "is_owner": rows < 0}).items():
            if getattr(self, name) is None:
                object.__setattr__(self, name, frozen(values))

    def __repr__(self) -> str:
        by_user = ("average", "backlog_bits", "delay_s", "bits_per_rate")
        return described(self, "index", "subchannels", "rates", "sir", *by_user)

    @property
    def rng(self) -> np.random.Generator:
        """The station's own generator for scheduling."""
        return self._stream.rng


@dataclass(frozen=True, slots=True, repr=False)
class SlotRun:
    """Consecutive slots at one station with a full buffer, read-only."""

    index: int
    """The first slot."""
    subchannels: NDArray[np.int64]
    """The numbers of all the subchannels in the station's band."""
    picked: NDArray[np.bool_]
    """(slots, subchannels): where the station transmits."""
    rates: NDArray[np.float64]
    """(slots, users, subchannels), b/s/Hz."""
    sir: NDArray[np.float64]
    """(slots, users, subchannels), linear, noise included."""
    rng: np.random.Generator

    def __repr__(self) -> str:
        return described(self, "index", "subchannels", "picked", "rates", "sir")


class Scheduler(StationStrategy, kind="scheduler"):
    """Gives each of a station's subchannels to one of its users. Each station has its own."""

    def schedule(self, slot: Slot) -> ArrayLike:
        """A user, as a row of `slot.rates`, for each subchannel. −1 leaves one unused."""
        if type(self).schedule_run is Scheduler.schedule_run:
            raise NotImplementedError(f"{type(self).__name__} must define schedule()")
        picked = frozen(np.ones((1, len(slot.subchannels)), np.bool_))
        run = SlotRun(
            slot.index, slot.subchannels, picked, slot.rates[None], slot.sir[None], slot.rng
        )
        return np.asarray(self.schedule_run(run))[0]

    def schedule_run(self, run: SlotRun) -> ArrayLike:
        """In place of `schedule`: what it would answer, as (slots, subchannels).

        Entries for subchannels that were not picked are ignored. It is asked one slot at a time.
        """
        raise NotImplementedError

    def averaging_slots(self) -> float:
        """N, the window of the averages that the station keeps for this scheduler."""
        return 500

    def warmup_slots(self) -> float:
        """Four windows if it reads `average`, which starts near zero, and otherwise none."""
        if not may_read(type(self), "average"):
            return 0
        return _WINDOWS_TO_SETTLE * self.averaging_slots()
