"""A drop's nodes as senders and receivers, while its users keep their places and stations."""

import numpy as np

from ...channels.links import MACRO, UPLINK
from ...channels.propagation.gains import Propagation
from ...channels.regions import Hexagons
from ..scenario.model import Scenario
from .grid import reach
from .interferers import LINKS_PER_USER, faded_interferers
from .link_table import Deployment
from .strongest import Floats, Numbers, StrongestLinks


class Cells:
    """Arrays have a value for each node: the stations, and then the users.

    Group t is the stations of tier t, and group T + t is their users.
    """

    def __init__(self, scenario: Scenario, deployment: Deployment, user_dbm: Floats) -> None:
        self.scenario, self.deployment, self.tiers = scenario, deployment, len(scenario.tiers)
        radio, stations, users = (
            deployment.radio,
            deployment.layout.stations,
            deployment.layout.users,
        )
        self.first_user = len(stations)
        self.station = np.append(np.arange(len(stations)), deployment.station)
        self.tier = stations.tier[self.station]
        self.group = self.tier + self.tiers * (np.arange(len(self.station)) >= len(stations))
        self.served = np.bincount(deployment.station, minlength=len(stations))
        self.share = np.append(np.ones(len(stations)), 1 / self.served[deployment.station])
        """Of its cell's turns to send."""
        self.sent_mw = np.append(
            radio.sent_mw(stations.power_dbm, stations.tier), 10 ** (user_dbm / 10)
        )
        self.wall = np.append(radio.wall[stations.tier], deployment.wall)
        self.position = np.append(stations.position, users.position)
        self.height_m = np.append(stations.height_m, users.height_m)
        """With the path loss's own height for a station that has none."""
        for tier, links in enumerate(radio.outdoor):
            own = self.members(tier)
            self.height_m[own] = links.heights_m(self.height_m[own], np.zeros(1))[0]
            own = self.members(self.tiers + tier)
            if (factor := radio.entry_factor(tier, users[own - len(stations)])) is not None:
                self.wall[own] *= factor

    def members(self, group: int) -> Numbers:
        return np.flatnonzero(self.group == group)

    def strongest(self, group: int, receivers: Numbers) -> StrongestLinks:
        """Room at each receiver for as many of a group as stand for `faded_interferers` cells."""
        scenario, tier, room = self.scenario, group % self.tiers, np.zeros(len(self.station))
        served = self.served[self.members(tier)]
        if group < self.tiers:
            room[receivers] = faded_interferers(scenario, tier)
        else:
            per_cell = served.sum() / np.count_nonzero(served)
            room[receivers] = np.ceil(faded_interferers(scenario, tier, UPLINK) * per_cell)
        if scenario.channel.faded_interferers is None:
            carried = np.append(self.served, np.ones(len(room) - self.first_user))
            room = np.minimum(room, LINKS_PER_USER * carried)
        return StrongestLinks(group, room, self.share)

    def far_field_mw(
        self, group: int, receivers: Numbers, links: Propagation, tier: int
    ) -> Floats | float:
        """The mean from a Poisson group outside the cells over which `tier`'s stations are heard.

        The group is as dense there, and sends as much, as in this drop.
        """
        scenario, layout, own = self.scenario, self.deployment.layout, self.members(group)
        is_regular = group % self.tiers == MACRO and scenario.layout.kind != "poisson"
        if is_regular or not isinstance(layout.region, Hexagons):
            return 0.0
        cell = np.append(layout.stations.cell, layout.users.cell)
        at = self.position[receivers] - layout.region.centres[cell[receivers]]
        sides = Hexagons(reach(scenario, tier), layout.region.radius_m).sides
        sent_mw = (self.share * self.sent_mw * self.wall)[own].sum()
        return links.far_field(at, sides) * self.wall[receivers] * sent_mw / layout.area_m2
