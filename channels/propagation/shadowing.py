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
from ..core.lanes import (
    WIDTH,
    Lanes,
    floats,
    from_bits,
    load,
    multiply_add,
    to_bits,
    to_float,
    total,
)
from ..geometry import Positions

WAVES = 64
_STEPS = 2.0**12
"""Places are rounded to this many steps in a correlation distance."""
_TURN = 2.0**32
"""Phases are 32-bit integers, which wrap by themselves and lose no precision far away."""
_GOLDEN = (5**0.5 - 1) / 2
_FAR_APART = 10_007.3
_SINE = tuple(
    np.float32(term)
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
        self._waves = self._waves.astype(np.uint32)

    def at(
        self, sites: NDArray[np.int64], offset_m: Positions, distance_m: ArrayLike, layer: ArrayLike
    ) -> NDArray[np.float64]:
        """The values at (users, columns) offsets from `sites`, which has one row or one for each.

        The correlation is exp(−d / `distance_m`). Different layers, numbered from 0, have none.
        """
        scales, shifts, values = np.empty((3, *offset_m.shape))
        scales[:], shifts[:] = 1 / np.asarray(distance_m), layer
        _sum_waves(self._waves, sites, offset_m, scales, shifts, values)
        return values


@inlined
def _add_cosine(phase: Lanes, sums: Lanes) -> Lanes:
    x = multiply_add(from_bits(to_bits(to_float(phase)) & 0x7FFFFFFF), -(2.0**-30), 1.0)
    square = x * x
    odd = multiply_add(multiply_add(square, _SINE[3], _SINE[2]), square, _SINE[1])
    return multiply_add(x, multiply_add(odd, square, _SINE[0]), sums)


@kernel
def _sum_waves(waves: Any, sites: Any, offset_m: Any, scales: Any, layers: Any, out: Any) -> None:
    for row in range(len(out)):
        own = sites[row % len(sites)]
        for column in range(out.shape[1]):
            offset, scale, sums = offset_m[row, column], scales[row, column], floats(0.0)
            x = np.int64(np.rint((offset.real * scale + _FAR_APART * layers[row, column]) * _STEPS))
            y, east = (
                np.int64(np.rint(offset.imag * scale * _STEPS)),
                max(own[column], 0) * 3 * WAVES,
            )
            for wave in range(0, WAVES, WIDTH):
                phase = load(waves, east + wave) * x + load(waves, east + WAVES + wave) * y
                sums = _add_cosine(phase + load(waves, east + 2 * WAVES + wave), sums)
            value = total(sums) * np.sqrt(2 / WAVES)
            # A sum of waves has slightly light tails. Cornish and Fisher's term restores them.
            out[row, column] = value + (value * value - 3) * value * (1 / (16 * WAVES))
