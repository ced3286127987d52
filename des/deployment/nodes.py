"""Stations and users as arrays, and what every layout provides."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...channels.core.keyed import Keys, Purpose, derive
from ...channels.geometry import Positions, in_disc
from ...channels.links import MACRO
from ...channels.regions import Region
from ..scenario.model import Scenario
from ..sites import Sites


@dataclass(frozen=True)
class Nodes:
    """Every array has one value for each node."""

    key: Keys
    position: Positions
    height_m: NDArray[np.float64]
    measured: NDArray[np.bool_]
    """Whether the node counts in the results."""
    cell: NDArray[np.int64]
    """Its hexagon, or on other layouts a user's neighbourhood: users in one hear the same."""

    _USUAL: ClassVar[dict[str, Any]] = {}

    @classmethod
    def filled(cls, key: Keys, **values: Any) -> Self:
        """Nodes from arrays, and from single values that stand for all."""
        values = {"key": key, "height_m": 0.0, "cell": 0} | cls._USUAL | values
        for name, value in values.items():
            if not isinstance(value, np.ndarray):
                values[name] = np.array([value]).repeat(len(key))
        return cls(**values)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def __len__(self) -> int:
        return len(self.key)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*[values[rows] for values in vars(self).values()])


@dataclass(frozen=True)
class Stations(Nodes):
    tier: NDArray[np.int64]
    power_dbm: NDArray[np.float64]
    site: NDArray[np.int64]
    """A number that the sectors of one site share."""
    site_key: Keys
    """Below which lie the line of sight and shadowing that they share."""
    azimuth_deg: NDArray[np.float64]
    """Anticlockwise from east. NaN for a station that points nowhere."""
    tilt_deg: NDArray[np.float64]
    """NaN where the antenna's own applies."""

    _USUAL: ClassVar = {"azimuth_deg": np.nan, "tilt_deg": np.nan}


@dataclass(frozen=True)
class UserNodes(Nodes):
    station: NDArray[np.int64]
    """The small cell of its home, or the only macro site that it may join. −1 leaves it open."""
    only_tier: NDArray[np.int64]
    """The only tier that it may join at first. −1 leaves it open."""
    has_home: NDArray[np.bool_]
    """Whether it may be indoors, in a small cell's home."""
    depth_m: NDArray[np.float64]
    """How far it is inside a building that is no small cell's home. NaN if it is in none."""
    entry_gain: NDArray[np.float64]
    """The share of power that gets through to it there, on the main carrier."""
    walked: Positions
    """From the centre of its first hexagon to that of its present one, unfolded, in radii."""
    number: NDArray[np.int64]
    """Its row in the layout's users. −1 for a probe."""
    user_class: NDArray[np.int64]
    """Its place in `scenario.user_classes`, or −1."""

    _USUAL: ClassVar = {"depth_m": np.nan, "entry_gain": 1.0, "walked": 0j} | dict.fromkeys(
        ("station", "only_tier", "number", "user_class"), -1
    )

    @property
    def may_join_macro(self) -> NDArray[np.bool_]:
        return self.only_tier <= MACRO

    @property
    def kind(self) -> NDArray[np.int64]:
        """A number that users share if the same rule gives them their first station."""
        return 4 * (self.only_tier + 1) + 2 * (self.station < 0) + self.has_home


class Heard(NamedTuple):
    """The stations of one tier as a neighbourhood hears them."""

    numbers: NDArray[np.int64]
    """With wrap-around, a station can appear more than once."""
    stations: Stations
    """With wrap-around, each copy has its own position, and its `cell` counts from the users'."""
    beyond_mw: Callable[[Positions], NDArray[np.float64] | float] | None = None
    """What users would get outdoors from the rest of the tier, with every station on."""

    def joined(self, more: "Heard") -> "Heard":
        stations = Stations.joined([self.stations, more.stations])
        return Heard(np.append(self.numbers, more.numbers), stations, self.beyond_mw)


class Census(NamedTuple):
    """A drop's expected size. Each array has a value for each tier."""

    stations: np.ndarray
    serving: np.ndarray
    """The stations that may have users."""
    users: np.ndarray
    heard: np.ndarray
    """The stations that one user hears."""
    keys: str
    """The keys that set the number of stations, as a message names them."""


