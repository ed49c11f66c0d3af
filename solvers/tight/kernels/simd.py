"""Vector instructions for the kernels, spelled out because LLVM will not find them by itself.

Each function is written twice: in NumPy, which says what it means and runs when the JIT is off,
and as an operation on LLVM's vector types, which compiles to whatever the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model
from numpy.typing import NDArray

LANES, BYTE_LANES = 16, 64

Singles = NDArray[np.float32]
Bytes = NDArray[np.uint8]


class _Vector(types.Type):
    def __init__(self, element: types.Type, llvm: ir.VectorType) -> None:
        self.element, self.llvm = element, llvm
        super().__init__(f"Vector({llvm})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.llvm)  # type: ignore[no-untyped-call]


_SINGLES = _Vector(types.float32, ir.VectorType(ir.FloatType(), LANES))
_BYTES = _Vector(types.uint8, ir.VectorType(ir.IntType(8), BYTE_LANES))
_INDEX, _ARRAY, _REAL = types.int64, types.Array, types.float32


def _compile_as(function: Any, result: Any, *accepted: Any) -> Callable[[Any], None]:
    """Emit this for calls of the function. Numbers are cast, and arrays become pointers."""

    def register(emit: Any) -> None:
        def fits(given: Any, wanted: Any) -> bool:
            if isinstance(wanted, types.Number):
                return isinstance(given, types.Number)
            return isinstance(given, _ARRAY) if wanted is _ARRAY else bool(given == wanted)

        class Typing(AbstractTemplate):
            key = function

            def generic(self, given: Any, _: Any) -> Any:
                matches = len(given) == len(accepted) and all(map(fits, given, accepted))
                return result(*given) if matches else None

        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values = [
                context.make_array(given)(context, builder, value).data
                if wanted is _ARRAY
                else context.cast(builder, value, given, wanted)
                for value, given, wanted in zip(arguments, signature.args, accepted, strict=True)
            ]
            return emit(builder, *values)

        infer_global(function)(Typing)
        kinds = (types.Number if isinstance(kind, types.Number) else kind for kind in accepted)
        lower_builtin(function, *kinds)(lower)

    return register


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _is_for_x86(builder: Any) -> bool:
    return bool(builder.module.triple.startswith("x86"))


def _address(builder: Any, data: Any, at: Any, vector: _Vector) -> Any:
    return builder.bitcast(builder.gep(data, [at]), vector.llvm.as_pointer())


def _spread(builder: Any, value: Any, vector: _Vector) -> Any:
    empty, first = ir.Constant(vector.llvm, None), ir.Constant(ir.IntType(32), 0)
    everywhere = ir.Constant(ir.VectorType(ir.IntType(32), vector.llvm.count), None)
    return builder.shuffle_vector(builder.insert_element(empty, value, first), empty, everywhere)


def _as_flags(builder: Any, bits: Any) -> Any:
    """The 64 bits as lanes. On ARM, LLVM would do the plain cast one lane at a time."""
    if _is_for_x86(builder):
        return builder.bitcast(bits, ir.VectorType(ir.IntType(1), BYTE_LANES))
    eight, lanes = builder.bitcast(bits, ir.VectorType(ir.IntType(8), 8)), range(BYTE_LANES)
    owners = ir.Constant(ir.VectorType(ir.IntType(32), BYTE_LANES), [at // 8 for at in lanes])
    masks = ir.Constant(_BYTES.llvm, [1 << at % 8 for at in lanes])
    tested = builder.and_(builder.shuffle_vector(eight, eight, owners), masks)
    return builder.icmp_unsigned("!=", tested, ir.Constant(_BYTES.llvm, None))


def _as_bits(builder: Any, flags: Any) -> Any:
    bits = builder.bitcast(flags, ir.IntType(flags.type.count))
    return builder.zext(bits, ir.IntType(64)) if flags.type.count < 64 else bits


def load(array: Singles, at: int) -> Singles:
    """The LANES values from `at`."""
    return array[at : at + LANES].copy()


def store(array: Singles, at: int, values: Singles) -> None:
    """Overwrite the LANES values from `at`."""
    array[at : at + LANES] = values


def spread(value: Any) -> Singles:
    """The value in every lane."""
    return np.full(LANES, value, dtype=np.float32)


def where_greater(left: Singles, right: Singles, chosen: Singles, otherwise: Singles) -> Singles:
    return np.where(left > right, chosen, otherwise)


def magnitudes(values: Singles) -> Singles:
    return np.abs(values)


def roots(values: Singles) -> Singles:
    return np.sqrt(values)


def lowest(values: Singles) -> float:
    return float(values.min())


def summed(values: Singles) -> float:
    return float(values.sum())


def equal_bits(left: Singles, right: Singles) -> np.uint64:
    """Bit i is set where lane i is equal in both."""
    return _packed(left == right)


def no_bytes(_: int) -> Bytes:
    return np.zeros(BYTE_LANES, dtype=np.uint8)


def add_where(sums: Bytes, bits: np.uint64, amount: Any) -> Bytes:
    """Add to the bytes whose bit is set, up to 255."""
    chosen = (bits >> np.arange(BYTE_LANES, dtype=np.uint64)) & 1
    return np.asarray(np.minimum(sums + chosen * int(amount), 255), dtype=np.uint8)


def store_bytes(array: Bytes, at: int, values: Bytes) -> None:
    array[at : at + BYTE_LANES] = values


def bits_below(array: Bytes, at: int, limit: int) -> np.uint64:
    """Bit i is set where array[at + i] is under the limit."""
    return _packed(array[at : at + BYTE_LANES] < limit)


def clipped_to_unit(value: np.float32) -> np.float32:
    """One number, cut to the range from 0 to 1 without a branch."""
    return np.float32(min(max(value, np.float32(0)), np.float32(1)))


def first_bit(bits: np.uint64) -> int:
    """The position of the lowest bit that is set."""
    return (int(bits) & -int(bits)).bit_length() - 1


def _packed(flags: NDArray[np.bool_]) -> np.uint64:
    return np.uint64(sum(1 << int(at) for at in np.flatnonzero(flags)))


for _operator, _name in (
    (operator.add, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
):
    _compile_as(_operator, _SINGLES, _SINGLES, _SINGLES)(
        lambda builder, a, b, name=_name: getattr(builder, name)(a, b, flags=["contract"])
    )


@_compile_as(load, _SINGLES, _ARRAY, _INDEX)
def _load(builder: Any, data: Any, at: Any) -> Any:
    return builder.load(_address(builder, data, at, _SINGLES), align=4)


@_compile_as(store, types.none, _ARRAY, _INDEX, _SINGLES)
def _store(builder: Any, data: Any, at: Any, values: Any) -> Any:
    builder.store(values, _address(builder, data, at, _SINGLES), align=4)
    return cgutils.get_null_value(cgutils.voidptr_t)


@_compile_as(spread, _SINGLES, _REAL)
def _spread_single(builder: Any, value: Any) -> Any:
    return _spread(builder, value, _SINGLES)


@_compile_as(where_greater, _SINGLES, _SINGLES, _SINGLES, _SINGLES, _SINGLES)
def _where_greater(builder: Any, left: Any, right: Any, chosen: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), chosen, otherwise)


@_compile_as(magnitudes, _SINGLES, _SINGLES)
def _magnitudes(builder: Any, values: Any) -> Any:
    return _call(builder, f"llvm.fabs.v{LANES}f32", values.type, values)


@_compile_as(roots, _SINGLES, _SINGLES)
def _roots(builder: Any, values: Any) -> Any:
    return _call(builder, f"llvm.sqrt.v{LANES}f32", values.type, values)


@_compile_as(lowest, _REAL, _SINGLES)
def _lowest(builder: Any, values: Any) -> Any:
    return _call(builder, f"llvm.vector.reduce.fmin.v{LANES}f32", ir.FloatType(), values)


@_compile_as(summed, _REAL, _SINGLES)
def _summed(builder: Any, values: Any) -> Any:
    start = ir.Constant(ir.FloatType(), 0)
    total = _call(builder, f"llvm.vector.reduce.fadd.v{LANES}f32", start.type, start, values)
    total.fastmath.add("reassoc")
    return total


@_compile_as(equal_bits, types.uint64, _SINGLES, _SINGLES)
def _equal_bits(builder: Any, left: Any, right: Any) -> Any:
    return _as_bits(builder, builder.fcmp_ordered("==", left, right))


@_compile_as(no_bytes, _BYTES, _INDEX)
def _no_bytes(builder: Any, _: Any) -> Any:
    return ir.Constant(_BYTES.llvm, None)


@_compile_as(add_where, _BYTES, _BYTES, types.uint64, types.uint8)
def _add_where(builder: Any, sums: Any, bits: Any, amount: Any) -> Any:
    added = _call(builder, "llvm.uadd.sat.v64i8", sums.type, sums, _spread(builder, amount, _BYTES))
    return builder.select(_as_flags(builder, bits), added, sums)


@_compile_as(store_bytes, types.none, _ARRAY, _INDEX, _BYTES)
def _store_bytes(builder: Any, data: Any, at: Any, values: Any) -> Any:
    builder.store(values, _address(builder, data, at, _BYTES), align=1)
    return cgutils.get_null_value(cgutils.voidptr_t)


@_compile_as(bits_below, types.uint64, _ARRAY, _INDEX, types.uint8)
def _bits_below(builder: Any, data: Any, at: Any, limit: Any) -> Any:
    values = builder.load(_address(builder, data, at, _BYTES), align=1)
    return _as_bits(builder, builder.icmp_unsigned("<", values, _spread(builder, limit, _BYTES)))


@_compile_as(clipped_to_unit, _REAL, _REAL)
def _clipped_to_unit(builder: Any, value: Any) -> Any:
    """Each processor has single instructions for one of the two spellings."""
    zero, one = (ir.Constant(value.type, limit) for limit in (0, 1))
    if _is_for_x86(builder):
        value = builder.select(builder.fcmp_ordered(">", zero, value), zero, value)
        return builder.select(builder.fcmp_ordered("<", one, value), one, value)
    value = _call(builder, "llvm.maximum.f32", value.type, value, zero)
    return _call(builder, "llvm.minimum.f32", value.type, value, one)


@_compile_as(first_bit, _INDEX, types.uint64)
def _first_bit(builder: Any, bits: Any) -> Any:
    return _call(builder, "llvm.cttz.i64", bits.type, bits, ir.Constant(ir.IntType(1), 0))
