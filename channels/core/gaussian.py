"""The inverse of the normal distribution, compiled: setting up a drop takes one for each link.

The coefficients are those of Wichura's algorithm AS 241 (1988), which is exact to rounding.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .compiled import inlined, kernel

_BLOCK = 1024
# Each is a numerator and a denominator, from the highest power down.
_MIDDLE = (
    (
        2509.0809287301227, 33430.57558358813, 67265.7709270087, 45921.95393154987,
        13731.69376550946, 1971.5909503065513, 133.14166789178438, 3.3871328727963665,
    ),
    (
        5226.495278852854, 28729.085735721943, 39307.89580009271, 21213.794301586597,
        5394.196021424751, 687.1870074920579, 42.31333070160091, 1.0,
    ),
)  # fmt: skip
_TAIL = (
    (
        0.0007745450142783414, 0.022723844989269184, 0.2417807251774506, 1.2704582524523684,
        3.6478483247632045, 5.769497221460691, 4.630337846156546, 1.4234371107496835,
    ),
    (
        1.0507500716444169e-09, 0.0005475938084995345, 0.015198666563616457, 0.14810397642748008,
        0.6897673349851, 1.6763848301838038, 2.053191626637759, 1.0,
    ),
)  # fmt: skip
_FAR_TAIL = (
    (
        2.0103343992922881e-07, 2.7115555687434876e-05, 0.0012426609473880784, 0.026532189526576124,
        0.29656057182850487, 1.7848265399172913, 5.463784911164114, 6.657904643501103,
    ),
    (
        2.0442631033899397e-15, 1.421511758316446e-07, 1.8463183175100548e-05, 7.868691311456133e-4,
        0.014875361290850615, 0.1369298809227358, 0.599832206555888, 1.0,
    ),
)  # fmt: skip


@inlined
def _polynomial(c: Any, x: Any) -> Any:
    high = ((c[0] * x + c[1]) * x + c[2]) * x + c[3]
    return (((high * x + c[4]) * x + c[5]) * x + c[6]) * x + c[7]


@inlined
def _ratio(terms: Any, x: Any) -> Any:
    return _polynomial(terms[0], x) / _polynomial(terms[1], x)


@kernel
def _invert(values: Any, places: Any, tails: Any) -> None:
    """A block at a time, in short loops that take no branch and so do many values at once."""
    for start in range(0, len(values), len(places)):
        block, count = values[start : start + len(places)], 0
        for at in range(len(block)):
            places[count], tails[count] = at, block[at]
            count += abs(block[at] - 0.5) > 0.425
        for at in range(len(block)):
            centred = block[at] - 0.5
            block[at] = centred * _ratio(_MIDDLE, 0.180625 - centred * centred)
        for at in range(count):
            tails[at] = np.copysign(np.log(min(tails[at], 1 - tails[at])), tails[at] - 0.5)
        for at in range(count):
            depth = np.sqrt(abs(tails[at]))
            near, far = _ratio(_TAIL, depth - 1.6), _ratio(_FAR_TAIL, depth - 5)
            tails[at] = np.copysign(near if depth <= 5 else far, tails[at])
        for at in range(count):
            block[places[at]] = tails[at]


def to_normal(values: NDArray[np.float64]) -> None:
    """Turn a contiguous array of values uniform on (0, 1) into standard normal ones, in place."""
    _invert(values.reshape(-1), np.empty(_BLOCK, np.uint32), np.empty(_BLOCK))
