"""The shapes that a layout covers: what is inside, how far apart points are, and the border."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import geometry
from .core.keyed import Keys, Purpose, uniform
from .geometry import Positions

_ROUNDING = 1e-9
"""A point that is outside by this share of a region's size is on its border."""


class Region:
    """A part of the plane. One that `wraps` has no border: copies of it tile the plane."""

    wraps = False

    @property
    def area_m2(self) -> float:
        raise NotImplementedError

    @property
    def bounds(self) -> tuple[complex, complex]:
        """The south-west and north-east corners of the rectangle around it."""
        raise NotImplementedError

    @property
    def sides(self) -> tuple[Positions, Positions]:
        """The start and end of each side, anticlockwise."""
        raise NotImplementedError

    @property
    def copies(self) -> Positions:
        """The shifts from the region to itself, and to each copy that touches it."""
        return np.zeros(1, complex)

    def contains(self, positions: ArrayLike) -> NDArray[np.bool_]:
        """Whether each point is inside or on the border. Where the region wraps, all are."""
        raise NotImplementedError

    def scatter(self, keys: Keys) -> Positions:
        """A uniform point for each key."""
        raise NotImplementedError

    def fold(self, positions: ArrayLike) -> Positions:
        """Points in a copy of the region, brought home. Others stay exactly as they are."""
        return np.asarray(positions, complex)

    def offset(self, start: ArrayLike, end: ArrayLike) -> Positions:
        """The shortest step from `start` to `end`, or to a copy of it."""
        return np.asarray(end, complex) - np.asarray(start, complex)

    def border_ahead(
        self, positions: Positions, velocities: Positions
    ) -> tuple[NDArray[np.float64], Positions]:
        """How long until each straight line meets the border, and its velocity as it turns back.

        It turns as light does at a mirror. The time is infinite if it never meets a border.
        The region must be convex, as are those in which users stand.
        """
        if self.wraps:
            return np.full(len(positions), np.inf), velocities
        start, end = self.sides
        outward = -1j * (end - start) / np.abs(end - start)
        gap_m = np.maximum(((start - positions[:, None]) / outward).real, 0)
        closing = (velocities[:, None] / outward).real
        heads_out = closing > _ROUNDING * np.abs(velocities[:, None])
        times = np.divide(gap_m, closing, out=np.full(gap_m.shape, np.inf), where=heads_out)
        side, each = times.argmin(axis=1), np.arange(len(positions))
        return times[each, side], velocities - 2 * closing[each, side] * outward[side]


@dataclass(frozen=True)
class Rectangle(Region):
    low: complex
    high: complex

    @property
    def area_m2(self) -> float:
        return (self.high - self.low).real * (self.high - self.low).imag

    @property
    def bounds(self) -> tuple[complex, complex]:
        return self.low, self.high

    @property
    def sides(self) -> tuple[Positions, Positions]:
        width = (self.high - self.low).real
        corners = np.array([self.low, self.low + width, self.high, self.high - width, self.low])
        return corners[:-1], corners[1:]

    def contains(self, positions: ArrayLike) -> NDArray[np.bool_]:
        at = np.asarray(positions, complex)
        above, below = at - self.low, self.high - at
        least = np.minimum(np.minimum(above.real, above.imag), np.minimum(below.real, below.imag))
        return least >= -_ROUNDING * abs(self.high - self.low)

    def scatter(self, keys: Keys) -> Positions:
        return geometry.in_rectangle(keys, self.low, self.high)


@dataclass(frozen=True)
class Hexagons(Region):
    """A centre cell and the rings around it."""

    rings: int
    radius_m: float
    wraps: bool = False

    @property
    def centres(self) -> Positions:
        return geometry.cell_centres(self.rings) * self.radius_m

    @property
    def area_m2(self) -> float:
        return geometry.cell_count(self.rings) * (1.5 * 3**0.5 * self.radius_m**2)

    @property
    def bounds(self) -> tuple[complex, complex]:
        corner = complex(1.5 * self.rings + 1, 3**0.5 * (self.rings + 0.5)) * self.radius_m
        return -corner, corner

    @property
    def sides(self) -> tuple[Positions, Positions]:
        start, end = geometry.outline(self.rings)
        return start * self.radius_m, end * self.radius_m

    @property
    def copies(self) -> Positions:
        return np.append(0, self._period_m * geometry.CORNERS[: 6 * self.wraps])

    def locate(self, positions: ArrayLike) -> tuple[NDArray[np.int64], Positions]:
        """The cell that each point is in, or in a copy of, and the shift to that copy."""
        at: Positions = np.divide(positions, self.radius_m, dtype=np.complex128)
        centre = geometry.nearest_centre(at)
        cell = geometry.wrapped_cell(self.rings, centre)
        shift = centre - geometry.cell_centres(self.rings)[cell]
        return cell, np.where(np.abs(shift) > 1, shift * self.radius_m, 0)

    def cell_of(self, positions: Positions) -> NDArray[np.int64]:
        """The cell of each point of the region. One on its outline is in the cell inside it."""
        return self.locate(positions if self.wraps else positions * (1 - _ROUNDING))[0]

    def contains(self, positions: ArrayLike) -> NDArray[np.bool_]:
        if self.wraps:
            return np.ones(np.shape(positions), np.bool_)
        return self.locate(np.asarray(positions, complex) * (1 - _ROUNDING))[1] == 0

    def scatter(self, keys: Keys) -> Positions:
        centres = self.centres
        cell = (uniform(keys, Purpose.COUNT) * len(centres)).astype(np.int64)
        return centres[cell] + self.radius_m * geometry.in_hexagon(keys)

    def fold(self, positions: ArrayLike) -> Positions:
        at = np.asarray(positions, complex)
        return at - self.locate(at)[1] if self.wraps else at

    def offset(self, start: ArrayLike, end: ArrayLike) -> Positions:
        step = super().offset(start, end)
        return step - geometry.nearest_centre(step, self._period_m) if self.wraps else step

    @property
    def _period_m(self) -> complex:
        return geometry.period(self.rings) * self.radius_m
