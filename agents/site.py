"""What a station knows of where it stands."""

import math
from collections.abc import Iterable
from numbers import Integral
from typing import Self, cast

import numpy as np
from numpy.typing import NDArray

from ..channels.core.errors import InputError
from .engine.network import Network
from .guarded import Guarded
from .strategy import frozen


class Site(Guarded):
    """The part of a `Station` that has nothing to do with its users."""

    _called = "station"
    _network: Network
    _index: int

    @property
    def index(self) -> int:
        """Its number in the stations table."""
        return self._index

    @property
    def tier(self) -> str:
        return self._network.config.tier_of(self._index).name

    @property
    def x_m(self) -> float:
        return self._network.config.position.item(self._index).real

    @property
    def y_m(self) -> float:
        return self._network.config.position.item(self._index).imag

    @property
    def azimuth_deg(self) -> float:
        """Where a sector points, anticlockwise from east. NaN for any other station."""
        return self._network.config.survey.azimuth_deg(self._index)

    @property
    def nominal_power_dbm(self) -> float:
        """The power that the scenario or the list gives it."""
        return self._network.config.power_dbm.item(self._index)

    @property
    def home_loss_db(self) -> float:
        """From a femtocell to the edge of its home, with no shadowing. NaN for a macrocell."""
        return -_decibels(self._network.config.survey.home_gain(self._index))

    def heard_dbm(self, tier: str) -> float:
        """The strongest signal that reaches it now from a tier's stations at other sites.

        That is their `power_dbm` less the loss with no shadowing, or −inf if all are silent.
        """
        network, controls = self._network, self._network.controls
        stations, power_mw = network.config.survey.heard(self._index, self._tier("heard_dbm", tier))
        factor = controls.gain[stations] * network.state.stations["on"][stations]
        return _decibels((power_mw * factor * controls.spread[stations]).max(initial=0))

    def neighbours(self, count: int, tier: str | None = None) -> list[Self]:
        """Up to that many other stations, of one tier or of all, nearest first."""
        if not (isinstance(count, Integral) and count >= 0):
            raise InputError(f"neighbours({count!r}): must be a whole number ≥ 0")
        network, which = self._network, None if tier is None else self._tier("neighbours", tier)
        numbers = network.config.surroundings.neighbours(self._index, int(count), which)
        return cast(list[Self], [network.station(number) for number in numbers])

    def offsets_m(self, stations: Iterable["Site | int"]) -> NDArray[np.float64]:
        """(stations, 2): how far east and north each is, the short way if the layout wraps."""
        if not isinstance(stations, Iterable):
            raise InputError(f"offsets_m({stations!r}): must be a list of stations")
        numbers = np.array([self._number_of("offsets_m", other) for other in stations], np.int64)
        offsets = self._network.config.survey.offsets_m(self._index, numbers)
        return frozen(np.column_stack([offsets.real, offsets.imag]))

    def _tier(self, method: str, name: str) -> int:
        names = [tier.name for tier in self._network.config.tiers]
        if name not in names:
            allowed = " or ".join(f'"{known}"' for known in names)
            raise InputError(f"{method}: the tier {name!r} must be {allowed}")
        return names.index(name)

    def _number_of(self, method: str, given: "Site | int") -> int:
        count = len(self._network.config.tier)
        if isinstance(given, Site) and given._network is self._network:
            return given._index
        if isinstance(given, Integral) and 0 <= int(given) < count:
            return int(given)
        raise InputError(
            f"{method}: {given!r} is no station of this drop. Give one, or its number below {count}"
        )


def _decibels(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio else -math.inf
