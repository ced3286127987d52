"""Formulas of 64-bit floats, compiled into one loop over arrays.

The C library's logarithm, exponential, sine and arctangent take one value at a time. Those here
have no branch, so the loop takes several. They are exact to rounding, for finite values.
"""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import ArrayLike, NDArray

from .compiled import bind, inlined, intrinsic, kernel

_HALF_ROOT_BITS, _ONE_BITS = np.array([0.5**0.5, 1]).view(np.uint64)
_SHIFT, _MANTISSA = np.uint64(52), np.uint64(2**52 - 1)
_WHOLE = 1.5 * 2.0**52
"""Added to a small number, it leaves the nearest whole number in the lowest bits."""
_WHOLE_BITS = np.float64(_WHOLE).view(np.uint64)
_LOG10_2, _LOG2_10, _EIGHTH = math.log10(2), math.log2(10), math.tan(math.pi / 8)


def _series(term: Callable[[int], float], count: int, low: float, high: float) -> tuple[float, ...]:
    """A power series on an interval, cut to `count` terms at the least cost. Highest first."""
    whole = Polynomial([term(n) for n in range(24)]).convert([low, high], Chebyshev)
    return tuple(whole.truncate(count).convert(kind=Polynomial).coef[::-1].tolist())


_LOG = _series(lambda n: 2 / math.log(10) / (2 * n + 1), 8, 0, 0.03)
_EXP = _series(lambda n: math.log(2) ** n / math.factorial(n), 12, -0.5, 0.5)
_SINE = _series(lambda n: math.pi * (-(math.pi**2)) ** n / math.factorial(2 * n + 1), 9, 0, 0.25)
_ARCTAN = _series(lambda n: math.degrees((-1) ** n) / (2 * n + 1), 11, 0, _EIGHTH**2)


@intrinsic
def _polynomial(_: Any, terms: Any, x: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        result, *rest = (builder.extract_value(values[0], at) for at in range(len(terms)))
        shape = ir.FunctionType(result.type, [result.type] * 3)
        fused = builder.module.declare_intrinsic("llvm.fmuladd", [result.type], shape)
        for term in rest:
            result = builder.call(fused, (result, values[1], term))
        return result

    return types.float64(terms, types.float64), generate


@inlined
def log10(x: float) -> float:
    """Of a positive number 2^e · m, with m near 1."""
    bits = np.float64(x).view(np.uint64) + (_ONE_BITS - _HALF_ROOT_BITS)
    exponent = np.uint64((bits >> _SHIFT) | _WHOLE_BITS).view(np.float64) - (_WHOLE + 1023)
    near_one = np.uint64((bits & _MANTISSA) + _HALF_ROOT_BITS).view(np.float64)
    ratio = (near_one - 1) / (near_one + 1)
    return ratio * _polynomial(_LOG, ratio * ratio) + exponent * _LOG10_2


@inlined
def exp10(x: float) -> float:
    """10^x, kept from 1e-300 to 1e300."""
    doublings = min(max(x, -300.0), 300.0) * _LOG2_10
    rounded = np.float64(doublings + _WHOLE)
    power = np.uint64((rounded.view(np.uint64) << _SHIFT) + _ONE_BITS).view(np.float64)
    return _polynomial(_EXP, doublings - (rounded - _WHOLE)) * power


@inlined
def abs_sin_pi(x: float) -> float:
    """|sin(πx)|"""
    part = abs(x - np.rint(x))
    return part * _polynomial(_SINE, part * part)


@inlined
def arctan2_deg(y: float, x: float) -> float:
    small, large = min(abs(x), abs(y)), max(abs(x), abs(y), 1e-300)
    steep = np.float64(small > _EIGHTH * large)
    tangent = (small - steep * large) / (large + steep * small)
    angle = tangent * _polynomial(_ARCTAN, tangent * tangent) + 45 * steep
    angle = 90 - angle if abs(y) > abs(x) else angle
    return math.copysign(180 - angle if x < 0 else angle, y)


@intrinsic
def _items(_: Any, arrays: Any, at: Any) -> Any:
    """The tuple of each array's value at one place."""
    result = types.UniTuple(types.float64, len(arrays))

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        parts = (builder.extract_value(values[0], place) for place in range(len(arrays)))
        starts = (context.make_array(arrays.dtype)(context, builder, part).data for part in parts)
        found = [builder.load(builder.gep(start, [values[1]])) for start in starts]
        return context.make_tuple(builder, result, found)

    return result(arrays, types.intp), generate


_formula = cast(Callable[..., float], None)


def _loop(options: tuple[float, ...], arrays: Any, out: Any) -> None:
    for at in range(len(out)):
        out[at] = _formula(*(_items(arrays, at) + options))


def elementwise(formula: Callable[..., float]) -> Callable[..., NDArray[np.float64]]:
    """Compile a formula. Give it arrays that broadcast, and its last numbers as `options`."""
    loop = kernel(bind(_loop, _formula=inlined(formula)))

    def apply(*arrays: ArrayLike, options: tuple[float, ...] = ()) -> NDArray[np.float64]:
        out = np.empty(np.broadcast(*arrays).shape)
        flat = tuple(_filled(values, out.shape).reshape(-1) for values in arrays)
        loop(tuple(map(float, options)), flat, out.reshape(-1))
        return out

    return apply


def _filled(values: Any, shape: tuple[int, ...]) -> NDArray[np.float64]:
    is_alike = isinstance(values, np.ndarray) and values.shape == shape and values.dtype == float
    if is_alike and values.flags.carray:
        return values
    full = np.empty(shape)
    full[...] = values
    return full
