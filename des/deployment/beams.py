"""Where steered stations point, and what that does to the links that they do not serve."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...channels.core.lanes import WIDTH
from ...channels.geometry import Positions
from ...channels.links import RANDOM_BEAMS
from ...channels.propagation.antennas import Beam
from ...channels.propagation.gains import Directions, Propagation
from ..scenario.model import Scenario
from .nodes import Layout, numbered
from .radio import Radio, random_places
from .received_power import ReceivedPower, groups, in_parts
from .strongest import Floats, Numbers


class Beams:
    """A station has a beam on each of its users, or with none, on places all over its sector.

    Slow gains are those with the beam on the link's other end. A factor here is the gain with one
    of the station's own beams, over that.
    """

    def __init__(self, scenario: Scenario, layout: Layout, radio: Radio, station: Numbers) -> None:
        self._stations, self._links = stations, _ = layout.stations, radio.outdoor
        self.steers = radio.steers[stations.tier] & ~np.isnan(stations.azimuth_deg)
        self._tiers = set(radio.steers.nonzero()[0].tolist())
        served = np.bincount(station, minlength=len(stations))
        self._count = np.where(served > 0, served, RANDOM_BEAMS) * self.steers
        self._first = self._count.cumsum() - self._count
        owner, number = numbered(self._count)
        radius_m = np.array([tier.radius_m for tier in scenario.tiers])[stations.tier[owner]]
        offset_m = random_places(number, np.bincount(stations.site)[stations.site[owner]])
        offset_m *= radius_m * np.exp(1j * np.radians(stations.azimuth_deg[owner]))
        height_m, real = np.zeros(len(owner)), served[owner] > 0
        order = np.argsort(station, kind="stable")
        users = layout.users[order[self.steers[station[order]]]]
        offset_m[real] = layout.region.offset(stations.position[owner[real]], users.position)
        height_m[real] = users.height_m
        self._beams = np.zeros((2, len(owner)), np.float32)
        for at in groups(np.arange(len(owner)), stations.tier[owner]):
            self._beams[:, at] = self._towards(owner[at], offset_m[at], height_m[at])[1][:2]

    def spread(self, heard: ReceivedPower, serving: Numbers) -> ReceivedPower:
        """The powers by the mean over each station's beams, but for each user's `serving` one."""
        power_mw = heard.power_mw.copy()
        for tier in self._tiers & heard.tiers.keys():
            some, first = heard.tiers[tier], heard.bounds[tier]
            offset_m = heard.users.position[:, None] - some.stations.position
            factor = self.mean(some.numbers, offset_m, heard.users.height_m[:, None])
            factor[np.arange(first, first + factor.shape[1]) == serving[:, None]] = 1
            power_mw[:, first : first + factor.shape[1]] *= factor
        return heard._replace(power_mw=power_mw)

    def mean(self, station: Numbers, offset_m: Positions, height_m: Floats) -> Floats:
        """The mean factor of stations, towards nodes at offsets from them. The arrays broadcast."""
        mean = np.ones(offset_m.shape)
        links = (part.ravel() for part in np.broadcast_arrays(station, offset_m, height_m))
        for at, factors in self._factors(*links):
            mean.reshape(-1)[at] = factors.mean(axis=1)
        return mean

    def rows(
        self, station: Numbers, offset_m: Positions, height_m: Floats
    ) -> tuple[Numbers, NDArray[np.float32]]:
        """Where each link's row starts or −1, and the rows: each beam's factor over their mean."""
        count = self._count[station] * (station >= 0)
        start, rows = count.cumsum() - count, np.zeros(count.sum() + WIDTH, np.float32)
        for at, factors in self._factors(station, offset_m, height_m):
            factors /= factors.mean(axis=1, keepdims=True)
            rows[start[at, None] + np.arange(factors.shape[1])] = factors
        return np.where(count > 0, start, -1), rows

    def _factors(
        self, station: Numbers, offset_m: Positions, height_m: Floats
    ) -> Iterator[tuple[NDArray[np.intp], NDArray[np.float32]]]:
        """Some links at a time, and their factors as (links, beams). Station −1 has none."""
        steered = np.flatnonzero(self.steers[station] & (station >= 0))
        for own in groups(steered, self._stations.tier[station[steered]]):
            links, towards = self._towards(station[own], offset_m[own], height_m[own])
            angles = np.array(towards, np.float32)[..., None]
            for alike in groups(np.arange(len(own)), self._count[station[own]]):
                beams = np.arange(int(self._count[station[own[alike[0]]]]))
                for at in in_parts(alike, len(beams)):
                    beam = self._beams.take(self._first[station[own[at]], None] + beams, axis=1)
                    yield own[at], links.beam_factor(Directions(*angles[:, at]), Beam(*beam))

    def _towards(
        self, station: Numbers, offset_m: Positions, height_m: Floats
    ) -> tuple[Propagation, Directions]:
        """The links of some stations of one tier, and their directions."""
        own = self._stations
        links = self._links[own.tier[station[0]]]
        pointing_deg = own.azimuth_deg[station], own.tilt_deg[station]
        return links, links.directions(offset_m, own.height_m[station], height_m, *pointing_deg)
