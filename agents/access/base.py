"""What an access strategy is given, and what it answers."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from ...channels.core.compiled import inlined, kernel
from ...channels.core.keyed import Stream, child, to_uniform
from ..strategy import StationStrategy, described, frozen


@inlined
def rounded_count(key: np.uint64, slot: int, size: int, share: float) -> int:
    """share × size, rounded up with the probability of its fraction."""
    return min(size, int(share * size + to_uniform(child(child(key, slot), size))))


@kernel
def _rounded_count(key: np.uint64, slot: int, size: int, share: float) -> int:
    return rounded_count(key, slot, size, share)


@dataclass(frozen=True, slots=True, repr=False)
class Turn:
    """A station's turn to pick from its band, whose subchannels count from 0."""

    index: int
    """The slot."""
    band_size: int
    """At least 1."""
    share: float
    """The station's `access_share`, ρ_f."""
    users: int
    """How many users the station has. It may be 0."""
    _stream: Stream = field(repr=False)
    _rounded_at: int = field(repr=False)
    _needed: int | None = None
    _power: NDArray[np.float32] | None = None

    def __repr__(self) -> str:
        return described(self, "index", "band_size", "share", "count", "needed", "users")

    @property
    def needed(self) -> int:
        """How many subchannels the backlog would take at its users' recent rates, up to the band.

        A user that has had no rate on any subchannel for 32 slots needs none.
        """
        return self.band_size if self._needed is None else min(self._needed, self.band_size)

    @property
    def allowed(self) -> NDArray[np.bool_]:
        """(band,): where the station's `power_mask` is above 0. Other picks are dropped."""
        power = np.ones(self.band_size) if self._power is None else self._power
        return frozen(power > 0)

    @property
    def count(self) -> int:
        """share × band_size, rounded up or down at random to keep its mean exact. It may be 0."""
        return _rounded_count(self._stream.key, self._rounded_at, self.band_size, self.share)

    @property
    def rng(self) -> np.random.Generator:
        """The station's own generator for access."""
        return self._stream.rng


@dataclass(frozen=True, slots=True, repr=False)
class Feedback:
    """What a station's own users have reported since it last picked."""

    rates: NDArray[np.float64]
    """(users, band): each user's mean rate on every subchannel, picked or not, in b/s/Hz."""
    achieved: NDArray[np.float64]
    """(band,): the mean rate of the station's transmissions. 0 where it made none."""
    used_slots: NDArray[np.int64]
    """(band,): in how many slots it transmitted."""

    def __repr__(self) -> str:
        return described(self, "rates", "achieved", "used_slots")


class Access(StationStrategy, kind="access"):
    """Picks a station's subchannels in every slot, with no feedback. Each station has its own."""

    def pick(self, turn: Turn) -> ArrayLike:
        """The subchannels to transmit on: their numbers, or true or false for each in the band."""
        raise NotImplementedError(f"{type(self).__name__} must define pick()")

    def pick_run(self, turn: Turn, slots: int) -> ArrayLike:
        """Optional, for speed: what `pick` would answer in `slots` slots from `turn.index`.

        The answer is true or false, as (slots, band), or as (1, band) if it does not change.
        """
        raise NotImplementedError


class AdaptiveAccess(Access):
    """Picks once in each feedback period, after it has heard from the station's users.

    `turn.count` is rounded once for the station. If the band changes, the station starts again
    with a new instance.
    """

    feedback_slots: int = Field(default=50, ge=1, le=10**12)

    def learn(self, feedback: Feedback) -> None:
        """Called before each pick but the first, and never at a station with no users."""

    def warmup_slots(self) -> float:
        """Fifty feedback periods, unless the strategy knows better."""
        return 50 * self.feedback_slots
