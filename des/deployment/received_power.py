"""The mean power that users get from the stations that they hear, a neighbourhood at a time."""

from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...channels.core.keyed import Keys
from ...channels.geometry import Positions
from .nodes import Heard, Layout, UserNodes
from .radio import Radio

_PAIRS_AT_ONCE = 30_000
"""So many that their arrays stay in the processor's cache."""
_FEW_PAIRS = 6000
"""With fewer in a neighbourhood, taking it on its own costs more than its links do."""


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

    @property
    def position(self) -> Positions:
        """Of each column's station, or of its copy."""
        return np.concatenate([some.stations.position for some in self.tiers.values()], axis=-1)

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


def hear(
    layout: Layout,
    radio: Radio,
    rows: NDArray[np.intp],
    tiers: tuple[int, ...],
    also: int | None = None,
) -> Iterator[ReceivedPower]:
    """What some users of one neighbourhood hear, a few at a time, so that memory stays linear.

    They hear the station `also` as well, which is too far away to be heard otherwise.
    """
    cell = int(layout.users.cell[rows[0]])
    heard = {tier: layout.heard(cell, tier) for tier in tiers}
    if also is not None:
        tier = int(layout.stations.tier[also])
        heard[tier] = heard[tier].joined(layout.heard_alone(cell, also))
    for part in in_parts(rows, sum(len(some.numbers) for some in heard.values())):
        yield _received(layout, radio, part, heard)


def hear_anywhere(
    layout: Layout, radio: Radio, rows: NDArray[np.intp], tiers: tuple[int, ...]
) -> Iterator[ReceivedPower]:
    """`hear`, for users of any neighbourhoods. Where each has only a few, they go together."""
    cells = layout.users.cell
    apart = groups(rows, cells[rows])
    columns = layout.columns_of_all() if len(apart) > 2 else None
    if columns is None or len(rows) * columns > _FEW_PAIRS * len(apart):
        for some in apart:
            yield from hear(layout, radio, some, tiers)
        return
    for part in in_parts(rows, columns):
        heard = {tier: layout.heard_by_each(cells[part], tier) for tier in tiers}
        yield _received(layout, radio, part, heard)


def in_parts(rows: NDArray[np.intp], columns: int) -> list[NDArray[np.intp]]:
    size = max(8, _PAIRS_AT_ONCE // max(columns, 1))
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def _received(
    layout: Layout, radio: Radio, rows: NDArray[np.intp], heard: dict[int, Heard]
) -> ReceivedPower:
    users = layout.users if len(rows) == len(layout.users) else layout.users[rows]
    numbers = np.concatenate([some.numbers for some in heard.values()], axis=-1)
    widths = [heard[t].numbers.shape[-1] if t in heard else 0 for t in range(len(radio.wall))]
    bounds = np.array([0, *accumulate(widths)])
    powers, keys, beyond_mw = [np.empty((len(rows), 0))], [], np.zeros((len(rows), len(widths)))
    for tier, some in heard.items():
        own_keys, site_keys = layout.keys(users, some, tier)
        keys.append(own_keys)
        if some.numbers.size:
            powers.append(radio.outdoors_mw(tier, users, some, site_keys))
        if some.beyond_mw is not None:
            beyond_mw[:, tier] = some.beyond_mw(users.position) * radio.far_factor[tier]
        if (factor := radio.entry_factor(tier, users)) is not None:
            beyond_mw[:, tier] *= factor
            if some.numbers.size:
                powers[-1] *= factor[:, None]
    power_mw = powers[1] if len(powers) == 2 else np.concatenate(powers, axis=1)
    all_keys = np.ascontiguousarray(np.concatenate(keys, axis=1))
    return ReceivedPower(rows, users, heard, numbers, bounds, all_keys, power_mw, beyond_mw)
