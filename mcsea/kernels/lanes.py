"""A numba type for 16 single-precision numbers that live in vector registers.

Every lane goes through the same instructions, so what one lane holds cannot change the result in another. LLVM splits
the vectors to suit the processor. Loads and stores take a position in the flattened array and do not check bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic  # callers omit the first argument

WIDTH = 16
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _Lanes()


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """Return lanes as they are, and a number copied to every lane."""
    if kind == _LANES:
        return value
    index, blank = ir.IntType(32), ir.Constant(_VECTOR, None)
    first = builder.insert_element(blank, context.cast(builder, value, kind, types.float32), index(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(index, WIDTH), None))


def _lanewise(instruction: Callable[..., Any], *kinds: Any) -> tuple[Any, Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return instruction(builder, *(_vector(context, builder, *each) for each in zip(values, kinds, strict=True)))

    return _LANES(*kinds), generate


def _llvm(name: str) -> Callable[..., Any]:
    def call(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(values))
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32"), values)

    return call


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    position = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [position]), _VECTOR.as_pointer())


def _is_flat(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


@_intrinsic
def load(_: Any, array: Any, position: Any) -> Any:
    """Read lanes from a contiguous float32 array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return (_LANES(array, position), generate) if _is_flat(array) else None


@_intrinsic
def store(_: Any, array: Any, position: Any, lanes: Any) -> Any:
    """Write lanes to a contiguous float32 array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return (types.void(array, position, lanes), generate) if _is_flat(array) else None


@_intrinsic
def spread(_: Any, x: Any) -> Any:
    """Copy a number to every lane."""
    return _lanewise(lambda builder, value: value, x)


@_intrinsic
def fma(_: Any, x: Any, y: Any, z: Any) -> Any:
    """Return x·y + z, in one instruction where the processor has it."""
    return _lanewise(_llvm("fmuladd"), x, y, z)


@_intrinsic
def sqrt(_: Any, x: Any) -> Any:
    """Return the square root."""
    return _lanewise(_llvm("sqrt"), x)


@_intrinsic
def lesser(_: Any, x: Any, y: Any) -> Any:
    """Return the smaller of x and y."""
    return _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b), x, y)


def _define(operation: Any, instruction: str) -> None:
    @_intrinsic
    def apply(_: Any, x: Any, y: Any) -> Any:
        return _lanewise(getattr(ir.IRBuilder, instruction), x, y)

    @overload(operation)
    def choose(x, y):  # type: ignore[no-untyped-def]  # numba wants the signature of the lambda
        return (lambda x, y: apply(x, y)) if _LANES in (x, y) else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
