"""The 6,720 Cliffords on three wires up to one-qubit gates, and the shortest paths between them.

Such a *coset* is given by the three frames, whatever the order of the Paulis in each. A Pauli here
is its index in the frames at the end of a window, so the end itself is the coset of the identity.
The 27 entanglers on three wires are the *generators*: nine for each of the ``PAIRS``.
"""

from __future__ import annotations

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ..entangler import conjugated
from ..one_qubit import AXES

IDENTITY = 0
NO_ROW = -1
PAIRS = ((0, 1), (1, 2), (0, 2))
# The number of generators of a window with one pair, of a line through row 1, and of a triangle.
ONE_PAIR, LINE, TRIANGLE = 9, 18, 27
GENERATORS = [(*pair, *axes) for pair in PAIRS for axes in product(AXES, AXES)]

_GENERATOR = np.dtype([(f, np.int64) for f in ("first", "second", "first_axis", "second_axis")])
# The shortest paths from a coset to the identity on which some frame has a certain Pauli.
_ROUTE = np.dtype(
    [
        ("closer", np.int32),  # a mask of the generators that begin such a path
        ("no_farther", np.int32),  # the same with those that keep the distance
        ("distance", np.int8),
        ("row", np.int8),  # the row whose frame has the Pauli now, or NO_ROW
    ],
    align=True,
)
_IDENTITY_FRAMES = np.arange(4) << 2 * np.arange(3)[:, None]


class Cosets(NamedTuple):
    """The tables. Each coset has the Paulis of a frame in ascending order."""

    generators: np.ndarray  # [generator], of _GENERATOR
    frames: np.ndarray  # [coset, row, axis]
    after: np.ndarray  # [coset, generator]: the coset that it leads to
    exchanged: np.ndarray  # [coset, pair]: the coset in which the two rows change places
    routes: np.ndarray  # [0 for a line or 1 for a triangle, coset, Pauli or 0 for none], of _ROUTE


def _keys(frames: np.ndarray) -> np.ndarray:
    return (64 * frames[..., 1] + frames[..., 2]) @ 4096 ** np.arange(3)


def _after_each(frames: np.ndarray, count: int) -> np.ndarray:
    """The sorted frames of each coset after each of the first generators."""
    images = np.array([conjugated(_IDENTITY_FRAMES, *gate)[0] for gate in GENERATORS[:count]])
    after = frames[:, 0, images & 3] ^ frames[:, 1, images >> 2 & 3] ^ frames[:, 2, images >> 4]
    return np.sort(after, axis=-1)


@cache
def _graph() -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """All the tables but the routes, by a breadth-first search."""
    frames = frontier = _IDENTITY_FRAMES[None]
    while len(frontier):
        reached = _after_each(frontier, LINE).reshape(-1, 3, 4)
        keys, places = np.unique(_keys(reached), return_index=True)
        frontier = reached[places[~np.isin(keys, _keys(frames))]]
        frames = np.concatenate([frames, frontier])
    order = np.argsort(_keys(frames))

    def numbers(found: np.ndarray) -> np.ndarray:
        cosets = order[np.searchsorted(_keys(frames)[order], _keys(found))]
        return np.ascontiguousarray(cosets, dtype=np.int16)

    after = numbers(_after_each(frames, TRIANGLE))
    exchanged = numbers(frames[:, [[1, 0, 2], [0, 2, 1], [2, 1, 0]]])
    return np.array(GENERATORS, _GENERATOR), frames.astype(np.int8, order="C"), after, exchanged


def relaxed(distances: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Bellman–Ford on edges of length 1, which lead to ``after[state, edge]``."""
    while True:
        before = distances
        for reached in after.T:
            distances = np.minimum(distances, distances[reached] + 1)
        if np.array_equal(before, distances):
            return distances


@cache
def _routes(num_generators: int) -> np.ndarray:
    _, frames, after, _ = _graph()
    after, far = after[:, :num_generators], np.int8(99)
    routes = np.zeros((len(frames), 64), dtype=_ROUTE)
    routes["row"] = NO_ROW
    for row in range(3):
        np.put_along_axis(routes["row"], frames[:, row], row, axis=1)
    direct = relaxed(np.where(np.arange(len(frames)) == IDENTITY, np.int8(0), far), after)
    distances = relaxed(np.where(routes["row"] == NO_ROW, far, direct[:, None]), after)
    closer, no_farther = np.zeros((2, *distances.shape), dtype=np.int32)
    for generator, reached in enumerate(after.T):
        closer |= (distances[reached] < distances) * np.int32(1 << generator)
        no_farther |= (distances[reached] <= distances) * np.int32(1 << generator)
    routes["closer"], routes["no_farther"], routes["distance"] = closer, no_farther, distances
    return routes


@cache
def cosets(with_triangles: bool) -> Cosets:
    """The tables. Most devices have no triangles, which saves making the routes for them."""
    shapes = (LINE, TRIANGLE) if with_triangles else (LINE,)
    return Cosets(*_graph(), np.stack([_routes(shape) for shape in shapes]))
