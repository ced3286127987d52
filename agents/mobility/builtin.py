"""Standing still, straight lines and random waypoints."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from ...channels.core.keyed import Keys, derive, uniform
from ...channels.core.registry import register
from ...channels.geometry import Positions
from .base import Crowd, Mobility

_HEADING, _TRIALS, _WAYPOINTS = range(3)
_LEAST_MPS = 1e-30
"""At a speed of 0, users stand where the steady state of very slow ones puts them."""


@register("still")
class Still(Mobility):
    """Nobody moves, as in the paper."""

    def positions(self, crowd: Crowd, time_s: float) -> ArrayLike:
        return crowd.start

    def speeds(self, crowd: Crowd) -> ArrayLike:
        return 0.0


@register("straight")
class Straight(Mobility):
    """Straight lines, which wrap where the layout does, and otherwise reflect at its border.

    `heading_deg` is anticlockwise from east. Unset, each user has a random one.
    """

    speed_mps: float = Field(3.0, ge=0, le=1e4)
    heading_deg: float | None = Field(None, ge=-360, le=360)

    def begin(self, crowd: Crowd) -> None:
        turns = uniform(crowd.keys, _HEADING)
        if self.heading_deg is not None:
            turns[:] = self.heading_deg / 360
        self._origin, self._since_s = crowd.start.copy(), np.zeros(len(turns))
        self._velocity = np.asarray(self.speed_mps * np.exp(2j * np.pi * turns), complex)
        self._until_s, self._reflected = crowd.region.border_ahead(self._origin, self._velocity)
        self._reflected = self._reflected.copy()

    def positions(self, crowd: Crowd, time_s: float) -> ArrayLike:
        while len(late := (self._until_s < time_s).nonzero()[0]):
            self._origin[late] += self._velocity[late] * (self._until_s - self._since_s)[late]
            self._since_s[late], self._velocity[late] = self._until_s[late], self._reflected[late]
            ahead_s, self._reflected[late] = crowd.region.border_ahead(
                self._origin[late], self._velocity[late]
            )
            self._until_s[late] += ahead_s
        return self._origin + self._velocity * (time_s - self._since_s)


@register("waypoint")
class Waypoint(Mobility):
    """Random waypoint: go straight to a uniform point, wait `pause_s`, and choose another.

    It starts in its steady state, and so not where the layout has put the users: the first leg is
    drawn in proportion to how long it lasts, and entered at a uniform time.
    """

    speed_mps: float = Field(3.0, ge=0, le=1e4)
    pause_s: float = Field(0.0, ge=0, le=1e9)

    def begin(self, crowd: Crowd) -> None:
        count, (low, high) = len(crowd.users), crowd.region.bounds
        self._origin, self._step = np.zeros((2, count), complex)
        self._travel_s, self._legs = np.zeros(count), np.zeros(count, np.int64)
        self._speed_mps = max(self.speed_mps, _LEAST_MPS)
        longest_s = abs(high - low) / self._speed_mps + self.pause_s
        rows, trials = np.arange(count), derive(crowd.keys, _TRIALS)
        while len(rows):
            self._set_out(crowd, rows, crowd.region.scatter(derive(trials, 0)), derive(trials, 1))
            refused = uniform(trials, 2) * longest_s > self._travel_s[rows] + self.pause_s
            rows, trials = rows[refused], derive(trials[refused], 3)
        self._since_s = -uniform(crowd.keys, _HEADING) * (self._travel_s + self.pause_s)

    def positions(self, crowd: Crowd, time_s: float) -> ArrayLike:
        while len(late := (self._since_s + self._travel_s < time_s - self.pause_s).nonzero()[0]):
            self._since_s[late] += self._travel_s[late] + self.pause_s
            self._legs[late] += 1
            keys = derive(crowd.keys[late], _WAYPOINTS, self._legs[late])
            self._set_out(crowd, late, self._origin[late] + self._step[late], keys)
        return self._origin + self._step * np.minimum((time_s - self._since_s) / self._travel_s, 1)

    def _set_out(self, crowd: Crowd, rows: NDArray[np.intp], origin: Positions, keys: Keys) -> None:
        """Start a leg to the waypoint that each key stands for, the short way round."""
        step = crowd.region.offset(origin, crowd.region.scatter(keys))
        self._origin[rows], self._step[rows] = origin, step
        self._travel_s[rows] = np.abs(step) / self._speed_mps
