"""SIMD for numba: a type that holds LANES complex numbers, and the operations on it.

A value is two LLVM vectors of doubles, which LLVM lowers to the CPU at hand: one register each
with AVX-512 (8 lanes) or AVX2 (4), two with SSE2 or NEON. In memory there are two layouts:

    pairs   r0 i0 r1 i1 r2 i2 r3 i3     load_pairs, store_pairs (numpy's)
    block   r0 r2 r1 r3 i0 i2 i1 i3     load, store (our own buffers, and the registers)

A block's odd ORDER is the one that CPUs reach from pairs with their cheapest shuffle. The
operations hide it: their lane numbers are the natural ones.

Offsets count doubles, whatever the array's type, and are not checked. Each function below
writes LLVM instructions; its decorator gives the types that compiled code calls it with.
"""

import operator
import os
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, codegen, config
from numba.core.typing import templates

from dsp.basics.arrays import CACHE_LINE_BYTES


def _lane_count() -> int:
    """Choose how many complex numbers a value holds on this CPU.

    Eight values must about fit the registers: AVX-512 has 32 of 8 doubles, AVX2 16 of 4.
    """
    if forced := os.environ.get("FFTOP_LANES"):  # so that any machine can test both
        return 8 if forced == "8" else 4
    features = config.CPU_FEATURES
    if features is None:
        features = codegen.get_host_cpu_features()
    return 8 if "+avx512f" in features else 4


LANES = _lane_count()
BLOCK = 2 * LANES  # doubles in one value

ORDER = [slot // 2 + slot % 2 * LANES // 2 for slot in range(LANES)]  # the lane in each slot

_HALF = ir.VectorType(ir.DoubleType(), LANES)
_WHOLE = ir.ArrayType(_HALF, 2)
_FUSE = ("contract",)  # allows fused multiply-add, and no reordering


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


class _LanesModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _WHOLE)


extending.register_model(_LanesType)(_LanesModel)
lanes = _LanesType()


