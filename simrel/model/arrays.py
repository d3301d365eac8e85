"""Array types, and reachability in the graph of a matrix."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
_Array = TypeVar("_Array", bound=NDArray[Any])


def frozen(array: _Array) -> _Array:
    array.setflags(write=False)
    return array


def reachable(matrix: NDArray[Any], sources: Flags) -> Flags:
    """The sources, and all that the positive entries of a dense matrix lead to from them."""
    seen = sources.copy()
    linked = matrix > 0
    frontier = seen
    while frontier.any() and not seen.all():
        frontier = linked[frontier].any(axis=0) & ~seen
        seen |= frontier
    return seen


def reachable_along(tails: NDArray[Any], heads: NDArray[Any], sources: Flags) -> Flags:
    """The same for a large graph, given as the two ends of each arc."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    root, first = sources.size, np.flatnonzero(sources)
    arcs = np.concatenate([tails, np.full(first.size, root)]), np.concatenate([heads, first])
    graph = csr_array((np.ones(arcs[0].size), arcs), shape=(root + 1, root + 1))
    seen = np.zeros(root + 1, bool)
    seen[breadth_first_order(graph, root, return_predecessors=False)] = True
    return seen[:root]
