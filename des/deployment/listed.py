"""A layout from a station list, with listed or dropped users, and Poisson femtocells if wanted."""

import numpy as np
from numpy.typing import NDArray

from ...channels.core.errors import InputError
from ...channels.core.keyed import Keys, Purpose, derive, poisson
from ...channels.geometry import Positions
from ...channels.links import FEMTO, MACRO
from ...channels.regions import Rectangle
from ..metrics import TIERS
from ..scenario.model import Scenario
from ..sites import SiteList, Sites
from .nodes import Census, Heard, Layout, Stations, Users, home_users, probe_grid, probes_at
from .placing import in_buildings, is_uniform, kept_away, placed
from .radio import Radio
from .received_power import groups
from .sectors import with_sectors

NEAREST = 1024
"""A user hears at least this many of a tier's nearest stations on links of its own."""
_NEIGHBOURHOOD = 128
_STATIONS_IN_A_SQUARE = 16


class ListedLayout(Layout):
    """Listed stations and users keep their order, and come before any that are dropped."""

    SOURCE = "layout.stations"

    def __init__(self, scenario: Scenario, radio: Radio, key: Keys, sites: Sites | None) -> None:
        self._scenario, self._radio, self._key = scenario, radio, key
        sites, self.region = self.ground(scenario, sites)
        low, high = self.region.bounds
        guard_m, size = scenario.layout.guard_m, high - low
        if 2 * guard_m >= min(size.real, size.imag):
            raise InputError(
                f"layout.guard_m = {guard_m:g}: leaves nothing of an area of {size.real:.0f} m by "
                f"{size.imag:.0f} m. Allowed: less than {min(size.real, size.imag) / 2:.0f}"
            )
        self._measured = Rectangle(low + guard_m * (1 + 1j), high - guard_m * (1 + 1j))
        self.area_m2 = (size.real - 2 * guard_m) * (size.imag - 2 * guard_m)
        self.stations = listed = with_sectors(self._listed_stations(sites.stations), scenario.macro)
        if scenario.femto.per_km2:
            self.stations = Stations.joined([listed, self._femtocells(listed)])
        self.may_serve = np.ones(len(self.stations), np.bool_)
        self._members = [np.flatnonzero(self.stations.tier == tier) for tier in (MACRO, FEMTO)]
        self._whole = [Heard(index, self.stations[index]) for index in self._members]
        homes = self._members[FEMTO]
        if sites.users is None:
            first = self._outdoor_users(_macro_sites(sites.stations))
        else:
            first, homes = self._listed_users(sites.users), homes[homes >= len(listed)]
        self.users = in_buildings(scenario, first)
        if len(homes):
            at_home = home_users(self.stations, homes, scenario.femto)
            self.users = Users.joined([self.users, at_home])
        self._crowded = max(map(len, self._members)) > NEAREST
        self._middles: list[tuple[Users, float]] = []
        """Of each neighbourhood, with the distance that its users are within."""
        self._squares: dict[complex, int] = {}
        self._gather(self.users)

    @staticmethod
    def ground(scenario: Scenario, sites: Sites | None) -> tuple[Sites, Rectangle]:
        """The lists, and the rectangle around the stations: at least a macrocell wide and high."""
        if sites is None:
            raise InputError('a drop with layout.kind = "sites" needs its lists: pass `sites`')
        stations = sites.stations
        low = complex(stations.x_m.min(), stations.y_m.min())
        high = complex(stations.x_m.max(), stations.y_m.max())
        size, least_m = high - low, 2 * scenario.macro.radius_m
        margin = complex(max(least_m - size.real, 0), max(least_m - size.imag, 0)) / 2
        return sites, Rectangle(low - margin, high + margin)

    @classmethod
    def census(cls, scenario: Scenario, sites: Sites | None) -> Census:
        (macro, femto), (sites, region) = scenario.tiers, cls.ground(scenario, sites)
        each = np.array([scenario.macro_users_per_cell, femto.users])
        dropped = np.array([0, femto.per_km2 * region.area_m2 / 1e6])
        macros, femtos = (sites.stations.tier == name for name in TIERS)
        users = np.add(dropped, [_macro_sites(sites.stations), femtos.sum()]) * each
        if sites.users is not None:
            at_femto = np.sum(sites.users.tier == "femto") if macros.any() else len(sites.users)
            users = dropped * each + [len(sites.users) - at_femto, at_femto]
        whole = macros & np.isnan(_column(sites.stations.azimuth_deg))
        more = whole.sum() * (macro.sectors_per_site - 1)
        stations = np.add(dropped, [macros.sum() + more, femtos.sum()])
        keys = f"{cls.SOURCE}, femto.per_km2 = {femto.per_km2:g}"
        return Census(stations, stations, users, stations, keys)

    def heard(self, cell: int, tier: int) -> Heard:
        whole = index, stations, _ = self._whole[tier]
        if len(index) <= NEAREST:
            return whole
        # The others are so far away that all the users hear them as the middle one does.
        middle, spread_m = self._middles[cell]
        distance_m = np.abs(stations.position - middle.position)
        limit_m = max(np.partition(distance_m, NEAREST)[NEAREST], self._scenario.femto.radius_m)
        near = distance_m <= limit_m + 2 * spread_m
        power_mw = self._radio.outdoors_mw(tier, middle, whole, stations.site_key[None])
        beyond_mw, near = power_mw[0, ~near].sum(), near.nonzero()[0]
        return Heard(index[near], stations[near], lambda at: beyond_mw)

    def move(self, rows: NDArray[np.intp], positions: Positions) -> NDArray[np.intp]:
        rows = super().move(rows, positions)
        if self._crowded:  # One who has moved is in the neighbourhood of a square of a grid.
            side_m = (_STATIONS_IN_A_SQUARE * self.region.area_m2 / len(self.stations)) ** 0.5
            squares, which = np.unique(
                np.round(self.users.position[rows] / side_m), return_inverse=True
            )
            cells = [self._square(square, side_m) for square in squares.tolist()]
            self.users.cell[rows] = np.array(cells, np.int64)[which]
        return rows

    def probes(self, points: int) -> Users:
        return self._gather(probe_grid(*self._measured.bounds, points))

    def _square(self, square: complex, side_m: float) -> int:
        if square not in self._squares:
            place = (int(part) % 2**64 for part in (square.real, square.imag))
            key = derive(self._key, [Purpose.MOBILITY], *place)
            self._squares[square] = len(self._middles)
            self._middles.append((probes_at(np.array([square * side_m]), key), side_m / 2**0.5))
        return self._squares[square]

    def _gather(self, users: Users) -> Users:
        """Give users their neighbourhoods, by halving them until each is small."""
        pending, kind = [np.arange(len(users))] * self._crowded, users.kind
        while pending:
            group = pending.pop()
            if len(group) > _NEIGHBOURHOOD:
                east, north = users.position[group].real, users.position[group].imag
                along = east if np.ptp(east) > np.ptp(north) else north
                pending += np.array_split(group[np.argsort(along, kind="stable")], 2)
                continue
            for rows in groups(group, kind[group]):
                at = users.position[rows]
                middle = users[rows[[np.abs(at - at.mean()).argmin()]]]
                users.cell[rows] = len(self._middles)
                self._middles.append((middle, np.abs(at - middle.position).max()))
        return users

    def _inside(self, position: Positions) -> NDArray[np.bool_] | bool:
        return not self._scenario.layout.guard_m or self._measured.contains(position)

    def _listed_stations(self, listed: SiteList) -> Stations:
        macro, femto = self._scenario.tiers
        position, is_femto = listed.x_m + 1j * listed.y_m, listed.tier == "femto"
        usual_dbm = np.where(is_femto, femto.power_dbm, macro.power_dbm)
        keys = derive(self._key, Purpose.LISTED_STATIONS, np.arange(len(listed)))
        site, site_keys = np.arange(len(listed)), keys
        if listed.site is not None:
            # A femtocell is a site of its own, even at the foot of a mast.
            site = np.where(is_femto, listed.site.max() + 1 + site, listed.site)
            _, first, site = np.unique(site, return_index=True, return_inverse=True)
            site_keys = keys[first[site]]
        has_height = is_femto | (listed.height_m != 0)
        return Stations.filled(
            keys,
            position=position,
            height_m=np.where(has_height, listed.height_m, macro.height_m or 0.0),
            measured=self._inside(position),
            tier=np.where(is_femto, FEMTO, MACRO),
            power_dbm=np.where(np.isnan(listed.power_dbm), usual_dbm, listed.power_dbm),
            site=site,
            site_key=site_keys,
            azimuth_deg=np.where(is_femto, np.nan, _column(listed.azimuth_deg)),
            tilt_deg=_column(listed.tilt_deg),
        )

    def _femtocells(self, listed: Stations) -> Stations:
        femto, key = self._scenario.femto, self._key
        mean = femto.per_km2 * self.region.area_m2 / 1e6
        count = poisson(derive(key, [Purpose.COUNT]), mean)[0]
        key = derive(key, Purpose.FEMTO_STATIONS)
        keys = derive(key, np.arange(count))
        position = self.region.scatter(keys)
        if not is_uniform(femto.placement):
            keys, position = placed(femto.placement, key, self.region, position, mean, listed)
        return Stations.filled(
            keys,
            position=position,
            measured=self._inside(position),
            tier=FEMTO,
            power_dbm=femto.power_dbm,
            site=listed.site.max() + 1 + np.arange(len(keys)),
            site_key=keys,
        )

    def _outdoor_users(self, macro_sites: int) -> Users:
        scenario, region, key = self._scenario, self.region, derive(self._key, Purpose.USERS)
        count = int(scenario.macro_users_per_cell * macro_sites)
        keys = derive(key, np.arange(count))
        position = region.scatter(keys)
        if not is_uniform(placement := scenario.layout.placement):
            keys, position = placed(placement, key, region, position, count, self.stations)
        keys, position = kept_away(
            scenario, self.stations, region, keys, position, lambda _, new: region.scatter(new)
        )
        return Users.filled(
            keys,
            position=position,
            measured=self._inside(position),
            station=-1,
            may_join_macro=True,
            has_home=False,
        )

    def _listed_users(self, listed: SiteList) -> Users:
        position = listed.x_m + 1j * listed.y_m
        return Users.filled(
            derive(self._key, Purpose.LISTED_USERS, np.arange(len(listed))),
            position=position,
            height_m=listed.height_m,
            measured=self._inside(position),
            station=-1,
            may_join_macro=listed.tier != "femto",
            has_home=listed.tier != "macro",
        )


def _macro_sites(listed: SiteList) -> int:
    macros = listed.tier == "macro"
    return int(macros.sum()) if listed.site is None else len(np.unique(listed.site[macros]))


def _column(values: NDArray[np.float64] | None) -> NDArray[np.float64] | float:
    return np.nan if values is None else values
