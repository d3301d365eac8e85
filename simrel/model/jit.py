"""How simrel compiles with Numba: once for all models, cached on disk, and without the GIL."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _compile(function: _Function, **options: Any) -> _Function:
    """Numba caches beside the source or, where that is read-only, in the user's cache folder."""
    try:
        return cast(_Function, numba.njit(function, nogil=True, error_model="numpy", cache=True, **options))
    except RuntimeError:  # there is nowhere to write, so compile in each process
        return cast(_Function, numba.njit(function, nogil=True, error_model="numpy", **options))


def kernel(function: _Function) -> _Function:
    """Keep a kernel's helpers in its own file, since the cache notices changes there only."""
    return _compile(function)


def hot_loop(function: _Function) -> _Function:
    """A kernel that makes no arrays. It can then do without reference counts, which would halve its speed.

    Only a `kernel` can call it: called from Python, it would never release its random generator.
    """
    return _compile(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def summing(function: _Function) -> _Function:
    """A kernel whose sums may be taken in any order."""
    return _compile(function, fastmath={"reassoc", "contract"})
