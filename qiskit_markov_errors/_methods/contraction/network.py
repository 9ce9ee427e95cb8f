"""Tensor networks, and making them smaller without changing their value."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Hashable
from functools import cache
from typing import NamedTuple

import numpy as np

# The index that counts independent runs, such as the values of a sweep. Plans do not depend on it.
RUN = 0
# The index that counts the generic values of parameters that have none.
TRIAL = 1
# The index that counts the distinct beginnings of some shots. Wires and bits come after it.
ROW = 2
# The first index of a tensor that depends on variables. Along it stand the tensor itself, and then
# its derivative by each of them. No two tensors share it, and plans do not depend on it.
DERIVATIVE = -1
# A singular value below this share of the largest is rounding.
_NEGLIGIBLE = 2e-15


class Recipe(NamedTuple):
    """How to work a tensor out again, when its variables have new values."""

    block: Hashable
    """What ``refreshed`` asks the data of."""
    entries: np.ndarray | None = None
    """The places in that data, read flat, that are left after pruning, in the tensor's shape."""
    summed: tuple[int, ...] = ()
    """The axes of ``entries`` that pruning has summed."""


class Tensor(NamedTuple):
    """An array with a name for each axis."""

    data: np.ndarray
    indices: tuple[int, ...]  # type: ignore[assignment]
    variables: tuple[int, ...] = ()
    """The number of the variable of each derivative. A number may repeat, and then they add."""
    recipe: Recipe | None = None


class Network(NamedTuple):
    """``factor`` times the product of the tensors, summed over every index that is not open.

    Any number of tensors may share an index. They stand roughly in the order of time.
    """

    tensors: list[Tensor]
    open: tuple[int, ...]
    factor: complex = 1.0
    uncut: tuple[Network, dict[int, list[int]]] | None = None
    """After ``split``: the network before, and by place the left indices of each cut tensor."""

    @property
    def sizes(self) -> dict[int, int]:
        """The number of values of each index."""
        return {i: size for each in self.tensors for i, size in zip(each.indices, each.data.shape)}


@cache
def _other_axes(rank: int) -> list[tuple[int, ...]]:
    return [tuple(other for other in range(rank) if other != axis) for axis in range(rank)]


def pruned(network: Network) -> Network:
    """Drop each value of an index on which some tensor is zero, and then what has become trivial.

    This finds light cones, also those that are narrow because gates commute. A tensor with
    derivatives counts as zero only where they are zero too.
    """
    arrays = [tensor.data for tensor in network.tensors]
    names = [tensor.indices for tensor in network.tensors]
    holders: dict[int, list[int]] = defaultdict(list)
    for place, indices in enumerate(names):
        for index in indices:
            holders[index].append(place)
    # For each index, the masks by which its values were dropped, one after the other.
    masks: dict[int, list[np.ndarray]] = defaultdict(list)
    is_open = {*network.open, DERIVATIVE}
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
            masks[index].append(kept)
            for holder in holders[index]:
                axis = names[holder].index(index)
                arrays[holder] = arrays[holder].compress(kept, axis)
                if holder != place and not is_queued[holder]:
                    is_queued[holder] = True
                    queue.append(holder)
    tensors, factor = [], network.factor
    for place, (data, (_, indices, variables, recipe)) in enumerate(zip(arrays, network.tensors)):
        trivial = tuple(
            axis
            for axis, index in enumerate(indices)
            if index not in is_open and (data.shape[axis] == 1 or len(holders[index]) == 1)
        )
        if trivial:
            data = data.sum(axis=trivial)
            indices = tuple(index for axis, index in enumerate(indices) if axis not in trivial)
        if variables and not data[1:].any():
            # What is left of it does not vary, as outside a light cone.
            data, indices, variables, recipe = data[0], indices[1:], (), None
        if indices:
            if recipe:
                recipe = Recipe(recipe.block, _entries(network.tensors[place], masks), trivial)
            tensors.append(Tensor(data, indices, variables, recipe))
        else:
            factor *= data.item()
    return Network(tensors, network.open, factor)


def _entries(tensor: Tensor, masks: dict[int, list[np.ndarray]]) -> np.ndarray:
    """The places in a tensor's data, read flat, that the masks of its indices leave."""
    entries = np.arange(tensor.data.size).reshape(tensor.data.shape)
    for axis, index in enumerate(tensor.indices):
        for kept in masks[index]:
            entries = entries.compress(kept, axis)
    return entries


