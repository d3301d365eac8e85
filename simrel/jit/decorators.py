"""How simrel compiles with Numba: once for all models, cached on disk, and without the GIL."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.ccallback import CFunc

from simrel.jit.cache import KernelCache
from simrel.jit.pointers import ROUTINE
from simrel.jit.sources import source_stamp
from simrel.model.errors import Refusal

# Kernels use pointers and machine operations, so they cannot run as Python. Each is imported only when it is needed.
if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    raise Refusal(
        "NUMBA_DISABLE_JIT switches off the compiler that the compiled engine and the exact side of a large model "
        "need. Unset that variable, or use --engine simpy on a small model"
    )

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _compile(function: _Function, **options: Any) -> _Function:
    compiled = numba.njit(function, nogil=True, error_model="numpy", **options)
    _cache_on_disk(compiled, function)
    return cast(_Function, compiled)


def _cache_on_disk(compiled: Any, function: Callable[..., Any]) -> None:
    """Numba caches beside the source or, where that is read-only, in the user's cache folder."""
    with suppress(Exception):  # with no source to read or nowhere to write, each process compiles for itself
        if stamp := source_stamp(function):
            compiled._cache = KernelCache(function, stamp)  # where cache=True would put Numba's own


def kernel(function: _Function) -> _Function:
    """Compile on first use. Its helpers and constants may be in any file that import statements lead to."""
    return _compile(function)


def hot_loop(function: _Function) -> _Function:
    """A kernel that makes no arrays. It can then do without reference counts, which would halve its speed.

    Only a `kernel` can call it: called from Python, it would never release its random generator.
    """
    return _compile(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def inlined(function: _Function) -> _Function:
    """Like a `hot_loop`, but LLVM copies it into each caller. It is cached as a part of the kernel that calls it."""
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    compiled = numba.njit(function, nogil=True, error_model="numpy", forceinline=True, **options)
    return cast(_Function, _once_for_all_constants(compiled))


def summing(function: _Function) -> _Function:
    """A kernel whose sums may be taken in any order."""
    return _compile(function, fastmath={"reassoc", "contract"})


def building_block(function: _Function) -> _Function:
    """Like `inlined`, but cached by itself, so that a generated routine that calls it compiles quickly."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, _once_for_all_constants(_compile(function, forceinline=True, **options)))


def _once_for_all_constants(compiled: Any) -> Any:
    """Numba would compile the function anew for each whole number that a caller passes as a constant."""
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda types, named: resolve(tuple(map(numba.types.unliteral, types)), named)
    return compiled


def routine(function: Callable[..., int]) -> Any:
    """Compile at once, as a C function of the type ROUTINE. A kernel calls its `address`, and is not compiled anew."""
    compiled = CFunc(function, (ROUTINE.args, ROUTINE.return_type), {}, {"error_model": "numpy", "_nrt": False})
    _cache_on_disk(compiled, function)
    compiled.compile()
    return compiled
