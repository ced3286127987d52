"""What a traffic strategy is given, and what it answers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from ..strategy import StationStrategy


@dataclass(frozen=True, slots=True)
class Period:
    """A stretch of time at one station. Periods follow each other from time 0, without gaps."""

    start_s: float
    duration_s: float
    users: int
    """How many users the station has: at least one."""
    rng: np.random.Generator


class Traffic(StationStrategy, kind="traffic"):
    """What a station's users ask for. A new model of arrivals subclasses `PacketTraffic`."""


class PacketTraffic(Traffic):
    """Packets or files, which wait in a first-in, first-out queue for each user."""

    queue_packets: int = Field(default=1000, ge=1, le=10**7)
    """A packet that finds this many in its user's queue is lost."""

    def arrivals(self, period: Period) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
        """The time in seconds, the user and the size in bits of each arrival, in any order.

        A single user or size stands for all the arrivals.
        """
        raise NotImplementedError(f"{type(self).__name__} must define arrivals()")

    def expected_per_s(self, users: int) -> float:
        """About how many arrivals a station has each second, for the check on memory."""
        return 0.0
