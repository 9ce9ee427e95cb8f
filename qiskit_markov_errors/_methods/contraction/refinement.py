"""Improving a costly order of contraction, by annealing its tree.

A move turns ((a, b), c) into ((a, c), b), which changes one intermediate tensor. The method is that
of Kalachev, Panteleev and Yung, *Multi-tensor contraction for XEB verification of quantum
circuits*. cotengra has it too, but in plain Python: in benchmarks/planner.py that takes over ten
times as long for plans as good, and often longer than the contraction itself.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._algebra.compiled import kernel

MAX_RANK = 64


class Tree(NamedTuple):
    """Each tensor has a row. The given ones come first, and the last is the result."""

    children: np.ndarray
    """The two tensors that it is made from, or −1."""
    indices: np.ndarray
    """Its indices, in the first ``ranks`` columns."""
    ranks: np.ndarray
    sizes: np.ndarray
    """Its number of entries."""
    costs: np.ndarray
    """The work of making it from its children."""


@kernel
def _mark(tree: Tree, tensor: int, marks: np.ndarray, stamp: int) -> None:
    for column in range(tree.ranks[tensor]):
        marks[tree.indices[tensor, column]] = stamp


@kernel
def _unmarked(tree: Tree, tensor: int, marks: np.ndarray, stamp: int, size_of: np.ndarray) -> float:
    """The product of the sizes of a tensor's indices that do not carry the stamp."""
    product = 1.0
    for column in range(tree.ranks[tensor]):
        index = tree.indices[tensor, column]
        if marks[index] != stamp:
            product *= size_of[index]
    return product


@kernel
def anneal(
    tree: Tree, size_of: np.ndarray, move_cost: float, powers: np.ndarray, seed: int
) -> None:
    """Sweep over the tree once for each power, and propose a move at each tensor.

    A move that multiplies the cost of its two joins by r is accepted with probability r^−power.
    """
    np.random.seed(seed)
    children, sizes, costs = tree.children, tree.sizes, tree.costs
    marks, new, stamp = np.zeros(len(size_of), np.int64), np.zeros(2 * MAX_RANK, np.int32), 0
    for power in powers:
        for parent in range((len(children) + 1) // 2, len(children)):
            choice = np.random.randint(4)
            side, inner = choice // 2, choice % 2
            if children[children[parent, side], 0] < 0:
                side = 1 - side
            middle, c = children[parent, side], children[parent, 1 - side]
            a, b = children[middle, inner], children[middle, 1 - inner]
            if a < 0:
                continue
            # The new tensor (a, c) keeps the indices that b or the parent has. Those are marked,
            # and a mark is cleared when its index is taken, so that none is taken twice.
            stamp += 3
            _mark(tree, b, marks, stamp)
            _mark(tree, parent, marks, stamp)
            rank, size, upper = 0, 1.0, sizes[b]
            for tensor in (a, c):
                for column in range(tree.ranks[tensor]):
                    index = tree.indices[tensor, column]
                    if marks[index] == stamp:
                        marks[index], new[rank] = 0, index
                        rank, size = rank + 1, size * size_of[index]
            _mark(tree, b, marks, stamp + 1)
            for column in range(rank):
                if marks[new[column]] != stamp + 1:
                    upper *= size_of[new[column]]
            _mark(tree, a, marks, stamp + 2)
            lower = sizes[a] * _unmarked(tree, c, marks, stamp + 2, size_of)
            lower += move_cost * (sizes[a] + sizes[c] + size)
            upper += move_cost * (size + sizes[b] + sizes[parent])
            ratio = (lower + upper) / (costs[middle] + costs[parent])
            if rank > MAX_RANK or (
                ratio > 1 and power * math.log(ratio) > np.random.standard_exponential()
            ):
                continue
            children[middle, 1 - inner], children[parent, 1 - side] = c, b
            tree.ranks[middle], sizes[middle] = rank, size
            costs[middle], costs[parent] = lower, upper
            for column in range(rank):
                tree.indices[middle, column] = new[column]


def path_of(children: np.ndarray) -> list[tuple[int, int]]:
    """The joins of a tree in an order that can be carried out, with each result numbered."""
    rows, count = children.tolist(), (len(children) + 1) // 2
    order, waiting = [], [len(rows) - 1]
    while waiting:
        tensor = waiting.pop()
        if tensor >= count:
            order.append(tensor)
            waiting += rows[tensor]
    order.reverse()
    number = {tensor: place for place, tensor in enumerate([*range(count), *order])}
    return [(number[rows[tensor][0]], number[rows[tensor][1]]) for tensor in order]