def _zero(network: Network) -> Network:
    sizes = network.sizes
    return Network([Tensor(np.ones(sizes[i]), (i,)) for i in network.open], network.open, 0.0)


def refreshed(network: Network, data_of: Callable[[Hashable], np.ndarray]) -> Network:
    """A pruned network with new data in each tensor that has a recipe. Its plan still fits."""
    if network.uncut is not None:
        return _cut(refreshed(network.uncut[0], data_of), network.uncut[1], must_thin=False)
    tensors = []
    for tensor in network.tensors:
        if recipe := tensor.recipe:
            data = data_of(recipe.block).take(recipe.entries)  # type: ignore[arg-type]
            tensor = Tensor(data.sum(recipe.summed) if recipe.summed else data, *tensor[1:])
        tensors.append(tensor)
    return network._replace(tensors=tensors)


def without_index(network: Network, index: int) -> Network | None:
    """The network without an open index on which no tensor depends; ``None`` if one does."""
    tensors, factor = [], network.factor
    for data, indices, _, _ in network.tensors:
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
    sides = {}
    for place, tensor in enumerate(network.tensors):
        wires = [index for index in tensor.indices if index not in (RUN, DERIVATIVE)]
        qubits = [qubit_of.get(index) for index in wires]
        if len(wires) == 4 and None not in qubits and len(set(qubits)) == 2:
            sides[place] = [index for index, qubit in zip(wires, qubits) if qubit == qubits[0]]
    return _cut(network, sides, must_thin=True)


def _cut(network: Network, sides: dict[int, list[int]], must_thin: bool) -> Network:
    tensors, done = list[Tensor](), {}
    first_bond = max(network.sizes, default=0) + ROW + 1
    for place, tensor in enumerate(network.tensors):
        halves = (
            _halves(tensor, sides[place], first_bond + place, must_thin) if place in sides else []
        )
        tensors += halves or [tensor]
        if halves:
            done[place] = sides[place]
    return network._replace(tensors=tensors, uncut=(network, done))


def _halves(tensor: Tensor, left: list[int], bond: int, must_thin: bool) -> list[Tensor]:
    """The two halves, or none if they ``must_thin`` and the bond would be as large as a half."""
    data, indices, variables, _ = tensor
    leading = indices[:-4]
    right = [index for index in indices[-4:] if index not in left]
    data = data.transpose([indices.index(index) for index in (*leading, *left, *right)])
    layers, left_shape, right_shape = data.shape[:-4], data.shape[-4:-2], data.shape[-2:]
    matrices = data.reshape(*layers, left_shape[0] * left_shape[1], -1)
    first, second = _factors_with_derivatives(matrices) if variables else _factors(matrices)
    if must_thin and first.shape[-1] >= min(matrices.shape[-2:]):
        return []
    return [
        Tensor(first.reshape(*layers, *left_shape, -1), (*leading, *left, bond), variables),
        Tensor(second.reshape(*layers, -1, *right_shape), (*leading, bond, *right), variables),
    ]


def _factors(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Thin A and B whose product is the matrix. B has orthonormal rows, A orthogonal columns."""
    first, values, second = np.linalg.svd(matrices, full_matrices=False)
    rank = max(1, int((values > _NEGLIGIBLE * values.max()).sum(axis=-1).max()))
    return (first * values[..., None, :])[..., :rank], second[..., :rank, :]


def _factors_with_derivatives(layers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``_factors`` of the first layer, with dA and dB such that each other is dA·B + A·dB.

    A change on one qubit only changes that qubit's factor. Any other needs further rows in B, for
    which A has columns of zeros.
    """
    (first, second), changes = _factors(layers[0]), layers[1:]
    inverse = first.T / np.maximum((first**2).sum(axis=0), 1e-300)[:, None]
    outside = changes - changes @ second.T @ second
    unexplained = outside - first @ (inverse @ outside)
    _, values, rows = np.linalg.svd(unexplained.reshape(-1, second.shape[1]), full_matrices=False)
    rows = rows[values > 10 * _NEGLIGIBLE * np.abs(layers).max() * len(layers)]
    # Rounding leaves the faintest rows a little short of orthogonal to the others.
    basis = np.vstack([second, np.linalg.qr(np.vstack([second, rows]).T)[0].T[len(second) :]])
    lefts = layers @ basis.T
    rights = np.zeros((len(layers), *basis.shape))
    rights[0] = basis
    rights[1:, : len(second)] = inverse @ (changes - lefts[1:] @ basis)
    return lefts, rights