def _operation(result: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make `emit(builder, *arguments)` callable from compiled code; arrays arrive as pointers."""

    def register(emit: Callable[..., Any]) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            arguments = list(values)
            if values and isinstance(signature.args[0], types.Array):
                data = context.make_array(signature.args[0])(context, builder, values[0]).data
                arguments[0] = builder.bitcast(data, ir.DoubleType().as_pointer())
            value = emit(builder, *arguments)
            return context.get_dummy_value() if value is None else value

        class OperationTyping(templates.AbstractTemplate):  # type: ignore[misc]
            key = emit

            def generic(self, arguments: Any, _keywords: Any) -> Any:
                return result(*map(types.unliteral, arguments))

        templates.infer_global(emit, types.Function(OperationTyping))
        extending.lower_builtin(emit, types.VarArg(types.Any))(lower)
        return emit

    return register


def _operator(symbol: Any) -> Callable[[Callable[..., Any]], None]:
    """Make `emit(builder, a, b)` the meaning of an operator between two values."""

    def register(emit: Callable[..., Any]) -> None:
        class OperatorTyping(templates.AbstractTemplate):  # type: ignore[misc]
            def generic(self, arguments: Any, _keywords: Any) -> Any:
                return lanes(lanes, lanes) if arguments == (lanes, lanes) else None

        templates.infer_global(symbol)(OperatorTyping)
        extending.lower_builtin(symbol, _LanesType, _LanesType)(
            lambda _context, builder, _signature, values: emit(builder, *values)
        )

    return register


def _parts(builder: Any, z: Any) -> tuple[Any, Any]:
    """Return the vectors of the real and of the imaginary parts."""
    return builder.extract_value(z, 0), builder.extract_value(z, 1)


def _join(builder: Any, real: Any, imag: Any) -> Any:
    return builder.insert_value(builder.insert_value(_WHOLE(ir.Undefined), real, 0), imag, 1)


def _shuffle(builder: Any, a: Any, b: Any, order: Sequence[int]) -> Any:
    """Select doubles from two vectors. `order` counts a's slots first, then b's."""
    return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), LANES)(list(order)))


def _shuffle_both(builder: Any, a: Any, b: Any, order: Sequence[int]) -> Any:
    """Apply `_shuffle` to the real and to the imaginary parts of two values."""
    halves = zip(_parts(builder, a), _parts(builder, b), strict=True)
    return _join(builder, *(_shuffle(builder, x, y, order) for x, y in halves))


def _shuffle_lanes(builder: Any, a: Any, b: Any, order: Sequence[int]) -> Any:
    """Select complex numbers from two values. `order` counts a's lanes first, then b's."""
    slots = [*ORDER, *(LANES + lane for lane in ORDER)]
    return _shuffle_both(builder, a, b, [slots.index(order[lane]) for lane in ORDER])


def _broadcast(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_HALF(ir.Undefined), number, ir.IntType(32)(0))
    return _shuffle(builder, first, first, [0] * LANES)


def _addresses(builder: Any, data: Any, offset: Any) -> list[Any]:
    first = builder.bitcast(builder.gep(data, [offset]), _HALF.as_pointer())
    return [first, builder.gep(first, [offset.type(1)])]


@_operation(lanes)
def load(builder: Any, data: Any, offset: Any) -> Any:
    halves = (builder.load(at, align=8, typ=_HALF) for at in _addresses(builder, data, offset))
    return _join(builder, *halves)


@_operation(types.void)
def store(builder: Any, data: Any, offset: Any, z: Any) -> None:
    for half, at in zip(_parts(builder, z), _addresses(builder, data, offset), strict=True):
        builder.store(half, at, align=8)


@_operation(lanes)
def from_pairs(builder: Any, pairs: Any) -> Any:
    """Convert a value that `load` read from memory in pairs layout to block layout.

    Before this conversion such values can only be added or subtracted.
    """
    low, high = _parts(builder, pairs)
    orders = ([2 * lane + odd for lane in ORDER] for odd in (0, 1))
    return _join(builder, *(_shuffle(builder, low, high, order) for order in orders))


@_operation(lanes)
def load_pairs(builder: Any, data: Any, offset: Any) -> Any:
    return from_pairs(builder, load(builder, data, offset))


@_operation(types.void)
def store_pairs(builder: Any, data: Any, offset: Any, z: Any) -> None:
    order = [ORDER.index(lane) + half for lane in range(LANES) for half in (0, LANES)]
    halves = (
        _shuffle(builder, *_parts(builder, z), part) for part in (order[:LANES], order[LANES:])
    )
    store(builder, data, offset, _join(builder, *halves))


@_operation(types.void)
def scatter_pairs(builder: Any, data: Any, offset: Any, step: Any, z: Any) -> None:
    """Store each lane as one (real, imaginary) pair, `step` doubles after the previous one."""
    for lane in range(LANES):
        slots = ir.VectorType(ir.IntType(32), 2)([ORDER.index(lane), ORDER.index(lane) + LANES])
        pair = builder.shuffle_vector(*_parts(builder, z), slots)
        at = builder.gep(data, [builder.add(offset, builder.mul(step, step.type(lane)))])
        builder.store(pair, builder.bitcast(at, pair.type.as_pointer()), align=8)


@_operation(lanes)
def splat(builder: Any, data: Any, offset: Any) -> Any:
    """Load one complex number from memory into every lane."""
    real = builder.gep(data, [offset])
    pair = (real, builder.gep(real, [offset.type(1)]))
    return _join(builder, *(_broadcast(builder, builder.load(at)) for at in pair))


@_operation(types.void)
def forget_loads(builder: Any) -> None:
    """Emit a compiler barrier: LLVM reads memory again after it, which frees registers."""
    builder.asm(ir.FunctionType(ir.VoidType(), []), "", "~{memory}", [], side_effect=True)


@_operation(types.void)
def align_stack(builder: Any) -> None:
    """Align the caller's stack frame, so that spilled vectors do not straddle cache lines."""
    slot = cgutils.alloca_once(builder, ir.DoubleType())
    slot.align = CACHE_LINE_BYTES
    builder.asm(ir.FunctionType(ir.VoidType(), [slot.type]), "", "r", [slot], side_effect=True)


@_operator(operator.add)
def _add(builder: Any, a: Any, b: Any) -> Any:
    (ar, ai), (br, bi) = _parts(builder, a), _parts(builder, b)
    return _join(builder, builder.fadd(ar, br, flags=_FUSE), builder.fadd(ai, bi, flags=_FUSE))


@_operator(operator.sub)
def _subtract(builder: Any, a: Any, b: Any) -> Any:
    (ar, ai), (br, bi) = _parts(builder, a), _parts(builder, b)
    return _join(builder, builder.fsub(ar, br, flags=_FUSE), builder.fsub(ai, bi, flags=_FUSE))


@_operator(operator.mul)
def _multiply(builder: Any, a: Any, b: Any) -> Any:
    rr, ri, ir_, ii = (
        builder.fmul(x, y, flags=_FUSE) for x in _parts(builder, a) for y in _parts(builder, b)
    )
    return _join(builder, builder.fsub(rr, ii, flags=_FUSE), builder.fadd(ri, ir_, flags=_FUSE))


@_operation(lanes)
def scale(builder: Any, z: Any, factor: Any) -> Any:
    factors = _broadcast(builder, factor)
    return _join(builder, *(builder.fmul(x, factors, flags=_FUSE) for x in _parts(builder, z)))


@_operation(lanes)
def conjugate(builder: Any, z: Any) -> Any:
    real, imag = _parts(builder, z)
    return _join(builder, real, builder.fneg(imag))


@_operation(lanes)
def times_minus_i(builder: Any, z: Any) -> Any:
    real, imag = _parts(builder, z)
    return _join(builder, imag, builder.fneg(real))


@_operation(lanes)
def reverse(builder: Any, z: Any) -> Any:
    return _shuffle_lanes(builder, z, z, range(LANES)[::-1])


@_operation(lanes)
def count_down(builder: Any, z: Any, before: Any) -> Any:
    """Return z's first lane, then `before` backwards: z0, before3, before2, before1."""
    return _shuffle_lanes(builder, z, before, [0, *range(BLOCK - 1, LANES, -1)])


@_operation(types.UniTuple(lanes, 8))
def transpose(builder: Any, rows: Any) -> Any:
    """Transpose eight values: the result holds all first lanes, then all second lanes, and so on.

    Each square of LANES values is transposed by swapping its 1x1, 2x2 (and 4x4) corners.
    """
    places = [(square, lane) for square in range(8 // LANES) for lane in ORDER]
    z = [builder.extract_value(rows, square * LANES + lane) for square, lane in places]
    for size in (1, 2, 4)[: LANES.bit_length() - 1]:
        upper = [j - size + LANES if j & size else j for j in range(LANES)]
        lower = [j + LANES if j & size else j + size for j in range(LANES)]
        z = [
            _shuffle_both(builder, z[i & ~size], z[i | size], lower if i & size else upper)
            for i in range(8)
        ]
    for (square, lane), value in zip(places, z, strict=True):
        rows = builder.insert_value(rows, value, lane * (8 // LANES) + square)
    return rows
