"""Counters that compiled threads share. A thread that sees a new count also sees all that was written before it."""

from typing import Any

from numba import types
from numba.extending import intrinsic

_COUNTER = types.int64[::1]  # an array with one entry


def _address(context: Any, builder: Any, counter: Any) -> Any:
    return context.make_array(_COUNTER)(context, builder, counter).data


def _read(_: Any, counter: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_address(context, builder, arguments[0]), "seq_cst", 8)

    return types.int64(_COUNTER), emit


def _count_from(_: Any, counter: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        old, new = arguments[1], builder.add(arguments[1], arguments[1].type(1))
        return builder.extract_value(builder.cmpxchg(_address(context, builder, arguments[0]), old, new, "seq_cst"), 1)

    return types.boolean(_COUNTER, types.int64), emit


def _count(_: Any, counter: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        one = context.get_constant(types.int64, 1)
        builder.atomic_rmw("add", _address(context, builder, arguments[0]), one, "seq_cst")

    return types.void(_COUNTER), emit


# These exist in compiled code only.
read: Any = intrinsic(_read)  # (counter)
count: Any = intrinsic(_count)  # (counter): add 1
count_from: Any = intrinsic(_count_from)  # (counter, count): add 1 if it stands at that count, and say whether it did
