"""Users and interferers of the centre cell, as complex positions in units of the cell radius.

The cell has a corner on the real axis, so its nearest neighbour lies at a bearing of 30°.
"""

import numpy as np
from numpy.typing import NDArray

from .arguments import Floats
from .numerics import cubic_stencil, legendre_rule, radial_rule

Positions = NDArray[np.complex128]

EQUAL_AREA_RADIUS = float(np.sqrt(1.5 * np.sqrt(3) / np.pi))
_LOG_DISTANCE_STEP = 0.01


def interferer_positions(rings: int) -> Positions:
    """The stations in `rings` rings around the centre cell."""
    i, j = np.mgrid[-rings : rings + 1, -rings : rings + 1]
    wanted = (abs(i + j) <= rings) & ((i != 0) | (j != 0))
    return np.sqrt(3) * (i * np.exp(1j * np.pi / 6) + j * 1j)[wanted]


def user_rule() -> tuple[Positions, Floats]:
    """Positions and weights for a mean over the cell. By symmetry one twelfth of it is enough."""
    radii, shares = radial_rule(0, 64)
    along_edge, weights = legendre_rule(0, 1, 6)
    edge = 1 + along_edge * np.exp(2j * np.pi / 3) / 2
    return np.outer(radii, edge).ravel(), np.outer(shares, weights).ravel()


def interferer_counts(users: Positions, rings: int) -> tuple[Floats, Floats]:
    """A grid of log distances, and how many interferers each user has at each of them.

    An interferer is split among its four nearest grid points, so that for a smooth f the sum of
    f(ln d) over interferers is `counts @ f(grid)`, at a cost that hardly grows with the rings.
    """
    stations = interferer_positions(rings)
    grid = np.arange(-0.25, np.log(abs(stations).max() + 1) + 0.05, _LOG_DISTANCE_STEP)
    counts = np.zeros((len(users), len(grid)))
    for row, user in zip(counts, users, strict=True):
        position = (np.log(abs(stations - user)) - grid[0]) / _LOG_DISTANCE_STEP
        first, weights = cubic_stencil(position)
        for offset, weight in enumerate(weights):
            row += np.bincount(first + offset, weight, len(grid))
    return grid, counts
