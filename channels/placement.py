"""Placement strategies: where a drop's outdoor users, or its small cells, stand."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from .core.errors import InputError
from .core.registry import register
from .core.strategy import Strategy
from .geometry import Positions
from .regions import Rectangle, Region

_SPREADS = 5
"""How far outside a border, in standard deviations, a cluster can still reach inside."""
_MOST_POINTS = 2e7


@dataclass(frozen=True)
class Area:
    """What a placement is given. A position is a complex number: metres east + 1j · north."""

    region: Region
    points: Positions
    """The uniform points that would be used without a placement."""
    mean_count: float
    """How many of those there are, on average over drops."""
    macrocells: Positions
    """One position for each site."""
    femtocells: Positions
    """None yet, while the femtocells themselves are placed."""
    rng: np.random.Generator
    small_cells: Mapping[str, Positions] = field(default_factory=dict)
    """The stations of each further tier. Only listed ones, while small cells are placed."""

    def uniform(self, count: int) -> Positions:
        """That many more uniform points of the region."""
        return self.region.scatter(self.rng.integers(2**64, size=count, dtype=np.uint64))


class Placement(Strategy, kind="placement"):
    """Where outdoor users, or small cells, stand in a drop."""

    def positions(self, area: Area) -> ArrayLike:
        """Any number of points of the region: complex numbers, or rows of (x_m, y_m)."""
        raise NotImplementedError(f"{type(self).__name__} must define positions()")


@register("uniform")
class Uniform(Placement):
    """Evenly at random, as in the paper."""

    def positions(self, area: Area) -> ArrayLike:
        return area.points


@register("clustered")
class Clustered(Placement):
    """A Thomas process: Gaussian clusters of Poisson size, around Poisson centres or stations.

    A `share` of the points is in clusters, and the rest are uniform. Around stations, the size
    follows from their number, and in a drop that has none all the points are uniform.
    """

    size: float = Field(default=10.0, ge=0.01, le=1e6)
    spread_m: float = Field(default=30.0, gt=0, le=1e6)
    share: float = Field(default=1.0, ge=0, le=1)
    around: str = "random"
    """Or "macrocells", "femtocells", or the name of one of the scenario's `small_cells`."""

    def positions(self, area: Area) -> ArrayLike:
        rng, clustered = area.rng, self.share * area.mean_count
        if self.around == "random":
            centres, size = self._centres(area, clustered), self.size
        else:
            usual = {"macrocells": area.macrocells, "femtocells": area.femtocells}
            centres = {**area.small_cells, **usual}[self.around]
            centres = centres[area.region.contains(centres)]
            if not len(centres):
                return area.points
            size = clustered / len(centres)
        points = np.repeat(centres, rng.poisson(size, len(centres)))
        points += self.spread_m * rng.normal(size=2 * len(points)).view(complex)
        lone = area.points[rng.random(len(area.points)) >= self.share]
        return np.append(points[area.region.contains(points)], lone)

    def _centres(self, area: Area, points: float) -> Positions:
        """Beyond a border too, so that the density does not fall towards it."""
        region = area.region
        if not region.wraps:
            (low, high), margin = region.bounds, _SPREADS * self.spread_m * (1 + 1j)
            region = Rectangle(low - margin, high + margin)
        points *= region.area_m2 / area.region.area_m2
        if points / min(self.size, 1) > _MOST_POINTS:
            raise InputError(
                f"clusters with spread_m = {self.spread_m:g} and size = {self.size:g} would need "
                f"{points:,.0f} points, in and around the area. Choose a smaller spread_m"
            )
        count = area.rng.poisson(points / self.size)
        return region.scatter(area.rng.integers(2**64, size=count, dtype=np.uint64))
