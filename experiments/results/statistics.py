"""Estimates with 95% intervals. The drop is the unit of every one."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from ...des.metrics import METRICS


class Estimate(NamedTuple):
    """A mean and the half-width of its 95% interval. Either is NaN where it is undefined."""

    mean: float
    ci95: float


class _Linearised(NamedTuple):
    """An estimate, and each drop's pull on it: its error is about the mean of the pulls."""

    mean: float
    pulls: NDArray[np.float64]
    informative: int
    """How many drops had a weight."""

    def estimate(self) -> Estimate:
        if self.informative < 2:
            return Estimate(self.mean, np.nan)
        error = self.pulls.std(ddof=1) / np.sqrt(len(self.pulls))
        return Estimate(self.mean, float(stdtrit(self.informative - 1, 0.975) * error))


def estimate(drops: Mapping[str, Any], metric: str) -> Estimate:
    """Σ weight·value / Σ weight over drops, with Student's interval by the delta method."""
    return _linearise(drops, metric).estimate()


def paired(
    drops: Mapping[str, Any], baseline: Mapping[str, Any], metric: str
) -> tuple[Estimate, Estimate]:
    """The difference from a baseline and the ratio to it, over the drops that both have."""
    common = min(len(drops[metric]), len(baseline[metric]))
    own, base = _linearise(drops, metric, common), _linearise(baseline, metric, common)
    informative = min(own.informative, base.informative)
    difference = _Linearised(own.mean - base.mean, own.pulls - base.pulls, informative)
    if not base.mean:
        return difference.estimate(), Estimate(np.nan, np.nan)
    ratio = own.mean / base.mean
    pulls = (own.pulls - ratio * base.pulls) / base.mean
    return difference.estimate(), _Linearised(ratio, pulls, informative).estimate()


def _linearise(drops: Mapping[str, Any], metric: str, count: int | None = None) -> _Linearised:
    values, name = np.asarray(drops[metric], float)[:count], METRICS[metric].weight
    weights = np.asarray(drops[name], float)[:count] if name else np.ones(len(values))
    known = ~np.isnan(values) & (weights > 0)
    if not known.any():
        return _Linearised(np.nan, np.zeros(len(values)), 0)
    values, weights = np.where(known, values, 0), np.where(known, weights, 0)
    mean = float((weights * values).sum() / weights.sum())
    return _Linearised(mean, weights * (values - mean) / weights.mean(), int(known.sum()))
