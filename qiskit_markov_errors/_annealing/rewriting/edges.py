"""Which wires may share an entangler, in memory that is linear in their number."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..._algebra.compiled import inlined


class Edges(NamedTuple):
    """A wire's neighbours, in ascending order, are at the places from its ``first`` to the next."""

    first: np.ndarray  # [wire], and one more
    neighbours: np.ndarray  # [place]
    numbers: np.ndarray  # [place]: the number of the edge


def edges_of(pairs: list[tuple[int, ...]], num_wires: int) -> Edges:
    """The edges, numbered in the order of ``pairs``."""
    ends = np.array(pairs, dtype=np.int64).reshape(-1, 2)
    own, other = ends.ravel(), ends[:, ::-1].ravel()
    order = np.lexsort((other, own))
    return Edges(np.searchsorted(own[order], np.arange(num_wires + 1)), other[order], order // 2)


def weight_matrix(edges: Edges, weights: np.ndarray) -> csr_array:
    """The symmetric matrix of a weight for each edge."""
    shape = (len(edges.first) - 1,) * 2
    return csr_array((weights[edges.numbers], edges.neighbours, edges.first), shape=shape)


@inlined
def edge_between(edges: Edges, a: int, b: int) -> int:
    """The number of an edge, or -1."""
    low, high = edges.first[a], edges.first[a + 1]
    while low < high:
        middle = (low + high) >> 1
        if edges.neighbours[middle] == b:
            return edges.numbers[middle]
        low, high = (middle + 1, high) if edges.neighbours[middle] < b else (low, middle)
    return -1
