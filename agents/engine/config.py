"""What a network is built from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ...channels.core.keyed import Keys
from ...channels.fading.block import Fading
from ...channels.links import Links
from ...channels.rates import RateModel
from ..link_adaptation.state import Settings
from .state import Units

KINDS = ("access", "scheduler", "traffic")
"""The strategies of which a station owns exactly one."""


class Recipe(Protocol):
    """A named way to make a strategy."""

    @property
    def name(self) -> str: ...

    def build(self) -> Any: ...


class Surroundings(Protocol):
    """Where stations and users are, as far as a network needs to know."""

    @property
    def links(self) -> Links: ...

    @property
    def station(self) -> NDArray[np.int64]:
        """Each user's."""
        ...

    def reassign(self, users: NDArray[np.int64], stations: NDArray[np.int64]) -> None: ...

    def candidates(self) -> tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.bool_]]:
        """(users, any): the strongest stations or −1, their power in mW, and whether they admit."""
        ...

    def admits(self, user: int, station: int) -> bool: ...

    def neighbours(self, station: int, count: int, tier: int | None) -> NDArray[np.int64]: ...


class Survey(Protocol):
    """What stations can find out about their own places."""

    def azimuth_deg(self, station: int) -> float: ...

    def offsets_m(self, station: int, others: NDArray[np.int64]) -> NDArray[np.complex128]: ...

    def home_gain(self, station: int) -> float:
        """From a femtocell to the edge of its home. NaN for a macrocell."""
        ...

    def heard(self, station: int, tier: int) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """A tier's strongest stations at other sites, and their power in mW on a subchannel."""
        ...


@dataclass(frozen=True)
class NetworkConfig:
    """Unless said, an array has a value for each station."""

    surroundings: Surroundings
    tier: NDArray[np.int64]
    position: NDArray[np.complex128]
    power_dbm: NDArray[np.float64]
    key: Keys
    groups: Sequence[Mapping[str, Recipe]]
    """Each has a recipe for each of the `KINDS`."""
    group: NDArray[np.int64]
    measured_users: NDArray[np.bool_]
    own_station: NDArray[np.int64]
    """For each user, the station that it belongs to whatever the signal, or −1."""
    fading: Fading
    rates: RateModel
    subchannels: int
    units: Units
    access_share: tuple[float, float]
    """For each tier, as are the next two."""
    empty_load: tuple[float, float] = (1.0, 1.0)
    bias_db: tuple[float, float] = (0.0, 0.0)
    split: int | None = None
    """The femtocells' first subchannel, unless the tiers share the band."""
    link: Settings | None = None
    """Unless feedback is ideal."""
    link_key: np.uint64 = np.uint64(0)  # noqa: RUF009
    survey: Survey | None = None
    traced: bool = False
    threads: int = 1