class Layout:
    """One drop's placement."""

    stations: Stations
    users: UserNodes
    region: Region
    """Where outdoor users are dropped, and where they may move."""
    area_m2: float
    """Of the measured region."""
    may_serve: NDArray[np.bool_]
    """Whether each station stands where there are users, so that it has a load to share."""
    trace_id: NDArray[np.object_] | None = None
    """Where a trace brings its own users: each user's id there, or ""."""

    @classmethod
    def census(cls, scenario: Scenario, sites: Sites | None) -> Census:
        """Count without placing anything."""
        raise NotImplementedError

    def heard(self, cell: int, tier: int) -> Heard:
        """What a neighbourhood hears."""
        raise NotImplementedError

    def columns_of_all(self) -> int | None:
        """The most stations that a neighbourhood hears, in a layout that has `heard_by_each`."""
        return None

    def heard_by_each(self, cells: NDArray[np.int64], tier: int) -> Heard:
        """`heard`, with a row for each of `cells`. A short row is padded with station −1."""
        raise NotImplementedError

    def heard_alone(self, cell: int, station: int) -> Heard:
        """One station, however far it is from a neighbourhood."""
        return Heard(np.array([station]), self.stations[[station]])

    def keys(self, users: UserNodes, heard: Heard, tier: int) -> tuple[Keys, Keys]:
        """The keys of the stations and of their sites: one row for all users, or one for each."""
        return heard.stations.key[None], heard.stations.site_key[None]

    def move(self, rows: NDArray[np.intp], positions: Positions) -> NDArray[np.intp]:
        """Put users in new places and neighbourhoods. Gives those whose place has changed."""
        changed = positions != self.users.position[rows]
        self.users.position[rows] = positions
        return rows[changed]

    def set_tilt(self, station: int, tilt_deg: float) -> None:
        """Tilt one station. Whoever holds the earlier `stations` keeps the earlier tilts."""
        tilts_deg = self.stations.tilt_deg.copy()
        tilts_deg[station] = tilt_deg
        self.stations = replace(self.stations, tilt_deg=tilts_deg)

    def probes(self, points: int) -> UserNodes:
        """About that many users on a square grid over the measured region."""
        raise NotImplementedError

    def fold(self, positions: ArrayLike) -> Positions:
        """Positions in a copy of a layout that wraps, brought home."""
        return self.region.fold(positions)

    def contains(self, positions: ArrayLike) -> NDArray[np.bool_]:
        """Whether a user may be at each position. On a layout that wraps, it may be anywhere."""
        return self.region.contains(positions)

    def scatter(self, keys: Keys) -> Positions:
        """A uniform point of the region for each key."""
        return self.region.scatter(keys)


def with_home_users(
    users: UserNodes, stations: Stations, inhabited: NDArray[np.bool_], scenario: Scenario
) -> UserNodes:
    """`users`, and after them the small cells' own users, for the stations that are `inhabited`."""
    parts = [users]
    for tier, settings in scenario.small_tiers.items():
        homes = (inhabited & (stations.tier == tier)).nonzero()[0]
        if not len(homes):
            continue
        station = np.repeat(homes, settings.users)
        key = derive(stations.key[homes, None], Purpose.USERS, np.arange(settings.users)).ravel()
        offset_m = settings.radius_m * in_disc(key, settings.users_at == "edge")
        at_home = UserNodes.filled(
            key,
            position=stations.position[station] + offset_m,
            measured=stations.measured[station],
            cell=stations.cell[station],
            station=station,
            only_tier=tier,
            has_home=True,
        )
        parts.append(at_home)
    users = UserNodes.joined(parts)
    users.number[:] = np.arange(len(users))
    return users


def probe_grid(low: complex, high: complex, points: int) -> UserNodes:
    """Users at the middles of squares between two corners, free to join any station."""
    size = high - low
    step = max((size.real * size.imag / points) ** 0.5, max(size.real, size.imag) / points)
    east, north = (np.arange(step / 2, max(side, step), step) for side in (size.real, size.imag))
    position = (low + east + 1j * north[:, None]).ravel()
    return probes_at(position, np.zeros(len(position), np.uint64))


def probes_at(position: Positions, keys: Keys) -> UserNodes:
    """Users who are free to join any station."""
    return UserNodes.filled(keys, position=position, measured=True, has_home=True)


def numbered(counts: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For items counted by owner: each item's owner, and its number within that owner."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
