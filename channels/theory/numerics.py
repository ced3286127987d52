"""Quadrature rules and interpolation."""

from collections.abc import Callable
from functools import cache, lru_cache
from math import ceil

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray

from .arguments import Floats

LOG_PER_DB = float(np.log(10)) / 10
"""The paper's ζ, which turns decibels into the natural logarithm of a power ratio."""

_BLOCK = 512
_unit_rule = cache(leggauss)


def legendre_rule(low: float, high: float, order: int, panels: int = 1) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on equal panels of an interval."""
    nodes, weights = _unit_rule(order)
    half = (high - low) / panels / 2
    centres = low + half * np.arange(1, 2 * panels, 2)
    return (centres[:, None] + half * nodes).ravel(), np.tile(half * weights, panels)


@lru_cache(maxsize=64)
def normal_rule(widest_std: float) -> tuple[Floats, Floats]:
    """Nodes z and weights for the mean of f(exp(σz)) over a standard normal, σ ≤ `widest_std`.

    The nodes are evenly spaced and resolve a unit step of σz. Gauss-Hermite nodes would step
    over it under heavy shadowing.
    """
    step = 0.5 / max(widest_std, 1.0)
    count = ceil(7 / step)
    nodes = step * np.arange(-count, count + 1, dtype=np.float64)
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()


def radial_rule(inner: float, order: int) -> tuple[Floats, Floats]:
    """Radii from `inner` to 1, and the share of the unit disc's area that each stands for.

    The radii crowd towards the centre, where the users with the highest SIRs are.
    """
    roots, weights = legendre_rule(inner**0.25, 1, order)
    return roots**4, 8 * roots**7 * weights


def cubic_stencil(position: Floats) -> tuple[NDArray[np.intp], tuple[Floats, ...]]:
    """The first of the four whole numbers around each position, and their Lagrange weights."""
    below = np.floor(position)
    x = position - below
    inner, outer = x * (x - 1) / 6, (x + 1) * (x - 2) / 2
    weights = (inner * (2 - x), outer * (x - 1), -outer * x, inner * (x + 1))
    return below.astype(np.intp) - 1, weights


def interpolate(x: Floats, grid: Floats, values: Floats) -> Floats:
    """Cubic interpolation on an even grid, constant beyond its ends."""
    position = np.clip((x - grid[0]) / (grid[1] - grid[0]), 1, len(grid) - 3)
    first, (a, b, c, d) = cubic_stencil(position)
    return a * values[first] + b * values[first + 1] + c * values[first + 2] + d * values[first + 3]


def in_blocks(function: Callable[..., Floats], *arrays: Floats) -> Floats:
    """An elementwise function of broadcast arrays, on flat blocks to bound its memory."""
    spread = np.broadcast_arrays(*arrays)
    flat = [array.ravel() for array in spread]
    result = np.empty(spread[0].size)
    for start in range(0, result.size, _BLOCK):
        block = slice(start, start + _BLOCK)
        result[block] = function(*(array[block] for array in flat))
    return result.reshape(spread[0].shape)
