"""Hexagons and discs. A position is a complex number: metres east + 1j · metres north."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from .keyed import Keys, Purpose, uniform

Positions = NDArray[np.complex128]

CORNERS = np.exp(1j * np.pi / 3 * np.arange(6))
"""The corners of a hexagon of radius 1."""
_NEIGHBOURS = np.array([(1, 0), (0, 1), (-1, 1), (-1, 0), (0, -1), (1, -1)])
"""Axial steps. Step k crosses the side from corner k to corner k + 1."""
_AXES = CORNERS[:2] + CORNERS[1:3]


def cell_count(rings: int) -> int:
    """The number of cells in a centre cell with `rings` rings around it."""
    return 3 * rings * (rings + 1) + 1


@cache
def cell_centres(rings: int) -> Positions:
    """The centres of cells of radius 1, ring by ring. A cell's number is the same in any layout."""
    return _axial(rings).astype(np.complex128) @ _AXES


@cache
def wrapped_cells(rings: int, reach: int) -> NDArray[np.int64]:
    """For each cell, the cells within `reach` rings of it, when the layout tiles the plane.

    Column k is the cell that appears at `cell_centres(reach)[k]` from it.
    """
    count = cell_count(rings)
    # This label is different for each cell, and the same for all of a cell's copies.
    labels = _axial(rings) @ (1, 3 * rings + 2) % count
    steps = _axial(reach) @ (1, 3 * rings + 2)
    return np.argsort(labels)[(labels[:, None] + steps) % count]


@cache
def outline(rings: int) -> tuple[Positions, Positions]:
    """The start and end of each outer side of a layout of cells of radius 1, anticlockwise."""
    beyond = _axial(rings)[:, None] + _NEIGHBOURS
    cell, side = np.nonzero(np.abs(beyond).sum(axis=2) + np.abs(beyond.sum(axis=2)) > 2 * rings)
    centres = cell_centres(rings)[cell]
    return centres + CORNERS[side], centres + CORNERS[(side + 1) % 6]


def in_hexagon(keys: Keys) -> Positions:
    """A uniform point for each key in a hexagon of radius 1, which is three rhombi."""
    third, along, across = _draws(keys, 3)
    corner = 2 * (3 * third).astype(int)
    return along * CORNERS[corner] + across * CORNERS[(corner + 2) % 6]


def in_disc(keys: Keys, on_edge: bool) -> Positions:
    """A uniform point for each key in a disc of radius 1, or on its edge."""
    turn, area = _draws(keys, 2)
    return np.exp(2j * np.pi * turn) * (1.0 if on_edge else np.sqrt(area))


def in_rectangle(keys: Keys, low: complex, high: complex) -> Positions:
    """A uniform point for each key between two opposite corners."""
    east, north = _draws(keys, 2)
    return low + east * (high - low).real + 1j * north * (high - low).imag


def _draws(keys: Keys, count: int) -> NDArray[np.float64]:
    return uniform(keys, Purpose.POSITION, np.arange(count)[:, None])


@cache
def _axial(rings: int) -> NDArray[np.int64]:
    cells = [
        ring * _NEIGHBOURS[side] + step * _NEIGHBOURS[(side + 2) % 6]
        for ring in range(1, rings + 1)
        for side in range(6)
        for step in range(ring)
    ]
    return np.array([(0, 0), *cells])
