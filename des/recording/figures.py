"""The arithmetic of a drop's figures. One that is undefined is NaN."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def ratio(part: Any, whole: Any) -> Any:
    """part / whole, for numbers or arrays."""
    if not np.ndim(whole):
        return part / whole if whole > 0 else np.nan
    return part / np.where(whole > 0, whole, np.nan)


def jain_index(total: Any, squares: Any, count: Any) -> Any:
    """(Σx)² / (n·Σx²)."""
    return ratio(total**2, count * squares)


def fifth_percentile(values: NDArray[np.float64]) -> float:
    """With linear interpolation between ranks, as in `numpy.percentile`."""
    if not len(values):
        return np.nan
    return float(np.interp(0.05 * (len(values) - 1), np.arange(len(values)), np.sort(values)))


def quantile(counts: NDArray[np.int64], edges: NDArray[np.float64], share: float) -> float:
    """From a histogram, interpolated within the bin, which is 2.3% wide."""
    if not counts.any():
        return np.nan
    rank, below = share * counts.sum(), np.cumsum(counts)
    found = np.searchsorted(below, rank)
    within = 1 - (below[found] - rank) / counts[found]
    return float(edges[found] * (edges[1] / edges[0]) ** within)
