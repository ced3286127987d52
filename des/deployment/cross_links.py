"""Links from station to station and from user to user, which TDD opens where patterns differ."""

from dataclasses import replace

import numpy as np

from ...channels.core.errors import InputError
from ...channels.core.keyed import Keys, Purpose, derive
from ...channels.geometry import Positions
from ...channels.propagation.gains import Paths, Propagation
from ...channels.propagation.own_gains import OwnGains
from ...channels.regions import Hexagons
from .cells import Cells
from .nodes import numbered
from .radio import as_column
from .received_power import groups, in_parts
from .strongest import Floats, Interference, Numbers, Pairs


class CrossLinks:
    """From one group to another of its kind. Sectors of a site are isolated from each other.

    The higher end of a link takes the station's place in the path loss. Line of sight and
    shadowing are drawn for each pair, and are the same both ways.
    """

    def __init__(self, cells: Cells, senders: int, receivers: int) -> None:
        self._cells, self._group, self._layout = cells, senders, cells.deployment.layout
        stations, users = self._layout.stations, self._layout.users
        self._are_users = senders >= cells.tiers
        self._tiers = senders % cells.tiers, receivers % cells.tiers
        self._receivers = cells.members(receivers)
        self._receivers = self._receivers[cells.served[cells.station[self._receivers]] > 0]
        self._key = np.append(stations.key, users.key)
        self._site_key = np.append(stations.site_key, users.key)
        self._site = cells.station if self._are_users else stations.site
        self._depth_m = np.append(np.full(len(stations), np.nan), users.depth_m)
        self._height_m = cells.height_m
        self._by_station = cells.first_user + np.argsort(cells.deployment.station, kind="stable")
        self._first = cells.served.cumsum() - cells.served
        self._links = self._propagation()

    def interferers(self, line_of_sight: bool) -> Interference:
        cells, layout, receivers = self._cells, self._layout, self._receivers
        strongest = cells.strongest(self._group, receivers)
        if self._are_users:
            neighbourhood = layout.users.cell[receivers - cells.first_user]
        elif layout.region.wraps:
            neighbourhood = layout.stations.cell[receivers]
        else:
            first_users = self._by_station[self._first[receivers]]
            neighbourhood = layout.users.cell[first_users - cells.first_user]
        for some in groups(np.arange(len(receivers)), neighbourhood):
            sender, position, copy = self._heard(int(neighbourhood[some[0]]))
            for receiver in in_parts(receivers[some, None], len(sender)) if len(sender) else ():
                paths = self._paths(receiver, sender, position, copy)
                power_mw = self._links.gain(paths) * (self._site[receiver] != self._site[sender])
                power_mw *= cells.wall[receiver] * (cells.wall[sender] * cells.sent_mw[sender])
                if not self._are_users:
                    power_mw *= self._antenna(self._tiers[0], sender, receiver, paths.offset_m)
                    power_mw *= self._antenna(self._tiers[1], receiver, sender, -paths.offset_m)
                at = row, column = strongest.sift(receiver, sender[None], power_mw)
                ends = receiver[row, 0], sender[column]
                key = derive(self._key[ends[0]], self._key[ends[1]] + copy[column], Purpose.FADING)
                clear = self._links.line_of_sight(paths)[at] if line_of_sight else row >= 0
                strongest.add(Pairs(*ends, power_mw[at], key, clear, paths.offset_m[at]))
        far_mw = cells.far_field_mw(self._group, receivers, self._links, self._tiers[0])
        if not self._are_users:
            radio = cells.deployment.radio
            far_mw *= np.prod((radio.far_gain * radio.far_factor)[[*self._tiers]])
        strongest.unfaded_mw[receivers] += far_mw
        return strongest.result()

    def _propagation(self) -> Propagation:
        """Between tiers, stations take the earlier one's path loss, and users the later one's."""
        cells, tiers = self._cells, self._tiers
        links = cells.deployment.radio.outdoor[max(tiers) if self._are_users else min(tiers)]
        pathloss = links.pathloss
        for tier in tiers:
            if isinstance(cells.deployment.radio.outdoor[tier].pathloss, OwnGains):
                raise InputError(
                    f"{cells.scenario.tier_keys[tier]}.pathloss has no gains for the cross links "
                    "that differing TDD patterns open: give all stations of a band one tdd_pattern"
                )
        if self._are_users:
            pathloss = pathloss.between_users()
            self._height_m = links.heights_m(np.zeros(1), self._height_m)[1]
        elif tiers[0] == tiers[1]:
            pathloss = pathloss.between_stations(3**0.5 * cells.scenario.macro.radius_m)
        ends = (cells.members(self._group), self._receivers)
        low_m, high_m = sorted(float(np.median(self._height_m[nodes])) for nodes in ends)
        return replace(
            links, pathloss=pathloss, antenna=None, station_height_m=high_m, user_height_m=low_m
        )

    def _heard(self, neighbourhood: int) -> tuple[Numbers, Positions, Keys]:
        """The senders in the cells that a neighbourhood hears, their places and their copies."""
        cells, heard = self._cells, self._layout.heard(neighbourhood, self._tiers[0])
        stations, position = heard.numbers, heard.stations.position
        is_repeated = len(np.unique(stations)) < len(stations)
        copy = (heard.stations.cell * is_repeated).astype(np.uint64)
        if not self._are_users:
            return stations, position, copy
        column, number = numbered(cells.served[stations])
        users = self._by_station[self._first[stations[column]] + number]
        # Each user is taken at the copy nearest to these cells, or if they repeat, to its station.
        near, region = position[column], self._layout.region
        if isinstance(region, Hexagons) and not is_repeated:
            near = region.centres[neighbourhood]
        return users, near + region.offset(near, cells.position[users]), copy[column]

    def _paths(self, receiver: Numbers, sender: Numbers, position: Positions, copy: Keys) -> Paths:
        here, keys = self._cells.position[receiver], self._site_key
        heights_m, depths_m = (
            [as_column(values[receiver[:, 0]]), as_column(values[sender]).T]
            for values in (self._height_m, self._depth_m)
        )
        return Paths(
            position,
            here,
            np.maximum(*heights_m),
            np.minimum(*heights_m),
            np.fmax(*depths_m),
            np.zeros(len(receiver), np.uint64),
            keys[receiver] + (keys[sender] + copy),
            np.full((1, 1), -1),
        )

    def _antenna(self, tier: int, station: Numbers, other: Numbers, offset_m: Positions) -> Floats:
        """The gain of a tier's stations towards others, as the mean over their beams."""
        deployment, stations = self._cells.deployment, self._layout.stations
        if (links := deployment.radio.outdoor[tier]).antenna is None:
            return np.ones(1)
        pointing_deg = stations.azimuth_deg[station], stations.tilt_deg[station]
        heights_m = stations.height_m[station], self._height_m[other]
        gain_db = links.antenna_db(links.directions(offset_m, *heights_m, *pointing_deg))
        gain = 10 ** (np.where(np.isnan(pointing_deg[0]), 0, gain_db) / 10)
        beams = deployment.beams
        return gain * beams.mean(station, offset_m, heights_m[1]) if beams else gain
