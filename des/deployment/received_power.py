"""The mean power that users get from the stations that they hear, a neighbourhood at a time."""

from collections.abc import Callable, Iterator
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...channels.core.keyed import Keys
from ...channels.geometry import Positions
from .nodes import Heard, Layout, UserNodes
from .radio import Radio

_PAIRS_AT_ONCE = 40_000
"""So many that their arrays stay in the processor's cache."""
_FEW_PAIRS = 6000
"""With fewer in a neighbourhood, taking it on its own costs more than its links do."""
KEPT_PAIRS = 1_000_000


class ReceivedPower(NamedTuple):
    """Some users as rows, and the stations that they hear as columns, tier by tier."""

    rows: NDArray[np.intp]
    """The users' numbers."""
    users: UserNodes
    tiers: dict[int, Heard]
    numbers: NDArray[np.int64]
    """The stations' numbers: a row for each user, if they are of several neighbourhoods."""
    bounds: NDArray[np.int64]
    """Where each tier's columns start, and where the last ends."""
    keys: Keys
    """Of the stations: one row for all the users, or a row for each."""
    power_mw: NDArray[np.float64]
    """As out of doors."""
    beyond_mw: NDArray[np.float64]
    """(users, tiers): the interference from stations that have no column."""
    has_far_station: bool = False
    """Whether a column was added for a serving station beyond the neighbourhood."""

    @property
    def position(self) -> Positions:
        """Of each column's station, or of its copy."""
        return np.concatenate([some.stations.position for some in self.tiers.values()], axis=-1)

    def only(self, some: NDArray[np.intp]) -> "ReceivedPower":
        """The powers of some rows, to pick links from. Its `users` and `tiers` are not cut."""
        numbers = self.numbers[some] if self.numbers.ndim == 2 else self.numbers
        keys = self.keys[some % len(self.keys)]
        powers = self.power_mw[some], self.beyond_mw[some]
        return ReceivedPower(self.rows[some], *self[1:3], numbers, self.bounds, keys, *powers)

    def at_home_mw(
        self, radio: Radio, tier: int, user: NDArray[np.intp], column: NDArray[np.intp]
    ) -> NDArray[np.float64]:
        """The power of the indoor links between pairs of a row and a column of `tier`."""
        homes = self.tiers[tier].stations[column - self.bounds[tier]]
        keys = self.keys[user % len(self.keys), column]
        return radio.at_home_mw(self.users[user], self.numbers[column], homes, keys)


def groups(rows: NDArray[np.intp], label: np.ndarray) -> list[NDArray[np.intp]]:
    """`rows`, split by the `label` that each has."""
    if not len(rows) or not np.count_nonzero(label != label[0]):
        return [rows] if len(rows) else []
    order = np.argsort(label, kind="stable")
    rows, ends = rows[order], (np.flatnonzero(np.diff(label[order])) + 1).tolist()
    return [rows[start:end] for start, end in zip([0, *ends], [*ends, None], strict=True)]


