"""Array types, and reachability in the graph of a matrix."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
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

    return reachable_in(csr_array((np.ones(tails.size), (tails, heads)), shape=(sources.size,) * 2), sources)


def reachable_in(graph: Any, sources: Flags) -> Flags:
    """The same for a graph in compressed sparse rows."""
    from scipy.sparse.csgraph import breadth_first_order, dijkstra

    seen = np.zeros(sources.size, bool)
    if sources.any():
        seen[breadth_first_order(graph, int(sources.argmax()), return_predecessors=False)] = True
    if (others := np.flatnonzero(sources & ~seen)).size:
        seen |= np.isfinite(dijkstra(graph, indices=others, unweighted=True, min_only=True))
    return seen
