"""Carrying out a plan."""

from __future__ import annotations

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import closing
from itertools import product

import numpy as np

from ..._parallel import run_tasks, tracked
from .network import RUN, Tensor
from .plan import Plan

_TITLE = "Contracting"
# With fewer numbers than this after the summed axes, a copy is quicker than many small products.
_LONG_ROW = 16

Slice = dict[int, slice]


def contract(plan: Plan, executor: Executor | None) -> np.ndarray:
    """The value of the network, with an axis for each open index."""
    network, slices = plan.network, _slices(plan)
    sizes = network.sizes
    total = np.zeros([sizes[index] for index in network.open])
    if executor is None or len(slices) == 1:
        parts = _one_by_one(plan, slices)
    else:
        parts = run_tasks(_value, [(plan, each) for each in slices], executor, _TITLE)
    with closing(parts):  # type: ignore[type-var]
        for each, part in zip(slices, parts):
            total[tuple(each.get(index, slice(None)) for index in network.open)] += part
    return total


def _slices(plan: Plan) -> list[Slice]:
    sizes = plan.network.sizes
    strides = dict.fromkeys(plan.sliced, 1)
    if sizes.get(RUN, 1) > plan.batch:
        strides[RUN] = plan.batch
    ranges = [
        [slice(first, first + stride) for first in range(0, sizes[index], stride)]
        for index, stride in strides.items()
    ]
    return [dict(zip(strides, choice)) for choice in product(*ranges)]


def _one_by_one(plan: Plan, slices: list[Slice]) -> Iterator[np.ndarray]:
    """Slices take turns here, since several at once would pass the limit of memory."""
    progress = tracked(range(len(slices) * len(plan.steps)), _TITLE)
    with closing(progress):  # type: ignore[type-var]
        for each in slices:
            yield _value(plan, each, progress)


def _value(plan: Plan, fixed: Slice, progress: Iterator[int] | None = None) -> np.ndarray:
    network = plan.network
    tensors = dict(enumerate(network.tensors))
    for number, (data, indices) in enumerate(network.tensors if fixed else ()):
        tensors[number] = Tensor(data[tuple(fixed.get(i, slice(None)) for i in indices)], indices)
    for number, step in enumerate(plan.steps, len(tensors)):
        if progress is not None:
            next(progress)
        tensors[number] = _joined(tensors.pop(step.left), tensors.pop(step.right), step.kept)
    ((data, indices),) = tensors.values() or [Tensor(np.ones(()), ())]
    return np.real(network.factor * data.transpose([indices.index(i) for i in network.open]))


def _joined(large: Tensor, small: Tensor, kept: frozenset[int]) -> Tensor:
    """The product of two tensors, with as little reordering of the larger as can be."""
    if large.data.size < small.data.size:
        large, small = small, large
    size_of = dict(zip(large.indices + small.indices, large.data.shape + small.data.shape))
    batch = [i for i in large.indices if i in small.indices and i in kept]
    summed = [i for i in large.indices if i not in kept]
    new = [i for i in small.indices if i not in large.indices]
    before, after = [], [i for i in large.indices if i not in small.indices]
    if summed:
        first = large.indices.index(summed[0])
        tail = list(large.indices[first + len(summed) :])
        is_in_place = set(tail) <= set(after) and list(large.indices[: len(batch)]) == batch
        if is_in_place and math.prod([size_of[i] for i in tail]) >= _LONG_ROW:
            before, after = after[: len(after) - len(tail)], tail

    def grouped(tensor: Tensor, *groups: list[int]) -> np.ndarray:
        order = [tensor.indices.index(i) for group in groups for i in group]
        shape = [math.prod([size_of[i] for i in group]) for group in groups]
        return tensor.data.transpose(order).reshape(shape)

    left, right = (
        grouped(small, batch, [], new, summed),
        grouped(large, batch, before, summed, after),
    )
    data = left @ right if summed else left * right
    indices = (*batch, *before, *new, *after)
    return Tensor(data.reshape([size_of[i] for i in indices]), indices)
