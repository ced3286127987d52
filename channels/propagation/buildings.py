"""Users inside buildings, after 3GPP TR 38.901 (7.4.3.1, and the floors of Table 7.2-1)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.keyed import Keys, Purpose, derive, normal, uniform

_DEEPEST_M, _INSIDE_DB_PER_M = 25.0, 0.5
_FLOORS, _FLOOR_M, _ABOVE_FLOOR_M = (4, 8), 3.0, 1.5
_LOW_SPREAD_DB, _HIGH_SPREAD_DB = 4.4, 6.5


class Rooms(NamedTuple):
    """Where each user would be in a building, and whether it is."""

    inside: NDArray[np.bool_]
    height_m: NDArray[np.float64]
    depth_m: NDArray[np.float64]
    loss_db: NDArray[np.float64]
    """Through the outer wall and the depth. It is the same on all of a user's links."""


def wall_loss_db(carrier_hz: float) -> tuple[float, float]:
    """The median loss of a low-loss outer wall, and of a high-loss one."""
    ghz = carrier_hz / 1e9
    glass, coated, concrete = (
        10 ** (-loss_db / 10) for loss_db in (2 + 0.2 * ghz, 23 + 0.3 * ghz, 5 + 4 * ghz)
    )
    low, high = 0.3 * glass + 0.7 * concrete, 0.7 * coated + 0.3 * concrete
    return 5 - 10 * float(np.log10(low)), 5 - 10 * float(np.log10(high))


def rooms(keys: Keys, indoor_share: float, high_loss_share: float, carrier_hz: float) -> Rooms:
    """A room for each user's key. A larger share keeps indoors those that a smaller one put in."""
    keys = derive(keys, Purpose.BUILDING)
    inside, kind, storeys, floor, *depths = uniform(keys, np.arange(6)[:, None])
    floors = _FLOORS[0] + np.floor(storeys * (_FLOORS[1] - _FLOORS[0] + 1))
    depth_m, spread = _DEEPEST_M * np.minimum(*depths), normal(keys, 6)
    low_db, high_db = wall_loss_db(carrier_hz)
    wall_db = np.where(
        kind < high_loss_share, high_db + _HIGH_SPREAD_DB * spread, low_db + _LOW_SPREAD_DB * spread
    )
    height_m = _ABOVE_FLOOR_M + _FLOOR_M * np.floor(floor * floors)
    return Rooms(inside < indoor_share, height_m, depth_m, wall_db + _INSIDE_DB_PER_M * depth_m)
