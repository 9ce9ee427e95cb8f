"""Tensor networks, and making them smaller without changing their value."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

# The index that counts independent runs, such as the values of a sweep. Plans do not depend on it.
RUN = 0
# A singular value below this share of the largest is rounding.
_NEGLIGIBLE = 2e-15


class Tensor(NamedTuple):
    """An array with a name for each axis."""

    data: np.ndarray
    indices: tuple[int, ...]  # type: ignore[assignment]


class Network(NamedTuple):
    """``factor`` times the product of the tensors, summed over every index that is not open.

    Any number of tensors may share an index. They stand roughly in the order of time.
    """

    tensors: list[Tensor]
    open: tuple[int, ...]
    factor: complex = 1.0

    @property
    def sizes(self) -> dict[int, int]:
        """The number of values of each index."""
        return {i: size for data, indices in self.tensors for i, size in zip(indices, data.shape)}


@cache
def _other_axes(rank: int) -> list[tuple[int, ...]]:
    return [tuple(other for other in range(rank) if other != axis) for axis in range(rank)]


def pruned(network: Network) -> Network:
    """Drop each value of an index on which some tensor is zero, and then what has become trivial.

    This finds light cones, also those that are narrow because gates commute.
    """
    arrays = [tensor.data for tensor in network.tensors]
    names = [tensor.indices for tensor in network.tensors]
    holders: dict[int, list[int]] = defaultdict(list)
    for place, indices in enumerate(names):
        for index in indices:
            holders[index].append(place)
    is_open = set(network.open)
    # The ends of a circuit say the most, so the last tensors go first.
    queue, is_queued = deque(reversed(range(len(arrays)))), [True] * len(arrays)
    while queue:
        place = queue.popleft()
        is_queued[place] = False
        present = arrays[place] != 0
        if not present.any():
            return _zero(network)
        for index, others in zip(names[place], _other_axes(present.ndim)):
            if index in is_open:
                continue
            kept = np.logical_or.reduce(present, others)
            if kept.all():
                continue
            for holder in holders[index]:
                arrays[holder] = arrays[holder].compress(kept, names[holder].index(index))
                if holder != place and not is_queued[holder]:
                    is_queued[holder] = True
                    queue.append(holder)
    tensors, factor = [], network.factor
    for data, indices in zip(arrays, names):
        trivial = tuple(
            axis
            for axis, index in enumerate(indices)
            if index not in is_open and (data.shape[axis] == 1 or len(holders[index]) == 1)
        )
        if trivial:
            data = data.sum(axis=trivial)
            indices = tuple(index for axis, index in enumerate(indices) if axis not in trivial)
        if indices:
            tensors.append(Tensor(data, indices))
        else:
            factor *= data.item()
    return Network(tensors, network.open, factor)


def _zero(network: Network) -> Network:
    sizes = network.sizes
    return Network([Tensor(np.ones(sizes[i]), (i,)) for i in network.open], network.open, 0.0)


def without_index(network: Network, index: int) -> Network | None:
    """The network without an open index on which no tensor depends; ``None`` if one does."""
    tensors, factor = [], network.factor
    for data, indices in network.tensors:
        if index in indices:
            layers = np.moveaxis(data, indices.index(index), 0)
            if not np.abs(layers - layers[0]).max() <= 1e-14:
                return None
            data, indices = layers[0], tuple(i for i in indices if i != index)
        if indices:
            tensors.append(Tensor(data, indices))
        else:
            factor *= data.item()
    return Network(tensors, tuple(i for i in network.open if i != index), factor)


def split(network: Network, qubit_of: dict[int, int]) -> Network:
    """Cut each tensor on two qubits into one for each, where a thin bond joins the halves."""
    tensors: list[Tensor] = []
    bond = max(network.sizes, default=RUN)
    for tensor in network.tensors:
        bond += 1
        tensors += _halves(tensor, qubit_of, bond)
    return network._replace(tensors=tensors)


def _halves(tensor: Tensor, qubit_of: dict[int, int], bond: int) -> Iterable[Tensor]:
    data, indices = tensor
    batch = (RUN,) * (RUN in indices)
    qubits = [qubit_of.get(index) for index in indices[len(batch) :]]
    if len(qubits) != 4 or None in qubits or len(set(qubits)) != 2:
        return [tensor]
    left = [index for index in indices if qubit_of.get(index) == qubits[0]]
    right = [index for index in indices[len(batch) :] if index not in left]
    data = data.transpose([indices.index(index) for index in (*batch, *left, *right)])
    runs, left_shape, right_shape = data.shape[:-4], data.shape[-4:-2], data.shape[-2:]
    first, values, second = np.linalg.svd(
        data.reshape(*runs, np.prod(left_shape), -1), full_matrices=False
    )
    rank = int((values > _NEGLIGIBLE * values.max()).sum(axis=-1).max())
    if rank == values.shape[-1]:
        return [tensor]
    first = (first * values[..., None, :])[..., :rank].reshape(*runs, *left_shape, rank)
    second = second[..., :rank, :].reshape(*runs, rank, *right_shape)
    return [Tensor(first, (*batch, *left, bond)), Tensor(second, (*batch, bond, *right))]
