"""How a kernel calls code that is chosen at run time, and looks at memory without copying it.

The engine is compiled once. It reaches a compiled strategy by its address, and a strategy in plain
Python by the `id` of a function, which its owner must keep alive. Exceptions pass through both.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.np.arrayobj import populate_array

from .compiled import intrinsic


def address_of(compiled: Any, argument_types: tuple) -> int:
    """Where a kernel that gives nothing starts, once compiled for these types."""
    compiled.compile(argument_types)
    result = compiled.overloads[argument_types]
    return result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


def caller(argument_types: tuple) -> Callable[..., None]:
    """`call(address, arguments)`, for kernels compiled for these types."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        convention = context.call_conv
        shape = convention.get_function_type(types.none, argument_types)
        function = builder.inttoptr(values[0], shape.as_pointer())
        arguments = cgutils.unpack_tuple(builder, values[1])
        status, _ = convention.call_function(
            builder, function, types.none, argument_types, arguments
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return context.get_dummy_value()

    signature = types.none(types.intp, types.Tuple(argument_types))
    return intrinsic(lambda _, address, arguments: (signature, generate))


@intrinsic
def call_python(_: Any, function_id: Any, first: Any, second: Any, third: Any) -> Any:
    """Call a Python function with three whole numbers."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        numbers = [python.long_from_longlong(value) for value in values[1:]]
        answer = python.call_function_objargs(builder.inttoptr(values[0], python.pyobj), numbers)
        for made in (*numbers, answer):
            python.decref(made)
        python.gil_release(lock)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, answer)):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.none(types.intp, types.int64, types.int64, types.int64), generate


@intrinsic
def as_matrix(_: Any, flat: Any, offset: Any, rows: Any, columns: Any) -> Any:
    """A C array over the memory of a flat one, from an offset. Unchecked."""
    matrix = types.Array(flat.dtype, 2, "C")

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        source = context.make_array(flat)(context, builder, values[0])
        view = context.make_array(matrix)(context, builder)
        size = source.itemsize
        strides = [builder.mul(size, values[3]), size]
        data = builder.gep(source.data, [values[1]])
        populate_array(view, data, list(values[2:]), strides, size, meminfo=None)
        return view._getvalue()

    return matrix(flat, types.intp, types.intp, types.intp), generate


@intrinsic
def typed_like(_: Any, example: Any, words: Any) -> Any:
    """A tuple with the types of `example`, from 64-bit words that hold floats or integers."""
    kinds = [types.unliteral(kind) for kind in example]
    result = types.Tuple(kinds)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data, items = context.make_array(words)(context, builder, values[1]).data, []
        for place, kind in enumerate(kinds):
            word, stored = builder.load(builder.gep(data, [ir.IntType(64)(place)])), types.int64
            if isinstance(kind, types.Float):
                word, stored = builder.bitcast(word, ir.DoubleType()), types.float64
            items.append(context.cast(builder, word, stored, kind))
        return context.make_tuple(builder, result, items)

    return result(example, words), generate
