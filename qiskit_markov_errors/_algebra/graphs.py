"""Which nodes of a graph hang together."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components


def components(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A label for each node, equal for nodes that the edges (first, second) connect."""
    edges = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    return connected_components(edges, directed=False)[1]


def joined_by(count: int, groups: Iterable[Sequence[int]]) -> np.ndarray:
    """``components`` of the graph in which the nodes of each group are connected."""
    edges = [(group[0], other) for group in groups for other in group[1:]]
    return components(count, *np.array(edges, dtype=np.int64).reshape(-1, 2).T)
