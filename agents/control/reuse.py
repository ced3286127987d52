"""Frequency reuse."""

import math

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ...channels.core.errors import InputError
from ...channels.core.registry import register
from ..station import Station
from .base import Agent, Life

Offsets = NDArray[np.complex128]

_ROUNDS = 4
_TURN = np.exp(1j * np.pi / 3)
_PATTERNS = {3: lambda i, j: i - j, 4: lambda i, j: i % 2 + 2 * j, 7: lambda i, j: i - 2 * j}
"""The part of the hexagon that lies i steps along one axis, and j along the next."""


@register("reuse")
class Reuse(Agent):
    """Hard or soft frequency reuse: neighbours take different parts of the band.

    Subchannel k is in part k mod `factor`, so the parts stay even wherever the band is split.
    A station is silent on the other parts, or sends there `inner_power_db` above its power.
    """

    factor: int = Field(default=3, ge=1, le=100)
    inner_power_db: float | None = Field(default=None, ge=-100, le=0)

    def run(self, station: Station) -> Life:
        if 0 < len(station.band) < self.factor:
            raise InputError(
                f"factor = {self.factor}: more than the tier's {len(station.band)} subchannels"
            )
        parts = np.arange(len(station.power_mask)) % self.factor == np.arange(self.factor)[:, None]
        inner = 0 if self.inner_power_db is None else 10 ** (self.inner_power_db / 10)
        masks = np.where(parts, 1.0, inner)
        others = station.neighbours(6 * self.factor + 6, station.tier)
        sites = np.asarray(station.offsets_m(others) @ np.array([1, 1j]), np.complex128)
        if self.factor in _PATTERNS and (cell := _hexagon_of(station, sites)):
            station.power_mask = masks[_PATTERNS[self.factor](*cell) % self.factor]
            return
        nearness = np.maximum(np.abs(_between_cells(station, others, sites)), 1) ** -4.0
        for _ in range(_ROUNDS):  # Stations take turns, and all are done before the first slot.
            heard = np.reshape([other.power_mask for other in others], (-1, parts.shape[1]))
            noise = parts @ (nearness @ heard) / np.maximum(parts.sum(axis=1), 1)
            station.power_mask = masks[noise.argmin()]
            yield station.env.timeout(0)


def _ahead(station: Station) -> complex:
    """The way that a sector points, or 0."""
    azimuth = math.radians(station.azimuth_deg)
    return 0 if math.isnan(azimuth) else complex(math.cos(azimuth), math.sin(azimuth))


def _between_cells(station: Station, others: list[Station], sites: Offsets) -> Offsets:
    """The middle of a sector's cell lies ahead of it, a third of the way to the next site."""
    apart_m = np.abs(sites[sites != 0])
    reach_m = apart_m[0] / 3 if len(apart_m) else 100
    return sites + reach_m * (np.array([_ahead(other) for other in others]) - _ahead(station))


def _hexagon_of(station: Station, sites: Offsets) -> tuple[int, int] | None:
    """A cell's coordinates, if its neighbours stand on a grid of hexagons."""
    nearest, ahead = sites[sites != 0], _ahead(station)
    sectors = len(sites) - len(nearest) + 1
    steps = nearest[: 3 * sectors : sectors]
    if len(steps) < 3 or sectors not in (1, 3) or np.abs((steps / steps[0]) ** 6 - 1).max() > 1e-3:
        return None
    step, middle = steps[0], complex(station.x_m, station.y_m)
    if sectors == 3:  # Pointing at the next sites, their cells are smaller hexagons.
        if abs((ahead * abs(step) / step) ** 6 - 1) > 1e-3:
            return None
        step, middle = step / (1 + _TURN), middle + ahead * abs(step) / 3
    # The odd 0.13 keeps round numbers from the edges at which neighbours could disagree.
    at = middle / (step / _TURN ** math.floor(np.angle(step, deg=True) / 60 + 0.13))
    j = at.imag / _TURN.imag
    return math.floor(at.real - j / 2 + 0.13), math.floor(j + 0.13)
