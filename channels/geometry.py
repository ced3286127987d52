"""Hexagons and discs. A position is a complex number: metres east + 1j · metres north."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from .core.keyed import Keys, Purpose, uniform

Positions = NDArray[np.complex128]

CORNERS = np.exp(1j * np.pi / 3 * np.arange(6))
"""The corners of a hexagon of radius 1."""
_NEIGHBOURS = np.array([(1, 0), (0, 1), (-1, 1), (-1, 0), (0, -1), (1, -1)])
"""Axial steps. Step k crosses the side from corner k to corner k + 1."""
_AXES = CORNERS[:2] + CORNERS[1:3]
_ROOT_3 = 3**0.5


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
    return wrapped_cell(rings, cell_centres(rings)[:, None] + cell_centres(reach))


def wrapped_cell(rings: int, centres: Positions) -> NDArray[np.int64]:
    """The cells of which those at `centres` are copies, when the layout tiles the plane."""
    return _cells_by_label(rings)[_labels(rings, centres)]


def nearest_centre(at: Positions, spacing: complex = _AXES[0]) -> Positions:
    """The centre of the cell that each point is in, where `spacing` leads to a neighbour."""
    turned = at / spacing
    # The centres are two rectangular grids, one in the gaps of the other.
    x, y = turned.real, turned.imag / _ROOT_3
    even = np.rint(x) + 1j * _ROOT_3 * np.rint(y)
    odd = np.floor(x) + 0.5 + 1j * _ROOT_3 * (np.floor(y) + 0.5)
    return np.where(np.abs(turned - even) <= np.abs(turned - odd), even, odd) * spacing


def period(rings: int) -> complex:
    """From the centre of a layout to that of a copy beside it. The others are 60° apart."""
    return complex((rings + 1) * _AXES[0] + rings * _AXES[1])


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


def _labels(rings: int, centres: Positions) -> NDArray[np.int64]:
    """A number that is different for each cell, and the same for all of a cell's copies."""
    first = np.rint(centres.real / 1.5)
    second = np.rint(centres.imag / _ROOT_3 - first / 2)
    return (first + (3 * rings + 2) * second).astype(np.int64) % cell_count(rings)


@cache
def _cells_by_label(rings: int) -> NDArray[np.int64]:
    return np.argsort(_labels(rings, cell_centres(rings)))


@cache
def _axial(rings: int) -> NDArray[np.int64]:
    cells = [
        ring * _NEIGHBOURS[side] + step * _NEIGHBOURS[(side + 2) % 6]
        for ring in range(1, rings + 1)
        for side in range(6)
        for step in range(ring)
    ]
    return np.array([(0, 0), *cells])
