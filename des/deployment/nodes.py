"""Stations and users as arrays, and what every layout provides."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from ...channels.geometry import Positions, in_disc
from ...channels.keyed import Keys, Purpose, derive
from ..scenario.sections import Femto


@dataclass(frozen=True)
class Nodes:
    """Every array has one value for each node."""

    key: Keys
    position: Positions
    height_m: NDArray[np.float64]
    measured: NDArray[np.bool_]
    """Whether the node counts in the results."""
    cell: NDArray[np.int64]
    """The hexagon that it stands in, or 0."""

    @classmethod
    def filled(cls, key: Keys, **values: Any) -> Self:
        """Nodes from arrays, and from single values that stand for all."""
        values = {"height_m": 0.0, "cell": 0} | values
        return cls(key=key, **{name: np.full(len(key), value) for name, value in values.items()})

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def __len__(self) -> int:
        return len(self.key)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(values[rows] for values in vars(self).values()))


@dataclass(frozen=True)
class Stations(Nodes):
    tier: NDArray[np.int64]
    power_dbm: NDArray[np.float64]


@dataclass(frozen=True)
class Users(Nodes):
    station: NDArray[np.int64]
    """The user's home femtocell, or the only macrocell that it may join. −1 leaves it open."""
    may_join_macro: NDArray[np.bool_]
    has_home: NDArray[np.bool_]
    """Whether it may be indoors, in a femtocell's home."""


class Heard(NamedTuple):
    """The stations of one tier as some users hear them."""

    numbers: NDArray[np.int64]
    """With wrap-around, a station can appear more than once."""
    stations: Stations
    beyond_mw: NDArray[np.float64] | float
    """What each user would get outdoors from the rest of the tier, with every station on."""


class Layout(Protocol):
    """One drop's placement."""

    stations: Stations
    users: Users
    area_m2: float
    """Of the measured region."""

    def neighbourhoods(self, users: Users) -> Iterator[NDArray[np.intp]]:
        """Users in groups that hear the same stations."""
        ...

    def heard(self, users: Users, tier: int, drawn: bool) -> Heard:
        """What a neighbourhood hears. Unless `drawn`, there is no shadowing."""
        ...

    def probes(self, points: int) -> Users:
        """About that many users on a square grid over the measured region."""
        ...


def home_users(stations: Stations, homes: NDArray[np.intp], femto: Femto) -> Users:
    """The indoor users of the femtocells `homes`."""
    station = np.repeat(homes, femto.users)
    key = derive(stations.key[homes, None], Purpose.USERS, np.arange(femto.users)).ravel()
    return Users.filled(
        key,
        position=stations.position[station]
        + femto.radius_m * in_disc(key, femto.users_at == "edge"),
        measured=stations.measured[station],
        cell=stations.cell[station],
        station=station,
        may_join_macro=False,
        has_home=True,
    )


def probe_grid(low: complex, high: complex, points: int) -> Users:
    """Users at the middles of squares between two corners, free to join any station."""
    size = high - low
    step = max((size.real * size.imag / points) ** 0.5, max(size.real, size.imag) / points)
    east, north = (np.arange(step / 2, max(side, step), step) for side in (size.real, size.imag))
    position = (low + east + 1j * north[:, None]).ravel()
    return Users.filled(
        np.zeros(len(position), np.uint64),
        position=position,
        measured=True,
        station=-1,
        may_join_macro=True,
        has_home=True,
    )


def numbered(counts: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For items counted by owner: each item's owner, and its number within that owner."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
