"""A grid of hexagons, which may wrap around: what each cell hears, and how users cross it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from ...channels import geometry
from ...channels.core.keyed import Keys, derive
from ...channels.geometry import Positions
from ...channels.links import MACRO
from ...channels.regions import Hexagons
from ..scenario.model import Scenario
from .nodes import Heard, Layout, Stations, UserNodes, numbered
from .radio import Radio

_PAPER_RINGS = 2
_POISSON_RINGS = 5
_REMEMBERED = 200_000
"""How many stations, as cells hear them, are kept for users who move or change stations."""


def reach(scenario: Scenario, tier: int) -> int:
    """Over how many rings of cells a user hears each station of a tier on its own.

    Poisson stations beyond them count by their mean field, and hexagonal ones not at all.
    """
    layout = scenario.layout
    if tier == MACRO and layout.kind == "poisson":
        return min(layout.rings, _POISSON_RINGS)
    rings = min(layout.rings, _PAPER_RINGS) if layout.wraps else layout.rings
    if tier == MACRO or not (small := scenario.small_tiers[tier]).per_cell:
        return rings
    # A small cell's own user may stand well outside the small cell's hexagon.
    overhang = int(small.radius_m / (1.5 * scenario.macro.radius_m))
    return max(rings, _PAPER_RINGS + overhang)


class Grid(Layout):
    """Its stations are in order of their tier, and then of their cell."""

    def __init__(self, scenario: Scenario, radio: Radio) -> None:
        self._scenario, self._radio, layout = scenario, radio, scenario.layout
        self._wraps, self._is_poisson = layout.wraps, layout.kind == "poisson"
        self._radius_m = scenario.macro.radius_m
        self._hexagons = Hexagons(layout.rings * self._wraps, self._radius_m, self._wraps)
        self.region = self._hexagons
        self._heard: dict[tuple[int, int], Heard] = {}
        self._room = _REMEMBERED

    def heard(self, cell: int, tier: int) -> Heard:
        if (heard := self._heard.get((cell, tier))) is None:
            heard = self._around(cell, tier)
            if len(heard.numbers) <= self._room:
                self._heard[cell, tier], self._room = heard, self._room - len(heard.numbers)
        return heard

    def columns_of_all(self) -> int | None:
        return sum(table.numbers.shape[1] for table in self._tables) if self._tables else None

    def heard_by_each(self, cells: NDArray[np.int64], tier: int) -> Heard:
        assert self._tables
        numbers, stations, _ = self._tables[tier]
        beyond = self._beyond(tier, self._hexagons.centres[cells])
        return Heard(numbers[cells], stations[cells], beyond)

    def heard_alone(self, cell: int, station: int) -> Heard:
        alone, rings = self.stations[[station]], self._scenario.layout.rings
        centres, own = geometry.cell_centres(rings), alone.cell
        copy = geometry.wrapped_cell(rings, centres[own] - centres[cell])
        shift = (centres[cell] + centres[copy] - centres[own]) * self._radius_m
        moved = replace(alone, position=alone.position + shift, cell=copy)
        return Heard(np.array([station]), moved)

    def keys(self, users: UserNodes, heard: Heard, tier: int) -> tuple[Keys, Keys]:
        if not self._wraps:
            return super().keys(users, heard, tier)
        # A copy is known by where it stands from the user's first cell, wherever the user goes.
        stations, copy = heard.stations, np.atleast_2d(heard.stations.cell)
        if np.count_nonzero(users.walked):
            rings = max(self._scenario.layout.rings, reach(self._scenario, tier))
            cells = geometry.cell_centres(rings)[: copy.max(initial=0) + 1]
            walked, which = np.unique(users.walked, return_inverse=True)
            copy = geometry.wrapped_cell(rings, walked[:, None] + cells)[which[:, None], copy]
        own = derive(stations.key, copy)
        has_sectors = tier == MACRO and self._scenario.macro.has_sectors
        return own, derive(stations.site_key, copy) if has_sectors else own

    def move(self, rows: NDArray[np.intp], positions: Positions) -> NDArray[np.intp]:
        if not self._wraps:
            return super().move(rows, positions)
        users, (cell, shift) = self.users, self._hexagons.locate(positions)
        folded, before = positions - shift, users.position[rows]
        changed = (folded != before) & (positions != before)
        rows, cell, folded, before = rows[changed], cell[changed], folded[changed], before[changed]
        centres = geometry.cell_centres(self._hexagons.rings)
        crossed = (before + self.region.offset(before, folded) - folded) / self._radius_m
        walked = users.walked[rows] + crossed + centres[cell] - centres[users.cell[rows]]
        users.walked[rows] = geometry.nearest_centre(walked)
        users.position[rows], users.cell[rows] = folded, cell
        return rows

    def set_tilt(self, station: int, tilt_deg: float) -> None:
        super().set_tilt(station, tilt_deg)
        self._heard, self._room = {}, _REMEMBERED
        vars(self).pop("_tables", None)

    def _around(self, cell: int, tier: int) -> Heard:
        scenario = self._scenario
        rings, centres = reach(scenario, tier), self._hexagons.centres
        if self._wraps:
            cells = geometry.wrapped_cells(scenario.layout.rings, rings)[cell]
            first, last = np.searchsorted(self._rank, tier * 2**32 + np.stack([cells, cells + 1]))
            copy, within = numbered(last - first)
            index = first[copy] + within
            shift = centres[cell] + geometry.cell_centres(rings) * self._radius_m - centres[cells]
            stations = self.stations[index]
            stations = replace(stations, position=stations.position + shift[copy], cell=copy)
        else:
            index = (self.stations.tier == tier).nonzero()[0]
            stations = self.stations if len(index) == len(self.stations) else self.stations[index]
        return Heard(index, stations, self._beyond(tier, centres[cell]))

    def _beyond(
        self, tier: int, centre: Positions
    ) -> Callable[[Positions], NDArray[np.float64]] | None:
        """The mean field of a Poisson tier, from outside the cells heard around `centre`."""
        scenario = self._scenario
        if tier == MACRO:
            per_cell = self._is_poisson * scenario.macro.sectors_per_site
        else:
            per_cell = scenario.small_tiers[tier].per_cell * self._radio.drawn
        if not per_cell:
            return None
        sides = Hexagons(reach(scenario, tier), self._radius_m).sides
        per_m2 = per_cell / scenario.cell_area_m2
        # This must not refer to the layout, which keeps it: a drop is freed as soon as it ends.
        far = partial(self._radio.far_field_mw, tier, scenario.tiers[tier].power_dbm)
        return lambda at: far(at - centre, sides) * per_m2

    @cached_property
    def _rank(self) -> NDArray[np.int64]:
        """It never falls, so a cell's stations of a tier are a slice."""
        return self.stations.tier * 2**32 + self.stations.cell

    @cached_property
    def _tables(self) -> list[Heard] | None:
        """For each tier, what every cell hears, as rows. None if that would take much memory."""
        cells = range(geometry.cell_count(self._hexagons.rings))
        tiers = range(len(self._scenario.tiers))
        if len(cells) * sum(len(self.heard(0, tier).numbers) for tier in tiers) > _REMEMBERED:
            return None
        tables = []
        for tier in tiers:
            rows = [self.heard(cell, tier) for cell in cells]
            counts = np.array([len(row.numbers) for row in rows])
            column = np.arange(counts.max())
            is_real = column < counts[:, None]
            index = np.where(is_real, (counts.cumsum() - counts)[:, None] + column, 0)
            numbers = np.where(is_real, np.concatenate([row.numbers for row in rows])[index], -1)
            tables.append(Heard(numbers, Stations.joined([row.stations for row in rows])[index]))
        return tables
