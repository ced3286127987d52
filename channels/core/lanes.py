"""Sixteen 32-bit values as one number inside a kernel: a lane for each subchannel.

A band is too short a loop for the compiler to vectorise well, so the channel kernels do it
themselves. Arithmetic works lane by lane, and a plain number stands for sixteen of itself.
LLVM maps the lanes onto whatever vector registers the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from .compiled import inlined, intrinsic
from .linking import OPTIONS

WIDTH = 16
Lanes = Any
"""For annotations: lanes exist only in compiled code."""

_INT = ir.IntType(32)
_LANE_NUMBERS = np.arange(WIDTH, dtype=np.float32)


class _LanesType(types.Type):
    def __init__(self, scalar: Any, sets: int = 1) -> None:
        self.scalar, self.sets = scalar, sets
        super().__init__(f"lanes_{scalar}_{sets}")


_FLOATS, _WORDS = _LanesType(types.float32), _LanesType(types.uint32)
_DOUBLES, _FLAGS = _LanesType(types.float64), _LanesType(types.boolean)
_ELEMENTS = {
    types.float32: ir.FloatType(),
    types.float64: ir.DoubleType(),
    types.uint32: _INT,
    types.boolean: ir.IntType(1),
}


def _vector(kind: _LanesType) -> ir.VectorType:
    return ir.VectorType(_ELEMENTS[kind.scalar], WIDTH)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        one = _vector(kind)
        super().__init__(manager, kind, one if kind.sets == 1 else ir.ArrayType(one, kind.sets))


def _as_lanes(context: Any, builder: Any, value: Any, given: Any, kind: _LanesType, at: int) -> Any:
    if isinstance(given, _LanesType):
        return value if given.sets == 1 else builder.extract_value(value, at)
    empty = _vector(kind)(ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, given, kind.scalar), _INT(0))
    return builder.shuffle_vector(first, empty, _vector(_WORDS)(None))


def _in_step(context: Any, builder: Any, sets: list[Any]) -> list[Any]:
    """Keep LLVM from undoing a braid, by an empty instruction that needs all of its sets. Where a
    set takes several registers, those are already a braid."""
    if "+avx512f" not in context.codegen().magic_tuple()[2].split(","):
        return sets
    kinds = [one.type for one in sets]
    registers = ",".join(["=v"] * len(sets) + [str(at) for at in range(len(sets))])
    tied = builder.asm(
        ir.FunctionType(ir.LiteralStructType(kinds), kinds), "", registers, sets, False
    )
    return [builder.extract_value(tied, at) for at in range(len(sets))]


def _typed(emit: Callable[..., Any], kind: _LanesType, result: _LanesType, *given: Any) -> Any:
    """The signature and code of `emit` on operands that are first made lanes of `kind`."""
    sets = max(getattr(operand, "sets", 1) for operand in given)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pairs = list(zip(values, given, strict=True))
        each = [
            emit(builder, *(_as_lanes(context, builder, *pair, kind, at) for pair in pairs))
            for at in range(sets)
        ]
        return (
            each[0] if sets == 1 else cgutils.pack_array(builder, _in_step(context, builder, each))
        )

    return _LanesType(result.scalar, sets)(*given), generate


@intrinsic
def braid(_: Any, words: Any) -> Any:
    """A tuple of integers as so many sets of lanes, on which arithmetic goes on side by side.

    One set's operations each wait for the last, and would leave half of the processor idle.
    """

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        items = cgutils.unpack_tuple(builder, values[0])
        sets = [_as_lanes(context, builder, item, words.dtype, _WORDS, 0) for item in items]
        return cgutils.pack_array(builder, sets)

    return _LanesType(types.uint32, len(words))(words), generate


@intrinsic
def unbraid(_: Any, value: Any) -> Any:
    """The tuple of a braid's sets."""
    return types.UniTuple(_LanesType(value.scalar), value.sets)(value), lambda *given: given[3][0]


def _unary(emit: Callable[..., Any], kind: _LanesType, result: _LanesType) -> Any:
    return intrinsic(lambda _, a: _typed(emit, kind, result, a))


def _binary(emit: Callable[..., Any], kind: _LanesType) -> Any:
    return intrinsic(lambda _, a, b: _typed(emit, kind, kind, a, b))


def _operator(name: str, emit: Callable[..., Any], kind: _LanesType, result: _LanesType) -> None:
    apply = intrinsic(lambda _, a, b: _typed(emit, kind, result, a, b))

    options: Any = {"forceinline": True, **OPTIONS}

    @overload(getattr(operator, name), jit_options=options)
    def _(a, b):  # noqa: ANN001, ANN202  (numba wants the signature of the lambda below)
        ours = any(isinstance(x, _LanesType) and x.scalar == kind.scalar for x in (a, b))
        return (lambda a, b: apply(a, b)) if ours else None


def _instruction(name: str, *first: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(*first, a, b)


def _choose(builder: Any, value: Any, bound: Any, reached: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">=", value, bound), reached, otherwise)


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        shape = ir.FunctionType(values[0].type, [value.type for value in values])
        function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v16f32")
        return builder.call(function, values)

    return emit


