"""A layout from a station list, with listed or dropped users, and any Poisson small cells."""

import numpy as np
from numpy.typing import NDArray

from ...channels.core.errors import InputError
from ...channels.core.keyed import Keys, Purpose, derive, poisson
from ...channels.geometry import Positions
from ...channels.links import MACRO
from ...channels.regions import Rectangle
from ..scenario.model import Scenario
from ..sites import SiteList, Sites
from .nodes import (
    Census,
    Heard,
    Layout,
    Stations,
    UserNodes,
    probe_grid,
    probes_at,
    with_home_users,
)
from .placing import in_buildings, is_uniform, kept_away, numbers_of, placed, tier_key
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
        parts = [listed := self._listed_stations(sites.stations)]
        for tier, small in scenario.small_tiers.items():
            if small.per_km2:
                parts.append(self._small_cells(tier, listed, sum(map(len, parts))))
        self.stations = stations = with_sectors(Stations.joined(parts), scenario)
        self.may_serve = np.ones(len(stations), np.bool_)
        self._members = [np.flatnonzero(stations.tier == t) for t in range(len(scenario.tiers))]
        self._whole = [Heard(index, stations[index]) for index in self._members]
        if sites.users is None:
            first, inhabited = self._outdoor_users(_macro_sites(sites.stations)), self.may_serve
        else:
            first, inhabited = self._listed_users(sites.users), stations.site > listed.site.max()
        self.users = with_home_users(in_buildings(scenario, first), stations, inhabited, scenario)
        self._crowded = max(map(len, self._members)) > NEAREST
        self._middles: list[tuple[UserNodes, float]] = []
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
        (sites, region), small = cls.ground(scenario, sites), scenario.small_tiers.values()
        each = np.array([scenario.macro_users_per_cell, *(tier.users for tier in small)])
        dropped = np.array([0, *(tier.per_km2 for tier in small)]) * region.area_m2 / 1e6
        listed = np.array([np.sum(sites.stations.tier == name) for name in scenario.tier_names])
        users = np.add(dropped, [_macro_sites(sites.stations), *listed[1:]]) * each
        if sites.users is not None:
            at = np.array([np.sum(sites.users.tier == name) for name in scenario.tier_names])
            at[MACRO] = 0
            at[(listed > 0).argmax()] += len(sites.users) - at.sum()
            users = dropped * each + at
        whole = (sites.stations.tier == "macro") & np.isnan(_column(sites.stations.azimuth_deg))
        stations = dropped + listed
        stations[MACRO] += whole.sum() * (scenario.macro.sectors_per_site - 1)
        densities = zip(scenario.tier_keys[1:], small, strict=True)
        keys = cls.SOURCE + "".join(f", {key}.per_km2 = {t.per_km2:g}" for key, t in densities)
        return Census(stations, stations, users, stations, keys)

    def heard(self, cell: int, tier: int) -> Heard:
        whole = index, stations, _ = self._whole[tier]
        if len(index) <= NEAREST:
            return whole
        # The others are so far away that all the users hear them as the middle one does.
        middle, spread_m = self._middles[cell]
        distance_m = np.abs(stations.position - middle.position)
        home_m = self._scenario.small_tiers.get(tier, self._scenario.femto).radius_m
        limit_m = max(np.partition(distance_m, NEAREST)[NEAREST], home_m)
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

    def set_tilt(self, station: int, tilt_deg: float) -> None:
        super().set_tilt(station, tilt_deg)
        index, stations, _ = self._whole[self.stations.tier[station]]
        stations.tilt_deg[np.searchsorted(index, station)] = tilt_deg

    def probes(self, points: int) -> UserNodes:
        return self._gather(probe_grid(*self._measured.bounds, points))

    def _square(self, square: complex, side_m: float) -> int:
        if square not in self._squares:
            place = (int(part) % 2**64 for part in (square.real, square.imag))
            key = derive(self._key, [Purpose.MOBILITY], *place)
            self._squares[square] = len(self._middles)
            self._middles.append((probes_at(np.array([square * side_m]), key), side_m / 2**0.5))
        return self._squares[square]

    def _gather(self, users: UserNodes) -> UserNodes:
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
        scenario, position = self._scenario, listed.x_m + 1j * listed.y_m
        tier = numbers_of(listed.tier, scenario.tier_names, "tier")
        usual_dbm = np.array([settings.power_dbm for settings in scenario.tiers])[tier]
        points = np.array([True, *(bool(t.antenna) for t in scenario.small_tiers.values())])[tier]
        keys = derive(self._key, Purpose.LISTED_STATIONS, np.arange(len(listed)))
        site, site_keys = np.arange(len(listed)), keys
        if listed.site is not None:
            # Sectors of one tier share a site. A small cell with no antenna is a site of its own.
            within = np.where(points, listed.site, site)
            _, first, site = np.unique(
                (tier << 32) + within, return_index=True, return_inverse=True
            )
            site_keys = keys[first[site]]
        has_height = (tier != MACRO) | (listed.height_m != 0)
        return Stations.filled(
            keys,
            position=position,
            height_m=np.where(has_height, listed.height_m, scenario.macro.height_m or 0.0),
            measured=self._inside(position),
            tier=tier,
            power_dbm=np.where(np.isnan(listed.power_dbm), usual_dbm, listed.power_dbm),
            site=site,
            site_key=site_keys,
            azimuth_deg=np.where(points, _column(listed.azimuth_deg), np.nan),
            tilt_deg=_column(listed.tilt_deg),
        )

    def _small_cells(self, tier: int, listed: Stations, earlier: int) -> Stations:
        """Those that are dropped, after that many `earlier` rows of stations."""
        scenario, small, region = self._scenario, self._scenario.small_tiers[tier], self.region
        mean, key = small.per_km2 * region.area_m2 / 1e6, tier_key(scenario, tier, self._key)
        count = poisson(derive(key, [Purpose.COUNT]), mean)[0]
        key = derive(key, Purpose.FEMTO_STATIONS)
        keys = derive(key, np.arange(count))
        position = region.scatter(keys)
        if not is_uniform(small.placement):
            keys, position = placed(scenario, small.placement, key, region, position, mean, listed)
        return Stations.filled(
            keys,
            position=position,
            measured=self._inside(position),
            tier=tier,
            power_dbm=small.power_dbm,
            site=listed.site.max() + 1 + earlier - len(listed) + np.arange(len(keys)),
            site_key=keys,
        )

    def _outdoor_users(self, macro_sites: int) -> UserNodes:
        scenario, region, key = self._scenario, self.region, derive(self._key, Purpose.USERS)
        count = int(scenario.macro_users_per_cell * macro_sites)
        keys = derive(key, np.arange(count))
        position = region.scatter(keys)
        if not is_uniform(placement := scenario.layout.placement):
            keys, position = placed(
                scenario, placement, key, region, position, count, self.stations
            )
        keys, position = kept_away(
            scenario, self.stations, region, keys, position, lambda _, new: region.scatter(new)
        )
        return UserNodes.filled(
            keys, position=position, measured=self._inside(position), has_home=False
        )

    def _listed_users(self, listed: SiteList) -> UserNodes:
        position = listed.x_m + 1j * listed.y_m
        tier = numbers_of(listed.tier, self._scenario.tier_names, "tier")
        has_homes = np.array([settings.has_homes for settings in self._scenario.tiers])
        return UserNodes.filled(
            derive(self._key, Purpose.LISTED_USERS, np.arange(len(listed))),
            position=position,
            height_m=listed.height_m,
            measured=self._inside(position),
            only_tier=np.where(tier == MACRO, -1, tier),
            has_home=(tier < 0) | has_homes[tier],
        )


def _macro_sites(listed: SiteList) -> int:
    macros = listed.tier == "macro"
    return int(macros.sum()) if listed.site is None else len(np.unique(listed.site[macros]))


def _column(values: NDArray[np.float64] | None) -> NDArray[np.float64] | float:
    return np.nan if values is None else values
