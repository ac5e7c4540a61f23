"""Sums of outer products in the processor's vector instructions.

The search spends most of its time on these. Their rows are too short for the compiler's own
vectorizer, which leaves them three times as slow.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ...planets.common import FloatArray, inline_kernel

SIDE, _PART = 24, 8
"""The matrices have so many rows and columns."""


def _typed_part(_: Any, to: Any, at: Any, values: Any, start: Any, factor: Any) -> Any:
    """`to.flat[at : at + _PART] += factor * values.flat[start : start + _PART]`, unchecked."""
    if not all(own.layout == "C" and own.dtype == types.float64 for own in (to, values)):
        return None

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), _PART)

        def pointer(place: int) -> Any:
            array = context.make_array(signature.args[place])(context, builder, given[place])
            return builder.bitcast(builder.gep(array.data, [given[place + 1]]), vector.as_pointer())

        scale, target, flags = vector(ir.Undefined), pointer(0), ["contract"]
        for lane in range(_PART):
            scale = builder.insert_element(scale, given[4], ir.IntType(32)(lane))
        product = builder.fmul(scale, builder.load(pointer(2), align=8), flags=flags)
        total = builder.fadd(builder.load(target, align=8), product, flags=flags)
        builder.store(total, target, align=8)
        return context.get_dummy_value()

    return types.void(to, types.intp, values, types.intp, types.float64), generate


_add_part: Any = intrinsic(_typed_part)


@inline_kernel
def add_row(
    matrices: FloatArray, which: int, a: int, values: FloatArray, start: int, factor: float
) -> None:
    """Add `SIDE` values from the flat index `start` to one row, from about its diagonal on."""
    at = (which * SIDE + a) * SIDE
    if a < _PART:
        _add_part(matrices, at, values, start, factor)
    if a < 2 * _PART:
        _add_part(matrices, at + _PART, values, start + _PART, factor)
    _add_part(matrices, at + 2 * _PART, values, start + 2 * _PART, factor)


@inline_kernel
def add_outer(matrices: FloatArray, which: int, row: FloatArray, first: int, weight: float) -> None:
    """Add to the upper triangle, from its row `first` on. The lower one is left with scraps."""
    for a in range(first, SIDE):
        if row[a] != 0:
            add_row(matrices, which, a, row, 0, weight * row[a])