for _kind, _instructions in {
    _FLOATS: {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"},
    _WORDS: {"rshift": "lshr"}
    | {name: name for name in ("add", "sub", "mul", "xor", "and_", "or_")},
    _FLAGS: {"and_": "and_", "or_": "or_"},
}.items():
    for _name in _instructions:
        _operator(_name, _instruction(_instructions[_name]), _kind, _kind)
for _kind, _compare in (
    (_FLOATS, "fcmp_ordered"),
    (_DOUBLES, "fcmp_ordered"),
    (_WORDS, "icmp_unsigned"),
):
    _operator("gt", _instruction(_compare, ">"), _kind, _FLAGS)
    _operator("eq", _instruction(_compare, "=="), _kind, _FLAGS)

is_nan = _unary(lambda b, a: b.fcmp_unordered("uno", a, a), _DOUBLES, _FLAGS)
floats = _unary(lambda _, a: a, _FLOATS, _FLOATS)
sqrt = _unary(_llvm("sqrt"), _FLOATS, _FLOATS)
to_float = _unary(lambda b, a: b.sitofp(a, _vector(_FLOATS)), _WORDS, _FLOATS)
"""The value of words read as signed integers."""
to_bits = _unary(lambda b, a: b.bitcast(a, _vector(_WORDS)), _FLOATS, _WORDS)
from_bits = _unary(lambda b, a: b.bitcast(a, _vector(_FLOATS)), _WORDS, _FLOATS)
minimum = _binary(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y), _FLOATS)
maximum = _binary(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y), _FLOATS)
at_least = _binary(lambda b, x, y: b.uitofp(b.fcmp_ordered(">=", x, y), x.type), _FLOATS)
"""1 where the first is at least the second, and 0 elsewhere."""
where_at_least = intrinsic(lambda _, a, b, c, d: _typed(_choose, _FLOATS, _FLOATS, a, b, c, d))
"""The third where the first is at least the second, and the fourth elsewhere."""
multiply_add = intrinsic(lambda _, a, b, c: _typed(_llvm("fmuladd"), _FLOATS, _FLOATS, a, b, c))


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of the sixteen values, added in a fixed order."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        lanes = values[0]
        for half in (8, 4, 2, 1):
            upper = _vector(_WORDS)([(lane + half) % WIDTH for lane in range(WIDTH)])
            lanes = builder.fadd(lanes, builder.shuffle_vector(lanes, lanes, upper))
        return builder.extract_element(lanes, _INT(0))

    return types.float32(_FLOATS), generate


@intrinsic
def where_set(_: Any, bits: Any, value: Any) -> Any:
    """The value in the lanes whose bit is set, among an integer's lowest sixteen. Elsewhere 0."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        lowest = builder.trunc(values[0], ir.IntType(WIDTH))
        chosen = builder.bitcast(lowest, ir.VectorType(ir.IntType(1), WIDTH))
        return builder.select(chosen, values[1], _vector(_FLOATS)(None))

    return _FLOATS(types.uint64, _FLOATS), generate


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), WIDTH)
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """Sixteen values from a flat offset in a C array, unchecked. Booleans come as floats."""
    is_bytes = array.dtype == types.boolean

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        value = builder.load(_address(context, builder, array, *values), align=1)
        return builder.uitofp(value, _vector(_FLOATS)) if is_bytes else value

    return (_FLOATS if is_bytes else _LanesType(array.dtype))(array, types.intp), generate


@intrinsic
def gather(_: Any, array: Any, offsets: Any) -> Any:
    """The floats at sixteen flat offsets in a C array, unchecked."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        found = _vector(_FLOATS)(ir.Undefined)
        for lane in map(_INT, range(WIDTH)):
            offset = builder.zext(builder.extract_element(values[1], lane), ir.IntType(64))
            found = builder.insert_element(found, builder.load(builder.gep(data, [offset])), lane)
        return found

    return _FLOATS(array, _WORDS), generate


@intrinsic
def permute(_: Any, value: Any, places: Any) -> Any:
    """The values in some lanes, numbered below 16. It is one instruction with AVX-512."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        found = values[0]
        for lane in map(_INT, range(WIDTH)):
            picked = builder.extract_element(values[0], builder.extract_element(values[1], lane))
            found = builder.insert_element(found, picked, lane)
        return found

    return _FLOATS(_FLOATS, _WORDS), generate


@intrinsic
def any_lane(_: Any, flags: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return cgutils.is_not_null(builder, builder.bitcast(values[0], ir.IntType(WIDTH)))

    return types.boolean(_FLAGS), generate


@intrinsic
def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    """Write sixteen values at a flat offset in a C array, unchecked."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=1)
        return context.get_dummy_value()

    return types.none(array, types.intp, value), generate


@intrinsic
def store_where(_: Any, array: Any, offset: Any, flags: Any, value: Any) -> Any:
    """`store` a value or a plain number, in the flagged lanes alone."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = _address(context, builder, array, *values[:2])
        new = _as_lanes(context, builder, values[3], value, _LanesType(array.dtype), 0)
        builder.store(
            builder.select(values[2], new, builder.load(address, align=1)), address, align=1
        )
        return context.get_dummy_value()

    return types.none(array, types.intp, _FLAGS, value), generate


def aligned_zeros(shape: Any, kind: Any = np.float32) -> Any:
    """An array that starts on a line of the cache, so that a set of lanes does not straddle two."""
    size = int(np.prod(shape)) * np.dtype(kind).itemsize
    room = np.zeros(size + 64, np.uint8)
    return np.ndarray(shape, kind, room, -room.ctypes.data % 64)


@inlined
def first_lanes(count: int) -> Lanes:
    """1 in so many lanes, and 0 in the others."""
    return at_least(count - 1, load(_LANE_NUMBERS, 0))


@inlined
def whole_lanes(count: int) -> int:
    """A count, rounded up to whole sets of lanes."""
    return (count + WIDTH - 1) & -WIDTH
