"""The 6,720 Cliffords on three wires up to one-qubit gates, and the ways between them.

The three wires of a window are its *lanes*. A Pauli here is an index below 64, in terms of the
lanes at the end of the window. A *class* says which three Paulis each lane has, and class 0,
*home*, is the end itself. There are 27 *generators*, the entanglers on a pair of lanes.
"""

from __future__ import annotations

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ..one_qubit import AXES

HOME = 0
HIDDEN = -1
PAIRS = ((0, 1), (1, 2), (0, 2))
# The number of generators of a window with one pair, of a line through lane 1, of a triangle.
ONE_PAIR, LINE, TRIANGLE = 9, 18, 27

GENERATOR = np.dtype(
    [(name, np.int64) for name in ("pair", "first", "second", "first_axis", "second_axis")]
)
# The shortest ways from a class to home on which some lane has a certain Pauli.
ROUTE = np.dtype(
    [
        ("closer", np.int32),  # a mask of the generators that begin such a way
        ("no_farther", np.int32),  # the same with those that keep the distance
        ("distance", np.int8),
        ("lane", np.int8),  # the lane that has the Pauli now, or HIDDEN
    ],
    align=True,
)


class Classes(NamedTuple):
    """The tables. Each class numbers a lane's Paulis in ascending order, as the axes 1 to 3."""

    generators: np.ndarray  # [generator], of GENERATOR
    paulis: np.ndarray  # [class, lane, axis]
    steps: np.ndarray  # [class, generator]: the class after it
    exchanged: np.ndarray  # [class, pair]: the class in which the two lanes change places
    routes: np.ndarray  # [0 for a line or 1 for a triangle, class, Pauli or 0 for none], of ROUTE


def _keys(paulis: np.ndarray) -> np.ndarray:
    return (64 * paulis[..., 1] + paulis[..., 2]) @ 4096 ** np.arange(3)


def _after_each(paulis: np.ndarray, generators: np.ndarray) -> np.ndarray:
    """The sorted Paulis of each class after each generator."""
    after = np.repeat(paulis[:, None], len(generators), axis=1)
    for number, (_, first, second, first_axis, second_axis) in enumerate(generators.tolist()):
        for axis in AXES:
            if axis != first_axis:
                after[:, number, first, axis] ^= paulis[:, second, second_axis]
            if axis != second_axis:
                after[:, number, second, axis] ^= paulis[:, first, first_axis]
    return np.sort(after, axis=-1)


@cache
def _graph() -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """All the tables but the routes."""
    generators = np.array(
        [(pair, *PAIRS[pair], *axes) for pair in range(3) for axes in product(AXES, AXES)],
        dtype=GENERATOR,
    )
    paulis = frontier = (np.arange(4) * 4 ** np.arange(3)[:, None])[None]
    while len(frontier):
        reached = _after_each(frontier, generators[:LINE]).reshape(-1, 3, 4)
        keys, places = np.unique(_keys(reached), return_index=True)
        frontier = reached[places[~np.isin(keys, _keys(paulis))]]
        paulis = np.concatenate([paulis, frontier])
    order = np.argsort(_keys(paulis))

    def numbers(found: np.ndarray) -> np.ndarray:
        return order[np.searchsorted(_keys(paulis)[order], _keys(found))].astype(np.int16)

    steps = numbers(_after_each(paulis, generators))
    exchanged = numbers(paulis[:, [[1, 0, 2], [0, 2, 1], [2, 1, 0]]])
    return generators, paulis.astype(np.int8), steps, np.ascontiguousarray(exchanged)


def relaxed(distances: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """For each state the least sum of a number of steps and the entry of the state reached."""
    while True:
        before = distances
        for step in steps.T:
            distances = np.minimum(distances, distances[step] + 1)
        if np.array_equal(before, distances):
            return distances


@cache
def _routes(num_generators: int) -> np.ndarray:
    _, paulis, steps, _ = _graph()
    steps, far = steps[:, :num_generators], np.int8(99)
    routes = np.zeros((len(paulis), 64), dtype=ROUTE)
    routes["lane"] = HIDDEN
    for lane in range(3):
        np.put_along_axis(routes["lane"], paulis[:, lane], lane, axis=1)
    direct = relaxed(np.where(np.arange(len(paulis)) == HOME, np.int8(0), far), steps)
    distances = relaxed(np.where(routes["lane"] == HIDDEN, far, direct[:, None]), steps)
    closer, no_farther = np.zeros((2, *distances.shape), dtype=np.int32)
    for generator, step in enumerate(steps.T):
        closer |= (distances[step] < distances) * np.int32(1 << generator)
        no_farther |= (distances[step] <= distances) * np.int32(1 << generator)
    routes["closer"], routes["no_farther"], routes["distance"] = closer, no_farther, distances
    return routes


@cache
def classes(with_triangles: bool) -> Classes:
    """The tables. Most devices have no triangles, which saves making the routes for them."""
    shapes = (LINE, TRIANGLE) if with_triangles else (LINE,)
    return Classes(*_graph(), np.stack([_routes(shape) for shape in shapes]))
