"""The paper's layout: hexagonal macrocells under Poisson femtocells that cover the whole plane."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...channels import geometry
from ...channels.keyed import Keys, Purpose, derive, poisson, uniform
from ...channels.links import FEMTO, MACRO
from ..scenario.model import Scenario
from .nodes import Heard, Stations, Users, home_users, numbered, probe_grid
from .radio import Radio

_PAPER_RINGS = 2


def reach(scenario: Scenario, tier: int) -> int:
    """Over how many rings of cells a user hears each station of a tier on its own.

    Femtocells beyond them count by their mean field, and macrocells not at all.
    """
    layout = scenario.layout
    rings = min(layout.rings, _PAPER_RINGS) if layout.users_in == "all" else layout.rings
    if tier == MACRO or not scenario.femto.per_cell:
        return rings
    # A femto user may stand well outside its femtocell's hexagon.
    overhang = int(scenario.femto.radius_m / (1.5 * scenario.macro.radius_m))
    return max(rings, _PAPER_RINGS + overhang)


class HexagonalLayout:
    """Macrocells are numbered first, from the centre outward, and then femtocells cell by cell."""

    def __init__(self, scenario: Scenario, radio: Radio, key: Keys) -> None:
        self._scenario, self._radio = scenario, radio
        self._wraps = scenario.layout.users_in == "all"
        self._radius_m = scenario.macro.radius_m
        self._measured_cells = geometry.cell_count(scenario.layout.rings) if self._wraps else 1
        self.area_m2 = self._measured_cells * scenario.cell_area_m2
        macros = self._macrocells(key)
        self.stations, self.users = macros, self._outdoor_users(macros[: self._measured_cells])
        if scenario.femto.per_cell:
            self.stations = Stations.joined([macros, self._femtocells(key)])
            homes = np.flatnonzero(self.stations.measured & (self.stations.tier == FEMTO))
            self.users = Users.joined(
                [self.users, home_users(self.stations, homes, scenario.femto)]
            )
        # Stations are in order of this rank, so a cell's stations of a tier are a slice.
        self._rank = self.stations.tier * 2**32 + self.stations.cell

    def neighbourhoods(self, users: Users) -> Iterator[NDArray[np.intp]]:
        if not self._wraps:
            yield np.arange(len(users))
            return
        order = np.argsort(users.cell, kind="stable")
        yield from np.split(order, np.flatnonzero(np.diff(users.cell[order])) + 1)

    def heard(self, users: Users, tier: int, drawn: bool) -> Heard:
        scenario, cell = self._scenario, users.cell[0]
        rings, centres = reach(scenario, tier), self._centres(scenario.layout.rings)
        if self._wraps:
            cells = geometry.wrapped_cells(scenario.layout.rings, rings)[cell]
            first, last = np.searchsorted(self._rank, tier * 2**32 + np.stack([cells, cells + 1]))
            copy, within = numbered(last - first)
            index = first[copy] + within
            shift = centres[cell] + self._centres(rings) - centres[cells]
            stations = self.stations[index]
            stations = replace(
                stations, position=stations.position + shift[copy], key=derive(stations.key, copy)
            )
        else:
            index = np.flatnonzero(self.stations.tier == tier)
            stations = self.stations[index]
        if tier == MACRO or not (scenario.femto.per_cell and drawn):
            return Heard(index, stations, 0.0)
        start, end = geometry.outline(rings)
        sides = (start * self._radius_m, end * self._radius_m)
        gain = self._radio.outdoor[FEMTO].far_field(users.position - centres[cell], sides)
        sent_mw = self._radio.sent_mw(scenario.femto.power_dbm) * self._radio.wall
        return Heard(
            index, stations, gain * sent_mw * scenario.femto.per_cell / scenario.cell_area_m2
        )

    def probes(self, points: int) -> Users:
        from scipy.spatial import KDTree  # Slow to import, and needed only for maps.

        centres = self._centres(self._scenario.layout.rings + 1)
        corner = (np.abs(centres[: self._measured_cells]).max() + self._radius_m) * (1 + 1j)
        grid = probe_grid(-corner, corner, points)
        tree = KDTree(np.column_stack([centres.real, centres.imag]))
        cell = np.asarray(tree.query(np.column_stack([grid.position.real, grid.position.imag]))[1])
        return replace(grid, cell=cell, station=cell)[cell < self._measured_cells]

    def _centres(self, rings: int) -> geometry.Positions:
        return geometry.cell_centres(rings) * self._radius_m

    def _macrocells(self, key: Keys) -> Stations:
        centres = self._centres(self._scenario.layout.rings)
        cell = np.arange(len(centres))
        return Stations.filled(
            derive(key, Purpose.MACRO_STATIONS, cell),
            position=centres,
            measured=cell < self._measured_cells,
            cell=cell,
            tier=MACRO,
            power_dbm=self._scenario.macro.power_dbm,
        )

    def _femtocells(self, key: Keys) -> Stations:
        scenario = self._scenario
        centres = self._centres(scenario.layout.rings if self._wraps else reach(scenario, FEMTO))
        cell_keys = derive(key, Purpose.FEMTO_STATIONS, np.arange(len(centres)))
        cell, number = numbered(poisson(derive(cell_keys, Purpose.COUNT), scenario.femto.per_cell))
        keys = derive(cell_keys[cell], Purpose.FEMTO_STATIONS, number)
        return Stations.filled(
            keys,
            position=centres[cell] + self._radius_m * geometry.in_hexagon(keys),
            measured=cell < self._measured_cells,
            cell=cell,
            tier=FEMTO,
            power_dbm=scenario.femto.power_dbm,
        )

    def _outdoor_users(self, macros: Stations) -> Users:
        counts = self._scenario.macro_users_per_cell + uniform(macros.key, Purpose.COUNT)
        cell, number = numbered(counts.astype(np.int64))
        keys = derive(macros.key[cell], Purpose.USERS, number)
        return Users.filled(
            keys,
            position=macros.position[cell] + self._radius_m * geometry.in_hexagon(keys),
            measured=True,
            cell=cell,
            station=cell,
            may_join_macro=True,
            has_home=False,
        )
