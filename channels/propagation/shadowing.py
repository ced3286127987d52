"""Shadowing and line of sight as a field over the plane, which can be read at any point.

Each site has a field of its own: a sum of plane waves whose wave numbers are drawn from the
spectrum of exp(−d), so that this is its correlation over sites and drops, exactly. A field is
read at a user's offset from its site. It is therefore the same around every copy of the site,
and has no seam where a layout wraps.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.compiled import inlined, kernel
from ..core.keyed import Keys, Purpose, derive, to_uniform
from ..geometry import Positions

WAVES = 64
_STEPS = 2.0**12
"""Places are rounded to this many steps in a correlation distance."""
_TURN = 2.0**32
"""Phases are 32-bit integers, which wrap by themselves and lose no precision far away."""
_GOLDEN = (5**0.5 - 1) / 2
_FAR_APART = 10_007.3
_UNIT = 2.0**20
_SINE = tuple(
    np.float32(_UNIT * term)
    for term in np.polynomial.Chebyshev.interpolate(lambda x: np.sin(np.pi * x / 2), 7)
    .convert(kind=np.polynomial.Polynomial)
    .coef[1::2]
)


class Field:
    """A field of standard normal values for each of some sites."""

    def __init__(self, site_keys: Keys) -> None:
        wave, keys = np.arange(WAVES), derive(site_keys, Purpose.SHADOWING)[:, None]
        # One wave number from each equally likely band, in directions that are evenly spread.
        above = (wave + to_uniform(derive(keys, 0, wave))) / WAVES
        turns = np.sqrt(above**-2 - 1) / (2 * np.pi)
        bearing = np.exp(2j * np.pi * (to_uniform(derive(keys, 1)) + _GOLDEN * wave))
        step = turns * bearing * (_TURN / _STEPS)
        parts = (step.real, step.imag, to_uniform(derive(keys, 2, wave)) * _TURN)
        self._waves = np.stack([np.rint(part) % _TURN for part in parts], axis=1)
        self._waves = self._waves.astype(np.int64).astype(np.int32)

    def at(
        self, sites: NDArray[np.int64], offset_m: Positions, distance_m: ArrayLike, layer: ArrayLike
    ) -> NDArray[np.float64]:
        """The values at (users, columns) offsets from `sites`, which has one row or one for each.

        The correlation is exp(−d / `distance_m`). Different layers, numbered from 0, have none.
        """
        places = offset_m * (1 / np.asarray(distance_m)) + _FAR_APART * np.asarray(layer)
        values = np.empty(places.shape)
        _sum_waves(self._waves, sites, places, values)
        return values


@inlined
def _cosine(phase: Any) -> Any:
    """In units of 2⁻²⁰: integers can be added in any order, and so many at a time."""
    x = np.float32(1) - abs(np.float32(np.int32(phase))) * np.float32(2.0**-30)
    square = x * x
    return np.int32(x * (_SINE[0] + square * (_SINE[1] + square * (_SINE[2] + square * _SINE[3]))))


@kernel
def _sum_waves(waves: Any, sites: Any, places: Any, out: Any) -> None:
    count = waves.shape[2]
    for row in range(len(out)):
        own = sites[row % len(sites)]
        for column in range(out.shape[1]):
            place, site, total = places[row, column] * _STEPS, own[column], np.int32(0)
            x, y = np.int32(np.int64(np.rint(place.real))), np.int32(np.int64(np.rint(place.imag)))
            east, north, start = waves[site, 0], waves[site, 1], waves[site, 2]
            for wave in range(count):
                total = np.int32(total + _cosine(east[wave] * x + north[wave] * y + start[wave]))
            value = total * (np.sqrt(2 / count) / _UNIT)
            # A sum of waves has slightly light tails. Cornish and Fisher's term restores them.
            out[row, column] = value + (value * value - 3) * value / (16 * count)
