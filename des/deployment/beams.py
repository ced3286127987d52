"""Where steered stations point, and what that does to the links that they do not serve."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...channels.geometry import Positions
from ...channels.links import RANDOM_BEAMS
from ...channels.propagation.antennas import Beam
from ...channels.propagation.gains import BEARINGS, Directions, Propagation
from ..scenario.model import Scenario
from .nodes import Layout, Stations, numbered
from .radio import Radio
from .received_power import ReceivedPower, groups

Floats, Numbers = NDArray[np.float64], NDArray[np.int64]

_GAINS_AT_ONCE = 30_000
_SPREAD = (np.arange(RANDOM_BEAMS) + 0.5) / RANDOM_BEAMS
_TURNS, _RADII = _SPREAD - 0.5, np.sqrt(_SPREAD[np.arange(RANDOM_BEAMS) * 39 % RANDOM_BEAMS])
"""Places that cover a sector evenly, as shares of its angle and of its radius."""
_HORIZON_M = 1e6


class Beams:
    """A station has a beam on each of its users, or with none, on places all over its sector.

    Slow gains are those with the beam on the link's other end. A factor here is the gain with one
    of the station's own beams, over that.
    """

    def __init__(self, scenario: Scenario, layout: Layout, radio: Radio, station: Numbers) -> None:
        self._stations, self._links = stations, _ = layout.stations, radio.outdoor
        self.steers = radio.steers[stations.tier] & ~np.isnan(stations.azimuth_deg)
        self.far = {t: _far_factor(scenario, radio, t) for t in radio.steers.nonzero()[0].tolist()}
        """By tier, the mean factor towards the horizon."""
        served = np.bincount(station, minlength=len(stations))
        self._count = np.where(served > 0, served, RANDOM_BEAMS) * self.steers
        self._first = self._count.cumsum() - self._count
        owner, number = numbered(self._count)
        radius_m = np.array([tier.radius_m for tier in scenario.tiers])[stations.tier[owner]]
        turns = _TURNS[number % RANDOM_BEAMS] / np.bincount(stations.site)[stations.site[owner]]
        turns += stations.azimuth_deg[owner] / 360
        offset_m = radius_m * _RADII[number % RANDOM_BEAMS] * np.exp(2j * np.pi * turns)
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
        power_mw, beyond_mw = heard.power_mw.copy(), heard.beyond_mw.copy()
        for tier in self.far.keys() & heard.tiers.keys():
            some, first = heard.tiers[tier], heard.bounds[tier]
            offset_m = heard.users.position[:, None] - some.stations.position
            factor = self.mean(some.numbers, offset_m, heard.users.height_m[:, None])
            factor[np.arange(first, first + factor.shape[1]) == serving[:, None]] = 1
            power_mw[:, first : first + factor.shape[1]] *= factor
            beyond_mw[:, tier] *= self.far[tier]
        return heard._replace(power_mw=power_mw, beyond_mw=beyond_mw)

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
        start, rows = count.cumsum() - count, np.empty(count.sum(), np.float32)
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
                beams = np.arange(self._count[station[own[alike[0]]]])
                for at in np.array_split(
                    alike, 1 + len(alike) * (len(beams) - 1) // _GAINS_AT_ONCE
                ):
                    beam = self._beams.take(self._first[station[own[at]], None] + beams, axis=1)
                    yield own[at], _factor(links, Directions(*angles[:, at]), Beam(*beam))

    def _towards(
        self, station: Numbers, offset_m: Positions, height_m: Floats
    ) -> tuple[Propagation, Directions]:
        """The links of some stations of one tier, and their directions."""
        own: Stations = self._stations
        links = self._links[own.tier[station[0]]]
        pointing_deg = own.azimuth_deg[station], own.tilt_deg[station]
        return links, links.directions(offset_m, own.height_m[station], height_m, *pointing_deg)


def on_horizon(links: Propagation) -> Directions:
    """Every bearing from a station of the far field."""
    station_m, pointing_deg = np.full(1, links.station_height_m), np.array([[0], [np.nan]])
    return links.directions(_HORIZON_M * BEARINGS, station_m, np.zeros(1), *pointing_deg)


def _factor(links: Propagation, towards: Directions, beam: Beam) -> NDArray[np.float32]:
    served_db = np.maximum(links.antenna_db(towards), -300)
    lost_db = np.clip(links.antenna_db(towards, beam) - served_db, -300, 300, dtype=np.float32)
    shape = np.broadcast_shapes(towards.azimuth_deg.shape, beam.azimuth_deg.shape)
    return np.exp(np.broadcast_to(lost_db, shape) * np.float32(np.log(10) / 10))


def _far_factor(scenario: Scenario, radio: Radio, tier: int) -> float:
    links, settings = radio.outdoor[tier], scenario.tiers[tier]
    turns = _TURNS / getattr(settings, "sectors_per_site", 1)
    places = settings.radius_m * _RADII * np.exp(2j * np.pi * turns)
    station_m, pointing_deg = np.full(1, links.station_height_m), np.array([[0], [np.nan]])
    beam = Beam(*links.directions(places, station_m, np.zeros(1), *pointing_deg)[:2])
    towards = on_horizon(links)
    served = 10 ** (links.antenna_db(towards) / 10) * np.ones(BEARINGS.shape)
    return float((served * _factor(links, towards, beam)).mean() / served.mean())
