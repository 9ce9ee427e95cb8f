"""Carrying out a plan.

cotengra's own contraction is as quick, but gives no access to the tensors in between. Derivatives
and shots need those, and share ``joined`` with this.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import closing
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ..._parallel import run_tasks, tracked
from .network import RUN, Network, Tensor
from .plan import Plan

_TITLE = "Contracting"
# With fewer numbers than this after the summed axes, a copy is quicker than many small products.
_LONG_ROW = 16

Slice = dict[int, slice]
Tick = Callable[[], object]
"""Is called after each step, for the progress bar."""


def contract(plan: Plan, executor: Executor | None) -> np.ndarray:
    """The value of the network, with an axis for each open index."""
    total = np.zeros(open_shape(plan.network))
    for place, part in by_slices(_value, plan, executor):
        total[place] += part
    return total


def open_shape(network: Network) -> list[int]:
    """The size of each open index."""
    sizes = network.sizes
    return [sizes[index] for index in network.open]


def by_slices(
    work: Callable[[Plan, Slice, Tick], np.ndarray], plan: Plan, executor: Executor | None
) -> Iterator[tuple[tuple[slice, ...], np.ndarray]]:
    """The result of some work on each slice, with the part of the open indices that it covers."""
    slices = _slices(plan)
    if executor is None or len(slices) == 1:
        parts = _one_by_one(work, plan, slices)
    else:
        parts = run_tasks(work, [(plan, each, no_tick) for each in slices], executor, _TITLE)
    with closing(parts):  # type: ignore[type-var]
        for each, part in zip(slices, parts):
            yield tuple(each.get(index, slice(None)) for index in plan.network.open), part


def no_tick() -> None:
    """The ``Tick`` of work that shows no progress."""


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


def _one_by_one(
    work: Callable[[Plan, Slice, Tick], np.ndarray], plan: Plan, slices: list[Slice]
) -> Iterator[np.ndarray]:
    """Slices take turns here, since several at once would pass the limit of memory."""
    progress = tracked(range(len(slices) * len(plan.joins)), _TITLE)
    with closing(progress):  # type: ignore[type-var]
        for each in slices:
            yield work(plan, each, lambda: next(progress, None))


def sliced(tensor: Tensor, fixed: Slice) -> Tensor:
    """The part of a tensor that lies in a slice."""
    if not fixed:
        return tensor
    return tensor._replace(
        data=tensor.data[tuple(fixed.get(i, slice(None)) for i in tensor.indices)]
    )


def undifferentiated(tensor: Tensor) -> Tensor:
    """A tensor without its derivatives."""
    return Tensor(tensor.data[0], tensor.indices[1:]) if tensor.variables else tensor


def _value(plan: Plan, fixed: Slice, tick: Tick) -> np.ndarray:
    network = plan.network
    tensors = {n: undifferentiated(sliced(each, fixed)) for n, each in enumerate(network.tensors)}
    for number, join in enumerate(plan.joins, len(tensors)):
        tensors[number] = joined(tensors.pop(join.left), tensors.pop(join.right), join.kept)
        tick()
    (result,) = tensors.values() or [Tensor(np.ones(()), ())]
    return np.real(network.factor * in_order(result, network.open))


def in_order(tensor: Tensor, indices: tuple[int, ...]) -> np.ndarray:
    """The data of a tensor, with its axes in the order of these indices."""
    return tensor.data.transpose([tensor.indices.index(index) for index in indices])


def joined(large: Tensor, small: Tensor, kept: frozenset[int]) -> Tensor:
    """The product of two tensors, summed over the indices that they share and that are not kept."""
    if large.data.size < small.data.size:
        large, small = small, large
    layout = _layout(large.indices, large.data.shape, small.indices, small.data.shape, kept)
    left = small.data.transpose(layout.small_axes).reshape(layout.small_shape)
    right = large.data.transpose(layout.large_axes).reshape(layout.large_shape)
    data = left @ right if layout.is_summed else left * right
    return Tensor(data.reshape(layout.shape), layout.indices)


class _Layout(NamedTuple):
    """How two tensors become stacks of matrices, and what their product then is."""

    small_axes: list[int]
    small_shape: list[int]
    large_axes: list[int]
    large_shape: list[int]
    is_summed: bool
    shape: list[int]
    indices: tuple[int, ...]  # type: ignore[assignment]


# Slices and the rounds of a fit repeat the same joins.
@lru_cache(maxsize=2**16)
def _layout(
    large: tuple[int, ...],
    large_shape: tuple[int, ...],
    small: tuple[int, ...],
    small_shape: tuple[int, ...],
    kept: frozenset[int],
) -> _Layout:
    """The layout that reorders the larger tensor as little as can be."""
    size_of = dict(zip(large + small, large_shape + small_shape))
    batch = [i for i in large if i in small and i in kept]
    summed = [i for i in large if i in small and i not in kept]
    new = [i for i in small if i not in large]
    before, after = [], [i for i in large if i not in small]
    if summed:
        first = large.index(summed[0])
        tail = list(large[first + len(summed) :])
        is_in_place = set(tail) <= set(after) and list(large[: len(batch)]) == batch
        if is_in_place and math.prod([size_of[i] for i in tail]) >= _LONG_ROW:
            before, after = after[: len(after) - len(tail)], tail

    def grouped(own: tuple[int, ...], *groups: list[int]) -> tuple[list[int], list[int]]:
        axes = [own.index(i) for group in groups for i in group]
        return axes, [math.prod([size_of[i] for i in group]) for group in groups]

    indices = (*batch, *before, *new, *after)
    return _Layout(
        *grouped(small, batch, [], new, summed),
        *grouped(large, batch, before, summed, after),
        bool(summed),
        [size_of[i] for i in indices],
        indices,
    )
