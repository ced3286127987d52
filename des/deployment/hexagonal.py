"""Layouts on a grid of hexagons, under femtocells that cover the whole plane.

In the paper's, each hexagon has a macro site at its centre. In the Poisson layout it has a
Poisson number of them, one on average, anywhere within it.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...channels import geometry
from ...channels.core.keyed import Keys, Purpose, derive, poisson, uniform
from ...channels.geometry import Positions
from ...channels.links import FEMTO, MACRO
from ...channels.regions import Hexagons
from ..scenario.model import Scenario
from ..sites import Sites
from .grid import Grid, reach
from .nodes import Census, Stations, Users, home_users, numbered, probe_grid
from .placing import in_buildings, is_uniform, kept_away, placed
from .radio import Radio
from .sectors import with_sectors


class HexagonalLayout(Grid):
    """Macrocells are numbered first, from the centre outward, and then femtocells cell by cell."""

    def __init__(self, scenario: Scenario, radio: Radio, key: Keys, sites: Sites | None) -> None:
        super().__init__(scenario, radio)
        layout = scenario.layout
        self._measured_cells = geometry.cell_count(self._hexagons.rings)
        self.area_m2 = self._measured_cells * scenario.cell_area_m2
        cell_keys = derive(
            key, Purpose.MACRO_STATIONS, np.arange(geometry.cell_count(layout.rings))
        )
        self.stations = with_sectors(self._macro_sites(cell_keys), scenario.macro)
        if scenario.femto.per_cell:
            self.stations = Stations.joined([self.stations, self._femtocells(key)])
        outdoors = self._outdoor_users(key, cell_keys[: self._measured_cells])
        self.users = in_buildings(scenario, outdoors)
        if scenario.femto.per_cell:
            homes = np.flatnonzero(self.stations.measured & (self.stations.tier == FEMTO))
            at_home = home_users(self.stations, homes, scenario.femto)
            self.users = Users.joined([self.users, at_home])
        self.may_serve = self.stations.measured

    @classmethod
    def census(cls, scenario: Scenario, sites: Sites | None) -> Census:
        (macro, femto), layout = scenario.tiers, scenario.layout
        keys = f"layout.rings = {layout.rings}, femto.per_cell = {femto.per_cell:g}"
        per_cell = np.array([macro.sectors_per_site, femto.per_cell])
        users = np.array([scenario.macro_users_per_cell, femto.per_cell * femto.users])
        heard = per_cell * [geometry.cell_count(reach(scenario, tier)) for tier in (MACRO, FEMTO)]
        if not layout.wraps:
            return Census(heard, per_cell, users, heard, keys)
        cells = geometry.cell_count(layout.rings)
        return Census(per_cell * cells, per_cell * cells, users * cells, heard, keys)

    def probes(self, points: int) -> Users:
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
        rings = max(self._scenario.layout.rings, reach(self._scenario, FEMTO))
        centres = geometry.cell_centres(rings)[cell] * self._radius_m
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

    def _femtocells(self, key: Keys) -> Stations:
        scenario, femto = self._scenario, self._scenario.femto
        region = self._hexagons if self._wraps else Hexagons(reach(scenario, FEMTO), self._radius_m)
        key, cells = derive(key, Purpose.FEMTO_STATIONS), geometry.cell_count(region.rings)
        cell_keys = derive(key, np.arange(cells))
        counts = poisson(derive(cell_keys, Purpose.COUNT), femto.per_cell)
        keys, position, cell = self._scattered(cell_keys, counts, Purpose.FEMTO_STATIONS)
        if not is_uniform(femto.placement):
            mean = femto.per_cell * cells
            keys, position = placed(femto.placement, key, region, position, mean, self.stations)
            keys, position, cell = _by_cell(region, keys, position)
        return Stations.filled(
            keys,
            position=position,
            measured=cell < self._measured_cells,
            cell=cell,
            tier=FEMTO,
            power_dbm=femto.power_dbm,
            site=self.stations.site.max(initial=-1) + 1 + np.arange(len(keys)),
            site_key=keys,
        )

    def _outdoor_users(self, key: Keys, cell_keys: Keys) -> Users:
        scenario, region, each = self._scenario, self._hexagons, self._scenario.macro_users_per_cell
        counts = (each + uniform(cell_keys, Purpose.COUNT)).astype(np.int64)
        keys, position, cell = self._scattered(cell_keys, counts, Purpose.USERS)
        if not is_uniform(placement := scenario.layout.placement):
            key, mean = derive(key, Purpose.USERS), each * len(cell_keys)
            keys, position = placed(placement, key, region, position, mean, self.stations)

        def again(rows: NDArray[np.intp], new: Keys) -> Positions:
            return region.scatter(new) if self._is_poisson else self._in_cells(cell[rows], new)

        keys, position = kept_away(scenario, self.stations, region, keys, position, again)
        if self._is_poisson or not is_uniform(placement):
            keys, position, cell = _by_cell(region, keys, position)
        return Users.filled(
            keys,
            position=position,
            measured=True,
            cell=cell,
            station=self._own_sites(cell),
            may_join_macro=True,
            has_home=False,
        )


def _by_cell(
    region: Hexagons, keys: Keys, positions: Positions
) -> tuple[Keys, Positions, NDArray[np.int64]]:
    """Points of a region in the order of their cells, and those cells."""
    cell = region.cell_of(positions)
    order = np.argsort(cell, kind="stable")
    return keys[order], positions[order], cell[order]
