"""Lookup tables of Cliffords on one and on three qubits.

Every entangling gate is written as a *controlled Pauli* C(P, Q) = (1 + P + Q − PQ)/2, with P on
one qubit and Q on the other. It is its own inverse; CZ is C(Z, Z) and CX is C(Z, X). On three
qubits there are 27: generator 9·slot + 3·(P − 1) + (Q − 1) acts on the pair ``SLOTS[slot]``.
"""

from __future__ import annotations

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ..._algebra import matrices

SLOTS = ((0, 1), (1, 2), (0, 2))
# The slots that a window may use: a pair, a line through qubit 1, a triangle.
SHAPES = (1, 2, 3)


class OneQubit(NamedTuple):
    """The 24 Cliffords up to phase. Element 4a + b is Pauli b followed by the a-th class."""

    unitaries: np.ndarray
    product: np.ndarray  # [a, b]: b and then a
    product_phase: np.ndarray  # U_a U_b = exp(i·this) U_product
    inverse: np.ndarray
    image: np.ndarray  # [element, code]: the code of U P U†
    negative: np.ndarray  # [element, code]: whether U P U† has a minus sign
    with_images: np.ndarray  # [code + 4·sign of the image of X, the same for Z]


@cache
def one_qubit() -> OneQubit:
    """The tables of one-qubit Cliffords."""
    paulis = matrices.pauli_basis(1)
    s, h = np.diag([1, 1j]), np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    unitaries = np.array(
        [c @ p for c in (np.eye(2), s, h, h @ s @ h, h @ s, s @ h) for p in paulis]
    )
    overlaps = np.einsum("aij,bjk,cik->abc", unitaries, unitaries, unitaries.conj())
    table = np.abs(overlaps).argmax(axis=2)
    phases = np.angle(np.take_along_axis(overlaps, table[..., None], 2)[..., 0])
    image, negative = _conjugation(unitaries)
    with_images = np.zeros((8, 8), dtype=np.int64)
    with_images[tuple((image + 4 * negative)[:, 1:3].T)] = np.arange(24)
    return OneQubit(unitaries, table, phases, table.argmin(axis=1), image, negative, with_images)


def _conjugation(unitaries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The index and the sign of U P U†, for each unitary and each Pauli."""
    basis = matrices.pauli_basis(matrices.qubit_count(unitaries.shape[1]))
    moved = unitaries[:, None] @ basis @ unitaries.conj().transpose(0, 2, 1)[:, None]
    sizes = (
        moved.reshape(len(unitaries), len(basis), -1) @ basis.conj().reshape(len(basis), -1).T
    ).real
    return np.abs(sizes).argmax(axis=2), (sizes.sum(axis=2) < 0).astype(np.int64)


def controlled_pauli(first: int, second: int) -> np.ndarray:
    """The matrix of C(P, Q), with P on qubit 0."""
    basis = matrices.pauli_basis(2)
    return (basis[0] + basis[first] + basis[4 * second] - basis[first + 4 * second]) / 2


@cache
def generator_tables() -> tuple[np.ndarray, np.ndarray]:
    """How each generator conjugates each three-qubit Pauli: the index, and the sign."""
    gates = product(SLOTS, (1, 2, 3), (1, 2, 3))
    return _conjugation(
        np.array([matrices.embed(controlled_pauli(p, q), on, 3) for on, p, q in gates])
    )


@cache
def coset_steps() -> np.ndarray:
    """The 6,720 three-qubit Cliffords up to final one-qubit gates, after each generator.

    Such a class is known by the three planes into which it pulls back each qubit's Paulis.
    """
    conjugate = generator_tables()[0]

    def keys(pairs: np.ndarray) -> np.ndarray:
        a, b = pairs[..., 0], pairs[..., 1]
        least, most = np.minimum(np.minimum(a, b), a ^ b), np.maximum(np.maximum(a, b), a ^ b)
        return (64 * least + most) @ 4096 ** np.arange(3)

    known = frontier = np.array([[[1, 2], [4, 8], [16, 32]]])
    while len(frontier):
        reached = conjugate[:, frontier].reshape(-1, 3, 2)
        found, places = np.unique(keys(reached), return_index=True)
        frontier = reached[places[~np.isin(found, keys(known))]]
        known = np.concatenate([known, frontier])
    order = np.argsort(keys(known))
    steps = order[np.searchsorted(keys(known)[order], keys(conjugate[:, known]))]
    return np.ascontiguousarray(steps.T, dtype=np.int16)


def routes(steps: np.ndarray, goals: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Each state's distance to a goal, and masks of generators that lower, keep and raise it."""
    distances = np.where(goals, 0, 99)
    for distance in range(1, 99):
        reached = (distances == 99) & (distances[steps[:, usable]] == distance - 1).any(axis=1)
        if not reached.any():
            break
        distances[reached] = distance
    change, bit = distances[steps] - distances[:, None], usable << np.arange(len(usable))
    return np.column_stack(
        [distances, (change == -1) @ bit, (change == 0) @ bit, (change > 0) @ bit]
    ).astype(np.int32)


@cache
def window_routes(axes: tuple[bool, ...]) -> np.ndarray:
    """``routes`` to the identity for each shape, given which of the nine C(P, Q) can be made."""
    steps = coset_steps()
    usable = [np.tile(axes, 3) & (np.arange(27) < 9 * shape) for shape in SHAPES]
    return np.array([routes(steps, np.arange(len(steps)) == 0, mask) for mask in usable])


@cache
def subgroups() -> tuple[np.ndarray, np.ndarray]:
    """The 67 groups of two-qubit Paulis as rows of members, and the row of each 16-bit mask."""
    groups = [frozenset([0])]
    for group in groups:
        for extra in range(16):
            larger = group | {member ^ extra for member in group}
            groups += [] if larger in groups else [larger]
    members = np.array([[index in group for index in range(16)] for group in groups])
    numbers = np.zeros(2**16, dtype=np.int8)
    numbers[members @ (1 << np.arange(16))] = np.arange(len(groups))
    return members, numbers
