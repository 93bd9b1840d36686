"""Sixteen float32 numbers as one value in a kernel, so that a formula is written once and runs on a whole vector.

Arithmetic, `abs`, `min` and `max` work on lanes, and a plain number stands for itself in every lane. Comparisons give
a mask, which `&`, `|` and `~` combine and `where` applies. LLVM maps lanes onto whatever vectors the processor has.
Nothing here can be called from plain Python.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model

LANES = 16
Lanes = Any
Mask = Any

_FLOATS, _BITS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(1), LANES)
_NUMBERS = (types.Float, types.Integer)


class _LanesType(types.Type):
    def can_convert_from(self, typing: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, _NUMBERS) else None

    def unify(self, typing: Any, other: Any) -> Any:
        return self if isinstance(other, _NUMBERS) else None


class _MaskType(types.Type):
    pass


_lanes, _mask = _LanesType("lanes"), _MaskType("mask")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))


@lower_cast(types.Float, _LanesType)
@lower_cast(types.Integer, _LanesType)
def _spread(context: Any, builder: Any, kind: Any, _: Any, number: Any) -> Any:
    first = builder.insert_element(_FLOATS(None), context.cast(builder, number, kind, types.float32), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _define(functions: list[Callable], takes: list[Any], gives: Any, emit: Callable[..., Any]) -> None:
    """Teach Numba what `functions` do when an operand is of the first type in `takes`."""

    class Rule(AbstractTemplate):
        def generic(self, given: tuple, keywords: dict) -> Any:
            fits = all(kind == takes[0] or isinstance(kind, _NUMBERS) for kind in given)
            return gives(*takes) if fits and len(given) == len(takes) and takes[0] in given else None

    for function in functions:
        infer_global(function)(Rule)
        lower_builtin(function, *map(type, takes))(lambda context, builder, signature, values: emit(builder, *values))


def _llvm(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, values)


_TWO, _FUSED = [_lanes, _lanes], ["contract"]
_define([operator.add, operator.iadd], _TWO, _lanes, lambda builder, a, b: builder.fadd(a, b, flags=_FUSED))
_define([operator.sub, operator.isub], _TWO, _lanes, lambda builder, a, b: builder.fsub(a, b, flags=_FUSED))
_define([operator.mul, operator.imul], _TWO, _lanes, lambda builder, a, b: builder.fmul(a, b, flags=_FUSED))
_define([operator.truediv], _TWO, _lanes, lambda builder, a, b: builder.fdiv(a, b))
# Of a NaN and a number, both give their second operand.
_define([min], _TWO, _lanes, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define([max], _TWO, _lanes, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_define([abs], [_lanes], _lanes, lambda builder, a: _llvm(builder, "fabs", _FLOATS, a))
_COMPARISONS = {"<": operator.lt, "<=": operator.le, "==": operator.eq, ">=": operator.ge, ">": operator.gt}
for _sign, _function in _COMPARISONS.items():
    _define([_function], _TWO, _mask, lambda builder, a, b, sign=_sign: builder.fcmp_ordered(sign, a, b))
_define([operator.and_, operator.iand], [_mask, _mask], _mask, lambda builder, a, b: builder.and_(a, b))
_define([operator.or_, operator.ior], [_mask, _mask], _mask, lambda builder, a, b: builder.or_(a, b))
_define([operator.invert], [_mask], _mask, lambda builder, a: builder.not_(a))


@intrinsic
def lanes(typing: Any, number: Any) -> Any:
    """The number in every lane."""
    return _lanes(_lanes), lambda context, builder, signature, values: values[0]


@intrinsic
def fit_one_register(typing: Any) -> Any:
    """Whether the processor holds all lanes in one register, and has 32 of those. It is known when compiling."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_constant(types.boolean, "+avx512f" in context.codegen().magic_tuple()[2])

    return types.boolean(), emit


@intrinsic
def where(typing: Any, mask: Any, yes: Any, no: Any) -> Any:
    return _lanes(_mask, _lanes, _lanes), lambda context, builder, signature, values: builder.select(*values)


@intrinsic
def bits(typing: Any, mask: Any) -> Any:
    """A mask as an int, with lane 0 in its lowest bit."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(LANES)), ir.IntType(64))

    return types.int64(_mask), emit


@intrinsic
def mask_of(typing: Any, number: Any) -> Any:
    """The inverse of `bits`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(builder.trunc(values[0], ir.IntType(LANES)), _BITS)

    return _mask(types.int64), emit


@intrinsic
def floor(typing: Any, value: Any) -> Any:
    return _lanes(_lanes), lambda context, builder, signature, values: _llvm(builder, "floor", _FLOATS, *values)


@intrinsic
def root(typing: Any, value: Any) -> Any:
    return _lanes(_lanes), lambda context, builder, signature, values: _llvm(builder, "sqrt", _FLOATS, *values)


@intrinsic
def highest(typing: Any, value: Any) -> Any:
    """The number in the highest lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _llvm(builder, "vector.reduce.fmax", ir.FloatType(), *values)

    return types.float32(_lanes), emit


def _is_table(table: Any) -> bool:
    return isinstance(table, types.Array) and (table.dtype, table.ndim, table.layout) == (types.float32, 2, "C")


def _address(context: Any, builder: Any, kind: Any, table: Any, row: Any) -> Any:
    array = context.make_array(kind)(context, builder, table)
    if context.enable_boundscheck:
        for index, size in zip((row, row.type(LANES - 1)), cgutils.unpack_tuple(builder, array.shape), strict=True):
            cgutils.do_boundscheck(context, builder, index, size)
    return builder.gep(builder.bitcast(array.data, _FLOATS.as_pointer()), [row])


@intrinsic
def get(typing: Any, table: Any, row: Any) -> Any:
    """A row of a float32 (rows, LANES) table."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, table, *values), align=4)

    return (_lanes(table, types.intp), emit) if _is_table(table) else None


@intrinsic
def put(typing: Any, table: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, table, *values[:2]), align=4)
        return context.get_dummy_value()

    return (types.none(table, types.intp, _lanes), emit) if _is_table(table) else None


@intrinsic
def stack_array(typing: Any, rows: Any, columns: Any, dtype: Any) -> Any:
    """An unset array on the stack, for scratch that no caller could pass in. It lasts until its helper returns."""
    kind = types.Array(dtype.dtype, 2, "C")

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        element = context.get_data_type(kind.dtype)
        data = builder.alloca(element, builder.mul(values[0], values[1]))
        data.align = 4 * LANES
        size = context.get_constant(types.intp, context.get_abi_sizeof(element))
        array = context.make_array(kind)(context, builder)
        strides = builder.mul(size, values[1]), size
        context.populate_array(array, data=data, shape=values[:2], strides=strides, itemsize=size, meminfo=None)
        return array._getvalue()

    return kind(types.intp, types.intp, dtype), emit
