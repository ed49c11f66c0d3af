"""Vector instructions for the kernels, spelled out because LLVM will not find them by itself.

Each function's body is in NumPy, which says what it means and runs when the JIT is off. Its
decorator gives the same on LLVM's vector types, which compile to whatever the processor has.
"""

import operator
from collections.abc import Callable, Iterable
from functools import partial
from typing import Annotated, Any, SupportsFloat, TypeVar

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
Vector = Annotated[Singles, LANES]
ByteVector = Annotated[Bytes, BYTE_LANES]
Byte = Annotated[int, "under 256"]
_Function = TypeVar("_Function", bound=Callable[..., Any])


class _VectorType(types.Type):
    def __init__(self, llvm: ir.VectorType) -> None:
        self.llvm = llvm
        super().__init__(f"Vector({llvm})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        super().__init__(manager, vector, vector.llvm)  # type: ignore[no-untyped-call]


_SINGLE = ir.FloatType()
_SINGLES, _BYTES = ir.VectorType(_SINGLE, LANES), ir.VectorType(ir.IntType(8), BYTE_LANES)
_NUMBA_TYPES: dict[Any, Any] = {
    Vector: _VectorType(_SINGLES),
    ByteVector: _VectorType(_BYTES),
    **dict.fromkeys((Singles, Bytes), types.Array),
    **dict.fromkeys((float, np.float32, SupportsFloat), types.float32),
    int: types.int64,
    Byte: types.uint8,
    np.uint64: types.uint64,
    None: types.none,
}


def _register(function: Any, annotations: Iterable[Any], emit: Callable[..., Any]) -> None:
    """The last annotation is the result's. Numbers are cast, and arrays become pointers."""
    *accepted, result = (_NUMBA_TYPES[annotation] for annotation in annotations)
    kinds = [types.Number if isinstance(own, types.Number) else own for own in accepted]

    def fits(given: Any, kind: Any) -> bool:
        return isinstance(given, kind) if isinstance(kind, type) else bool(given == kind)

    class Typing(AbstractTemplate):
        key = function

        def generic(self, given: Any, _: Any) -> Any:
            matches = len(given) == len(kinds) and all(map(fits, given, kinds))
            return result(*given) if matches else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = [
            context.make_array(given)(context, builder, value).data
            if wanted is types.Array
            else context.cast(builder, value, given, wanted)
            for value, given, wanted in zip(arguments, signature.args, accepted, strict=True)
        ]
        return emit(builder, *values)

    infer_global(function, types.Function(Typing))
    lower_builtin(function, *kinds)(lower)


def _compiles_to(emit: Callable[..., Any]) -> Callable[[_Function], _Function]:
    """In a kernel, a call becomes what `emit` builds from LLVM's builder and the arguments."""

    def decorate(function: _Function) -> _Function:
        _register(function, function.__annotations__.values(), emit)
        return function

    return decorate


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _is_for_x86(builder: Any) -> bool:
    return bool(builder.module.triple.startswith("x86"))


def _load(builder: Any, data: Any, at: Any, vector: Any = _SINGLES, align: int = 4) -> Any:
    return builder.load(builder.bitcast(builder.gep(data, [at]), vector.as_pointer()), align=align)


def _store(builder: Any, data: Any, at: Any, values: Any, align: int = 4) -> Any:
    builder.store(values, builder.bitcast(builder.gep(data, [at]), values.type.as_pointer()), align)
    return cgutils.get_null_value(cgutils.voidptr_t)


def _spread(builder: Any, value: Any, vector: Any = _SINGLES) -> Any:
    empty, first = ir.Constant(vector, None), ir.Constant(ir.IntType(32), 0)
    everywhere = ir.Constant(ir.VectorType(ir.IntType(32), vector.count), None)
    return builder.shuffle_vector(builder.insert_element(empty, value, first), empty, everywhere)


def _as_flags(builder: Any, bits: Any) -> Any:
    """The 64 bits as lanes. On ARM, LLVM would do the plain cast one lane at a time."""
    if _is_for_x86(builder):
        return builder.bitcast(bits, ir.VectorType(ir.IntType(1), BYTE_LANES))
    eight, lanes = builder.bitcast(bits, ir.VectorType(ir.IntType(8), 8)), range(BYTE_LANES)
    owners = ir.Constant(ir.VectorType(ir.IntType(32), BYTE_LANES), [at // 8 for at in lanes])
    masks = ir.Constant(_BYTES, [1 << at % 8 for at in lanes])
    tested = builder.and_(builder.shuffle_vector(eight, eight, owners), masks)
    return builder.icmp_unsigned("!=", tested, ir.Constant(_BYTES, None))


def _as_bits(builder: Any, flags: Any) -> Any:
    bits = builder.bitcast(flags, ir.IntType(flags.type.count))
    return builder.zext(bits, ir.IntType(64)) if flags.type.count < 64 else bits


def _summed(builder: Any, values: Any) -> Any:
    start = ir.Constant(_SINGLE, 0)
    total = _call(builder, f"llvm.vector.reduce.fadd.v{LANES}f32", start.type, start, values)
    total.fastmath.add("reassoc")
    return total


def _add_where(builder: Any, sums: Any, bits: Any, amount: Any) -> Any:
    added = _call(builder, "llvm.uadd.sat.v64i8", sums.type, sums, _spread(builder, amount, _BYTES))
    return builder.select(_as_flags(builder, bits), added, sums)


def _bits_below(builder: Any, data: Any, at: Any, limit: Any) -> Any:
    values = _load(builder, data, at, _BYTES, align=1)
    return _as_bits(builder, builder.icmp_unsigned("<", values, _spread(builder, limit, _BYTES)))


def _clipped_to_unit(builder: Any, value: Any) -> Any:
    """Each processor has single instructions for one of the two spellings."""
    zero, one = (ir.Constant(value.type, limit) for limit in (0, 1))
    if _is_for_x86(builder):
        value = builder.select(builder.fcmp_ordered(">", zero, value), zero, value)
        return builder.select(builder.fcmp_ordered("<", one, value), one, value)
    value = _call(builder, "llvm.maximum.f32", value.type, value, zero)
    return _call(builder, "llvm.minimum.f32", value.type, value, one)


for _operator, _instruction in (
    (operator.add, ir.IRBuilder.fadd),
    (operator.sub, ir.IRBuilder.fsub),
    (operator.mul, ir.IRBuilder.fmul),
    (operator.truediv, ir.IRBuilder.fdiv),
):
    _register(_operator, [Vector] * 3, partial(_instruction, flags=["contract"]))


@_compiles_to(_load)
def load(array: Singles, at: int) -> Vector:
    """The LANES values from `at`."""
    return array[at : at + LANES].copy()


@_compiles_to(_store)
def store(array: Singles, at: int, values: Vector) -> None:
    """Overwrite the LANES values from `at`."""
    array[at : at + LANES] = values


@_compiles_to(_spread)
def spread(value: SupportsFloat) -> Vector:
    """The value in every lane."""
    return np.full(LANES, value, dtype=np.float32)


@_compiles_to(lambda builder, a, b, *both: builder.select(builder.fcmp_ordered(">", a, b), *both))
def where_greater(left: Vector, right: Vector, chosen: Vector, otherwise: Vector) -> Vector:
    return np.where(left > right, chosen, otherwise)


@_compiles_to(lambda builder, a: _call(builder, f"llvm.fabs.v{LANES}f32", a.type, a))
def magnitudes(values: Vector) -> Vector:
    return np.abs(values)


@_compiles_to(lambda builder, a: _call(builder, f"llvm.sqrt.v{LANES}f32", a.type, a))
def roots(values: Vector) -> Vector:
    return np.sqrt(values)


@_compiles_to(lambda builder, a: _call(builder, f"llvm.vector.reduce.fmin.v{LANES}f32", _SINGLE, a))
def lowest(values: Vector) -> float:
    return float(values.min())


@_compiles_to(_summed)
def summed(values: Vector) -> float:
    return float(values.sum())


@_compiles_to(lambda builder, a, b: _as_bits(builder, builder.fcmp_ordered("==", a, b)))
def equal_bits(left: Vector, right: Vector) -> np.uint64:
    """Bit i is set where lane i is equal in both."""
    return _packed(left == right)


@_compiles_to(lambda _: ir.Constant(_BYTES, None))
def no_bytes() -> ByteVector:
    return np.zeros(BYTE_LANES, dtype=np.uint8)


@_compiles_to(_add_where)
def add_where(sums: ByteVector, bits: np.uint64, amount: Byte) -> ByteVector:
    """Add to the bytes whose bit is set, up to 255."""
    chosen = (bits >> np.arange(BYTE_LANES, dtype=np.uint64)) & 1
    return np.asarray(np.minimum(sums + chosen * int(amount), 255), dtype=np.uint8)


@_compiles_to(partial(_store, align=1))
def store_bytes(array: Bytes, at: int, values: ByteVector) -> None:
    array[at : at + BYTE_LANES] = values


@_compiles_to(_bits_below)
def bits_below(array: Bytes, at: int, limit: Byte) -> np.uint64:
    """Bit i is set where array[at + i] is under the limit."""
    return _packed(array[at : at + BYTE_LANES] < limit)


@_compiles_to(_clipped_to_unit)
def clipped_to_unit(value: np.float32) -> np.float32:
    """One number, cut to the range from 0 to 1 without a branch."""
    return np.float32(min(max(value, np.float32(0)), np.float32(1)))


@_compiles_to(lambda builder, a: _call(builder, "llvm.cttz.i64", a.type, a, cgutils.false_bit))
def first_bit(bits: np.uint64) -> int:
    """The position of the lowest bit that is set."""
    return (int(bits) & -int(bits)).bit_length() - 1


def _packed(flags: NDArray[np.bool_]) -> np.uint64:
    return np.uint64(sum(1 << int(at) for at in np.flatnonzero(flags)))
