"""Estimates with 95% intervals. The drop is the unit of every one."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from ...des.metrics import METRICS, MetricInfo


class Estimate(NamedTuple):
    """A mean and the half-width of its 95% interval. Either is NaN where it is undefined."""

    mean: float
    ci95: float


class Figure(NamedTuple):
    """A value, and the parts of its error: their squares add up to its variance.

    Figures of one kind from the same drops have parts that match, so they can be paired.
    """

    mean: float
    errors: NDArray[np.float64]
    informative: int
    """How many drops had a weight."""
    least_ci95: float = 0.0
    """A half-width that is known from elsewhere, for a figure whose errors are skewed."""

    def estimate(self) -> Estimate:
        """With Student's interval."""
        return Estimate(self.mean, max(self._ci95(), self.least_ci95))

    def against(self, base: "Figure") -> tuple[Estimate, Estimate]:
        """The difference from a baseline on the same drops, and the ratio to it."""
        undefined = Estimate(np.nan, np.nan)
        if np.isnan(self.mean - base.mean):
            return undefined, undefined
        informative = min(self.informative, base.informative)
        # A figure with no error, such as a percentile that is always 0, takes no skew away.
        widening = min((f._widening() for f in (self, base) if f.errors.any()), default=1.0)

        def paired(mean: float, errors: NDArray[np.float64]) -> Estimate:
            return Figure(mean, errors * widening, informative).estimate()

        difference = paired(self.mean - base.mean, self.errors - base.errors)
        if not base.mean:
            return difference, undefined
        ratio = self.mean / base.mean
        return difference, paired(ratio, (self.errors - ratio * base.errors) / base.mean)

    def _ci95(self) -> float:
        if self.informative < 2:
            return np.nan
        return float(stdtrit(self.informative - 1, 0.975) * np.sqrt(np.square(self.errors).sum()))

    def _widening(self) -> float:
        return self.least_ci95 / ci95 if 0 < (ci95 := self._ci95()) < self.least_ci95 else 1.0


UNDEFINED = Figure(np.nan, np.zeros(0), 0)


def estimate(drops: Mapping[str, Any], metric: str) -> Estimate:
    """Σ weight·value / Σ weight over drops."""
    return over_drops(drops, metric).estimate()


def over_drops(
    drops: Mapping[str, Any],
    metric: str,
    count: int | None = None,
    metrics: Mapping[str, MetricInfo] = METRICS,
) -> Figure:
    """One of `metrics` over the first `count` drops, from the columns of the drops table."""
    values, name = np.asarray(drops[metric], float)[:count], metrics[metric].weight
    return ratio_of_sums(
        values, np.asarray(drops[name], float)[:count] if name else np.ones(len(values))
    )


def ratio_of_sums(values: NDArray[np.float64], weights: NDArray[np.float64]) -> Figure:
    """Σ weight·value / Σ weight, with each drop's part in its error by the delta method."""
    known = ~np.isnan(values) & (weights > 0)
    if not known.any():
        return UNDEFINED
    values, weights = np.where(known, values, 0), np.where(known, weights, 0)
    mean, count = float((weights * values).sum() / weights.sum()), len(values)
    errors = weights * (values - mean) / weights.sum() * np.sqrt(count / max(count - 1, 1))
    return Figure(mean, errors, int(known.sum()))
