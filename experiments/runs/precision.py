"""How many drops a run needs for a chosen precision."""

import math
from dataclasses import dataclass
from difflib import get_close_matches

from ...channels.core.errors import InputError, suggest
from ...des.metrics import catalogue, groups_of
from ...des.scenario.model import Scenario
from ..results.estimates import Estimates

FEWEST_DROPS = 10
"""An interval from fewer is too uncertain to stop on."""
_USUAL = ("user_bps", "user_p5_bps", "ase_bps_hz_m2")


@dataclass(frozen=True)
class Precision:
    """Go on until a metric's 95% half-width is within `share` of its mean at every point."""

    metric: str
    share: float
    max_drops: int

    def __post_init__(self) -> None:
        if not 0 < self.share < 1:
            raise InputError(f"precision = {self.share!r}: must be a number > 0 and < 1")
        if self.max_drops < 2:
            raise InputError(f"max_drops = {self.max_drops!r}: must be a whole number ≥ 2")

    def check_metric(self, scenarios: list[Scenario]) -> None:
        """Refuse an unknown name before the run. A user's own are known only after a drop."""
        known = catalogue(groups_of(*scenarios))
        if self.metric not in known and not any(scenario.run.metrics for scenario in scenarios):
            usual = [name for name, info in known.items() if info.figure in _USUAL]
            nearest = get_close_matches(self.metric, known, n=1)
            raise InputError(
                f"metric = {self.metric!r}: {suggest(self.metric, {*usual, *nearest})}, and the "
                "other metrics of a summary"
            )

    def reached(self, result: Estimates) -> float:
        """The widest relative half-width among the points that have the metric."""
        if self.metric not in result.metrics:
            raise InputError(
                f"metric = {self.metric!r}: this scenario gives it no value. "
                + suggest(self.metric, result.metrics)
            )
        points = result.points.query("drops > 0")["point"]
        found = (result.estimate(self.metric, point) for point in points)
        shares = [_relative(*estimate) for estimate in found if not math.isnan(estimate.mean)]
        if not shares:
            raise InputError(f"metric = {self.metric!r}: this scenario gives it no value")
        return max(shares)

    def next_drops(self, drops: int, reached: float) -> int:
        """Depends on the drops so far alone, so a resumed run stops where an unbroken one does."""
        growth = min(2, max(1.1, 1.05 * (reached / self.share) ** 2))
        return min(self.max_drops, math.ceil(drops * growth))


def _relative(mean: float, ci95: float) -> float:
    if ci95 == 0:
        return 0.0
    return ci95 / abs(mean) if mean and not math.isnan(ci95) else math.inf
