"""Percentiles of all the users or packets of all drops, with a bootstrap over drops.

Both kinds of sample become a running count for each drop at some rising values. A resample of the
drops is then a weighted sum of those counts.

A percentile in a long tail has skewed errors, for which the bootstrap's interval is too narrow. So
it is widened to the longer side of Woodruff's: the percentiles at the ends of the interval for the
share of the sample that lies below the estimate.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...agents.traffic.queues import DELAY_EDGES_S
from .statistics import UNDEFINED, Figure

_RESAMPLES, _MOST_BLOCKS, _MOST_KNOTS = 400, 200, 400

Whole, Real = NDArray[np.int64], NDArray[np.float64]


def of_users(drop: Whole, values: Real, share: float, drops: int) -> Figure:
    """As `numpy.percentile` of `values`. `drop` gives the drop of each, out of `drops`."""
    if not len(values):
        return UNDEFINED
    order, rank = np.argsort(values, kind="stable"), share * (len(values) - 1)
    # The knots are every rank near the percentile, and ever fewer away from it.
    first, last = np.arcsinh([-rank / 8, (len(values) - rank) / 8])
    steps = np.sinh(np.linspace(first, last, _MOST_KNOTS))
    ranks = np.append(rank + 8 * steps, [0, rank, rank + 1]).clip(0, len(values) - 1)
    ranks = np.unique(ranks.astype(int))
    knot = np.searchsorted(ranks, np.arange(len(values)))
    running = _running(drop[order], knot, None, len(ranks), drops)
    return _figure(running, values[order[ranks]], share, len(np.unique(drop)), first_rank=1)


def of_packets(drop: Whole, edges: Real, counts: Whole, share: float, drops: int) -> Figure:
    """From rows of the delays or downloads table, interpolated within the bin."""
    if not counts.any():
        return UNDEFINED
    lower, found_in = np.unique(edges, return_inverse=True)
    knots = np.column_stack([lower, lower * (DELAY_EDGES_S[1] / DELAY_EDGES_S[0])]).ravel()
    running = _running(drop, 2 * found_in + 1, counts, len(knots), drops)
    return _figure(running, knots, share, len(np.unique(drop)), first_rank=0)


def _running(drop: Whole, knot: Whole, counts: Whole | None, knots: int, drops: int) -> Real:
    """The count up to each knot, with a column for each drop, or each block of very many."""
    blocks = min(drops, _MOST_BLOCKS)
    each = np.bincount(knot * blocks + drop % blocks, counts, knots * blocks)
    return each.reshape(knots, blocks).cumsum(axis=0, dtype=float)


def _figure(running: Real, knots: Real, share: float, informative: int, first_rank: int) -> Figure:
    """`first_rank` is the rank at which the 0th percentile stands."""
    weights = _weights(running.shape[1])
    # A resample with nothing in it counts as having no error.
    weights = np.where((weights * running[-1]).any(axis=1, keepdims=True), weights, 1.0)
    totals = (weights * running[-1]).sum(axis=1)

    def percentiles(rows: Any, shares: Real | float) -> Real:
        ranks = first_rank + shares * (totals[rows] - first_rank)
        return _inverse(running, knots, weights[rows], ranks)

    def errors(found: Real) -> Real:
        return (found[1:] - found[0]) * np.sqrt(informative / max(informative - 1, 1) / _RESAMPLES)

    found = percentiles(slice(None), share)
    below = (weights * running[np.count_nonzero(knots <= found[0]) - 1]).sum(axis=1) / totals
    spread = np.nan_to_num(Figure(share, errors(below), informative).estimate().ci95)
    ends = percentiles([0, 0], np.clip([share - spread, share + spread], 0, 1))
    return Figure(float(found[0]), errors(found), informative, float(np.abs(ends - found[0]).max()))


@lru_cache(maxsize=4)
def _weights(blocks: int) -> Real:
    """A row for the drops as they are, then one for each resample. All points share them."""
    drawn = np.random.default_rng(0).multinomial(blocks, np.full(blocks, 1 / blocks), _RESAMPLES)
    return np.vstack([np.ones(blocks), drawn], dtype=float)


def _inverse(running: Real, knots: Real, weights: Real, ranks: Real) -> Real:
    """Where the running count under each row of weights reaches its rank, by bisection."""

    def count(knot: Whole) -> Real:
        return np.einsum("ij,ij->i", weights, running[knot])

    below, above = np.zeros(len(ranks), int), np.full(len(ranks), len(knots) - 1)
    for _ in range(len(knots).bit_length()):
        reached = count(middle := (below + above) // 2) >= ranks
        below, above = np.where(reached, below, middle), np.where(reached, middle, above)
    low, high = count(below), count(above)
    within = np.divide(ranks - low, high - low, out=np.ones(len(ranks)), where=high > low)
    return knots[below] + within * (knots[above] - knots[below])
