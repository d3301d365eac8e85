"""Four floats side by side, on which a processor does one operation at once.

Numba does that by itself only in long loops. LLVM translates these types for whichever processor it finds.
"""

from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.extending import intrinsic, models, register_model

LANES = 4
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)  # type: ignore[no-untyped-call]


_LANES, _FLOATS = _LanesType("lanes"), types.float64[::1]


def _address(context: Any, builder: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(_FLOATS)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), _VECTOR.as_pointer())


def _zeros(_: Any) -> Any:
    return _LANES(), lambda *_: ir.Constant(_VECTOR, None)


def _load(_: Any, array: Any, offset: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, *arguments), align=8)

    return _LANES(_FLOATS, types.int64), emit


def _store(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, *arguments[:2]), align=8)

    return types.void(_FLOATS, types.int64, _LANES), emit


def _add_product(_: Any, total: Any, one: Any, other: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(arguments[0], builder.fmul(*arguments[1:]))

    return _LANES(_LANES, _LANES, _LANES), emit


# These exist in compiled code only. Like all indexing there, they do not check the bounds of an array.
zeros: Any = intrinsic(_zeros)  # ()
load: Any = intrinsic(_load)  # (array, offset): the entries of a contiguous array from there on
store: Any = intrinsic(_store)  # (array, offset, lanes)
add_product: Any = intrinsic(_add_product)  # (total, one, other): total + one * other
