"""What a network is built from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ...channels.core.keyed import Keys
from ...channels.fading import Fading
from ...channels.links import DOWNLINK, LinkTable
from ...channels.rates import RateModel
from ..link_adaptation.state import ReportSettings
from .state import Accounting

KINDS = ("access", "scheduler", "traffic")
"""The strategies of which a station owns one. The uplink has its own of the last two."""


def kind_in(direction: int, kind: str) -> str:
    return kind if direction == DOWNLINK else f"uplink_{kind}"


class Recipe(Protocol):
    """A named way to make a strategy."""

    @property
    def name(self) -> str: ...

    def build(self) -> Any: ...


class Surroundings(Protocol):
    """Where stations and users are, as far as a network needs to know."""

    @property
    def station(self) -> NDArray[np.int64]:
        """Each user's."""
        ...

    @property
    def home(self) -> NDArray[np.int64]:
        """The small cell to whose household each user belongs, or −1."""
        ...

    def tilt_deg(self, station: int) -> float: ...

    def set_tilt(self, station: int, tilt_deg: float) -> None: ...

    def reassign(self, users: NDArray[np.int64], stations: NDArray[np.int64]) -> None: ...

    def candidates(self) -> tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.bool_]]:
        """(users, any): the strongest stations or −1, their power in mW, and whether they admit."""
        ...

    def admits(self, user: int, station: int) -> bool: ...

    def neighbours(self, station: int, count: int, tier: int | None) -> NDArray[np.int64]: ...


class LinkSource(Protocol):
    """The slow gains, for the users' present places and stations."""

    def table(self, cross: bool, line_of_sight: bool) -> LinkTable: ...

    def open_loop_dbm(self) -> NDArray[np.float64]:
        """Each user's uplink power on one subchannel, before the limit."""
        ...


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


class TierConfig(NamedTuple):
    name: str
    band: int
    """Tiers with the same number interfere."""
    subchannels: range
    """Those of its band when the drop starts."""
    carrier_subchannels: int
    """F, over which a station spreads its power."""
    subchannel_hz: float
    carrier_hz: tuple[float, float] = (2e9, 2e9)
    """In the downlink and in the uplink."""
    access_share: float = 1.0
    empty_load: float = 1.0
    bias_db: float = 0.0
    ports: int = 1
    steers: bool = False
    tdd_pattern: str | None = None
    """None without TDD."""
    max_user_power_dbm: float = 23.0


class ClassConfig(NamedTuple):
    name: str
    traffic: Recipe | None
    weight: float
    delay_budget_s: float


@dataclass(frozen=True)
class NetworkConfig:
    """Unless said, an array has a value for each station."""

    surroundings: Surroundings
    links: LinkSource
    survey: Survey
    tiers: Sequence[TierConfig]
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
    fading_key: np.uint64
    speed_mps: float
    coherence_slots: int | None
    rates: RateModel
    accounting: Accounting
    directions: tuple[int, ...] = (DOWNLINK,)
    classes: Sequence[ClassConfig] = ()
    user_class: NDArray[np.int64] | int = -1
    """For each user, its place in `classes`, or −1."""
    link: ReportSettings | None = None
    """Unless feedback is ideal."""
    link_key: np.uint64 = np.uint64(0)  # noqa: RUF009
    has_queues: bool = False
    fast_forward: bool = True
    traced: bool = False
    threads: int = 1

    def tier_of(self, station: int) -> TierConfig:
        return self.tiers[self.tier.item(station)]