class Listener:
    """Works out what users receive. If they move, it keeps what only a change of cell alters."""

    def __init__(self, layout: Layout, radio: Radio) -> None:
        self._layout, self._radio = layout, radio
        self._kept: dict[Any, tuple[bytes, _Neighbourhood]] = {}
        self._room = KEPT_PAIRS * radio.moving

    def hear(
        self, rows: NDArray[np.intp], tiers: tuple[int, ...], also: int | None = None
    ) -> Iterator[ReceivedPower]:
        """What some users of one neighbourhood hear, a few at a time, so that memory stays linear.

        They hear the station `also` as well, which is too far away to be heard otherwise.
        """
        layout, cell = self._layout, int(self._layout.users.cell[rows[0]])
        heard = {tier: layout.heard(cell, tier) for tier in tiers}
        if also is not None:
            tier = int(layout.stations.tier[also])
            heard[tier] = heard[tier].joined(layout.heard_alone(cell, also))
        for part in in_parts(rows, sum(len(some.numbers) for some in heard.values())):
            found = self._received(part, (tiers, also), lambda _: heard)
            yield found._replace(has_far_station=also is not None)

    def hear_anywhere(
        self, rows: NDArray[np.intp], tiers: tuple[int, ...]
    ) -> Iterator[ReceivedPower]:
        """`hear`, for users of any neighbourhoods. Where each has only a few, they go together."""
        layout, cells = self._layout, self._layout.users.cell[rows]
        count = np.count_nonzero(np.bincount(cells))
        columns = layout.columns_of_all() if count > 2 else None
        if columns is None or len(rows) * columns > _FEW_PAIRS * count:
            for some in groups(rows, cells):
                yield from self.hear(some, tiers)
            return
        for part in in_parts(rows, columns):
            yield self._received(
                part, tiers, lambda at: {tier: layout.heard_by_each(at, tier) for tier in tiers}
            )

    def _received(
        self, rows: NDArray[np.intp], name: Any, heard_in: Callable[[Any], dict[int, Heard]]
    ) -> ReceivedPower:
        users, name = self._layout.users, (name, int(rows[0]))
        state = rows.tobytes() + users.cell[rows].tobytes() + users.walked[rows].tobytes()
        if (kept := self._kept.get(name)) is None or kept[0] != state:
            heard = heard_in(users.cell[rows])
            kept = state, _Neighbourhood(self._layout, self._radio, rows, heard)
            self._room += self._kept.pop(name)[1].pairs if name in self._kept else 0
            if self._room >= kept[1].pairs:
                self._kept[name], self._room = kept, self._room - kept[1].pairs
        return kept[1].received(users.position)


def in_parts(rows: NDArray[np.intp], columns: int) -> list[NDArray[np.intp]]:
    size = max(8, _PAIRS_AT_ONCE // max(columns, 1))
    return [rows[start : start + size] for start in range(0, len(rows), size)]


class _Neighbourhood:
    """Some users and the stations that they hear."""

    def __init__(
        self, layout: Layout, radio: Radio, rows: NDArray[np.intp], heard: dict[int, Heard]
    ) -> None:
        users = layout.users if len(rows) == len(layout.users) else layout.users[rows]
        self._rows, self._users, self._heard = rows, users, heard
        self._far_factor = radio.far_factor
        self._numbers = np.concatenate([some.numbers for some in heard.values()], axis=-1)
        widths = [heard[t].numbers.shape[-1] if t in heard else 0 for t in range(len(radio.wall))]
        self._bounds, self.pairs = np.array([0, *accumulate(widths)]), len(rows) * sum(widths)
        keys = {tier: layout.keys(users, some, tier) for tier, some in heard.items()}
        self._keys = np.ascontiguousarray(np.concatenate([own for own, _ in keys.values()], axis=1))
        self._powers = [
            radio.follow_mw(tier, users, some, keys[tier][1])
            for tier, some in heard.items()
            if some.numbers.size
        ]
        self._entry_factors = {tier: radio.entry_factor(tier, users) for tier in heard}

    def received(self, positions: Positions) -> ReceivedPower:
        rows, users, bounds = self._rows, self._users, self._bounds
        users.position[:] = positions[rows]
        powers = [power() for power in self._powers] or [np.empty((len(rows), 0))]
        power_mw = powers[0] if len(powers) == 1 else np.concatenate(powers, axis=1)
        beyond_mw = np.zeros((len(rows), len(bounds) - 1))
        for tier, some in self._heard.items():
            if some.beyond_mw is not None:
                beyond_mw[:, tier] = some.beyond_mw(users.position) * self._far_factor[tier]
            if (factor := self._entry_factors[tier]) is not None:
                beyond_mw[:, tier] *= factor
                power_mw[:, bounds[tier] : bounds[tier + 1]] *= factor[:, None]
        return ReceivedPower(
            rows, users, self._heard, self._numbers, bounds, self._keys, power_mw, beyond_mw
        )
