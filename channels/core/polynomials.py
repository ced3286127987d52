"""The logarithm, sine and cosine on lanes, to about the precision of a 32-bit float."""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from .compiled import inlined
from .lanes import Lanes, from_bits, multiply_add, to_bits, to_float

_HALF_ROOT = math.sqrt(0.5)
_HALF_ROOT_BITS = int(np.float32(_HALF_ROOT).view(np.uint32))
_ONE_BITS, _MANTISSA = 0x3F800000, 0x007FFFFF
_LOG_2 = math.log(2)


def _log_terms(degree: int) -> tuple[float, ...]:
    """log(1 + z) / z for 1 + z in [√½, √2], as a polynomial with its highest power first."""
    domain = (_HALF_ROOT - 1, 2 * _HALF_ROOT - 1)
    fit = Chebyshev.interpolate(lambda z: np.log1p(z) / z, degree, domain)
    return tuple(float(np.float32(term)) for term in fit.convert(kind=Polynomial).coef[::-1])


_LOG = _log_terms(7)
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in reversed(range(6)))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in reversed(range(8)))


@inlined
def _polynomial(terms: tuple[float, ...], x: Lanes) -> Lanes:
    """Horner's rule on the odd and the even powers side by side. The terms come in pairs."""
    square = x * x
    odd, even = multiply_add(terms[0], square, terms[2]), multiply_add(terms[1], square, terms[3])
    for at in range(4, len(terms), 2):
        odd, even = multiply_add(odd, square, terms[at]), multiply_add(even, square, terms[at + 1])
    return multiply_add(odd, x, even)


@inlined
def log(x: Lanes, doublings: int = 0) -> Lanes:
    """The natural logarithm of x · 2^doublings, positive and finite: 2^e · (1 + z) with z small."""
    bits = to_bits(x) + (_ONE_BITS - _HALF_ROOT_BITS + (doublings << 23))
    z = from_bits((bits & _MANTISSA) + _HALF_ROOT_BITS) - 1.0
    return multiply_add(_polynomial(_LOG, z), z, to_float((bits >> 23) - 127) * _LOG_2)


@inlined
def cos_sin(angle: Lanes) -> tuple[Lanes, Lanes]:
    """The cosine and sine of angles in [−π, π], from those of the half angle."""
    half = angle * 0.5
    sine, cosine = half * _polynomial(_SINE, half * half), _polynomial(_COSINE, half * half)
    return cosine * cosine - sine * sine, 2.0 * sine * cosine
