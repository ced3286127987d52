"""How a kernel calls code that is chosen at run time, and looks at memory without copying it.

The engine is compiled once, and calls a compiled strategy at its address. Exceptions pass through.
"""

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


@intrinsic
def call_at(_: Any, address: Any, arguments: Any) -> Any:
    """Call the kernel at an address. It must be compiled for just these types of arguments."""
    kinds = tuple(types.unliteral(kind) for kind in arguments)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        convention = context.call_conv
        shape = convention.get_function_type(types.none, kinds)
        function = builder.inttoptr(values[0], shape.as_pointer())
        given = cgutils.unpack_tuple(builder, values[1])
        status, _ = convention.call_function(builder, function, types.none, kinds, given)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return context.get_dummy_value()

    return types.none(types.intp, arguments), generate


@intrinsic
def reference_to(_: Any, value: Any) -> Any:
    """A pointer to a copy of a value, which lasts until the calling kernel returns.

    A tuple of many arrays takes longer to pass to `call_at` than a small cell takes to serve.
    """

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        copy = cgutils.alloca_once_value(builder, values[0])
        return builder.bitcast(copy, context.get_value_type(types.CPointer(value)))

    return types.CPointer(value)(value), generate


@intrinsic
def value_of(_: Any, reference: Any) -> Any:
    """What `reference_to` was given."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        kind = context.get_value_type(reference.dtype)
        return builder.load(builder.bitcast(values[0], kind.as_pointer()))

    return reference.dtype(reference), generate


@intrinsic
def as_matrix(_: Any, flat: Any, offset: Any, rows: Any, columns: Any) -> Any:
    """A matrix over the memory of a C array, from a flat offset. Unchecked."""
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
