"""Layouts on a grid of hexagons, under small cells that cover the whole plane.

In the paper's, each hexagon has a macro site at its centre. In the Poisson layout it has a
Poisson number of them, one on average, anywhere within it.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...channels import geometry
from ...channels.core.keyed import Keys, Purpose, derive, poisson, uniform
from ...channels.geometry import Positions
from ...channels.links import MACRO
from ...channels.regions import Hexagons
from ..scenario.model import Scenario
from ..sites import Sites
from .grid import Grid, reach
from .nodes import Census, Stations, UserNodes, numbered, probe_grid, with_home_users
from .placing import in_buildings, is_uniform, kept_away, placed, tier_key
from .radio import Radio
from .sectors import with_sectors


class HexagonalLayout(Grid):
    """Macrocells are numbered first, from the centre outward, and then each tier by cell."""

    def __init__(self, scenario: Scenario, radio: Radio, key: Keys, sites: Sites | None) -> None:
        super().__init__(scenario, radio)
        layout = scenario.layout
        dropped = [tier for tier, small in scenario.small_tiers.items() if small.per_cell]
        self._rings = max([layout.rings, *(reach(scenario, tier) for tier in dropped)])
        self._measured_cells = geometry.cell_count(self._hexagons.rings)
        self.area_m2 = self._measured_cells * scenario.cell_area_m2
        cell_keys = derive(
            key, Purpose.MACRO_STATIONS, np.arange(geometry.cell_count(layout.rings))
        )
        macros = self._macro_sites(cell_keys)
        parts = [macros]
        for tier in dropped:
            parts.append(self._small_cells(tier, key, macros, sum(map(len, parts))))
        self.stations = stations = with_sectors(Stations.joined(parts), scenario)
        outdoors = in_buildings(
            scenario, self._outdoor_users(key, cell_keys[: self._measured_cells])
        )
        self.users = with_home_users(outdoors, stations, stations.measured, scenario)
        self.may_serve = stations.measured

    @classmethod
    def census(cls, scenario: Scenario, sites: Sites | None) -> Census:
        layout, small = scenario.layout, scenario.small_tiers.values()
        densities = zip(scenario.tier_keys[1:], small, strict=True)
        keys = f"layout.rings = {layout.rings}"
        keys += "".join(f", {key}.per_cell = {tier.per_cell:g}" for key, tier in densities)
        per_cell = np.array([scenario.macro.sectors_per_site, *(tier.per_cell for tier in small)])
        users = np.array([scenario.macro_users_per_cell, *(t.per_cell * t.users for t in small)])
        heard = per_cell * [geometry.cell_count(reach(scenario, t)) for t in range(len(users))]
        if not layout.wraps:
            return Census(heard, per_cell, users, heard, keys)
        cells = geometry.cell_count(layout.rings)
        return Census(per_cell * cells, per_cell * cells, users * cells, heard, keys)

    def probes(self, points: int) -> UserNodes:
        corner = (np.abs(self._hexagons.centres).max() + self._radius_m) * (1 + 1j)
        grid = probe_grid(-corner, corner, points)
        cell, shift = self._hexagons.locate(grid.position)
        return replace(grid, cell=cell, station=self._own_sites(cell))[shift == 0]

    def _own_sites(self, cell: NDArray[np.int64]) -> NDArray[np.int64]:
        """The only macro site that an outdoor user of each cell may join, or −1 for any."""
        return np.full(len(cell), -1) if self._scenario.layout.joins_strongest else cell.copy()

    def _scattered(
        self, cell_keys: Keys, counts: NDArray[np.int64], purpose: Purpose
    ) -> tuple[Keys, Positions, NDArray[np.int64]]:
        """The keys, positions and cells of that many uniform points in each cell."""
        cell, number = numbered(counts)
        keys = derive(cell_keys[cell], purpose, number)
        return keys, self._in_cells(cell, keys), cell

    def _in_cells(self, cell: NDArray[np.int64], keys: Keys) -> Positions:
        centres = geometry.cell_centres(self._rings)[cell] * self._radius_m
        return centres + self._radius_m * geometry.in_hexagon(keys)

    def _macro_sites(self, cell_keys: Keys) -> Stations:
        macro = self._scenario.macro
        keys, cell = cell_keys, np.arange(len(cell_keys))
        position = geometry.cell_centres(self._scenario.layout.rings) * self._radius_m
        if self._is_poisson:
            counts = poisson(derive(cell_keys, Purpose.LISTED_STATIONS), 1.0)
            keys, position, cell = self._scattered(cell_keys, counts, Purpose.MACRO_STATIONS)
        return Stations.filled(
            keys,
            position=position,
            height_m=macro.height_m or 0.0,
            measured=cell < self._measured_cells,
            cell=cell,
            tier=MACRO,
            power_dbm=macro.power_dbm,
            site=np.arange(len(keys)),
            site_key=keys,
        )

    def _small_cells(self, tier: int, key: Keys, macros: Stations, first_site: int) -> Stations:
        scenario, small = self._scenario, self._scenario.small_tiers[tier]
        region = self._hexagons if self._wraps else Hexagons(reach(scenario, tier), self._radius_m)
        key = derive(tier_key(scenario, tier, key), Purpose.FEMTO_STATIONS)
        cells = geometry.cell_count(region.rings)
        cell_keys = derive(key, np.arange(cells))
        counts = poisson(derive(cell_keys, Purpose.COUNT), small.per_cell)
        keys, position, cell = self._scattered(cell_keys, counts, Purpose.FEMTO_STATIONS)
        if not is_uniform(small.placement):
            mean = small.per_cell * cells
            keys, position = placed(scenario, small.placement, key, region, position, mean, macros)
            keys, position, cell = _by_cell(region, keys, position)
        return Stations.filled(
            keys,
            position=position,
            measured=cell < self._measured_cells,
            cell=cell,
            tier=tier,
            power_dbm=small.power_dbm,
            site=first_site + np.arange(len(keys)),
            site_key=keys,
        )

    def _outdoor_users(self, key: Keys, cell_keys: Keys) -> UserNodes:
        scenario, region, each = self._scenario, self._hexagons, self._scenario.macro_users_per_cell
        counts = (each + uniform(cell_keys, Purpose.COUNT)).astype(np.int64)
        keys, position, cell = self._scattered(cell_keys, counts, Purpose.USERS)
        if not is_uniform(placement := scenario.layout.placement):
            key, mean = derive(key, Purpose.USERS), each * len(cell_keys)
            keys, position = placed(scenario, placement, key, region, position, mean, self.stations)

        def again(rows: NDArray[np.intp], new: Keys) -> Positions:
            return region.scatter(new) if self._is_poisson else self._in_cells(cell[rows], new)

        keys, position = kept_away(scenario, self.stations, region, keys, position, again)
        if self._is_poisson or not is_uniform(placement):
            keys, position, cell = _by_cell(region, keys, position)
        return UserNodes.filled(
            keys,
            position=position,
            measured=True,
            cell=cell,
            station=self._own_sites(cell),
            has_home=False,
        )


def _by_cell(
    region: Hexagons, keys: Keys, positions: Positions
) -> tuple[Keys, Positions, NDArray[np.int64]]:
    """Points of a region in the order of their cells, and those cells."""
    cell = region.cell_of(positions)
    order = np.argsort(cell, kind="stable")
    return keys[order], positions[order], cell[order]
