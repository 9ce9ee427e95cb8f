"""The one two-qubit gate of the search, and the one rule by which it moves Paulis.

The *entangler* of a Pauli P on one wire and a Pauli Q on another is C(P, Q) = (1 + P + Q − PQ)/2,
its own inverse. CZ is C(Z, Z), and CX is C(Z, X). The *frame* of a wire lists its I, X, Z and Y, as
they look when pulled back through the Cliffords so far to the start of the circuit.
"""

from __future__ import annotations

from functools import cache
from itertools import product
from typing import Any

import numpy as np

from ..._algebra import matrices
from ..._algebra.actions import Action
from ..._algebra.compiled import inlined
from ..._algebra.tableau import SignedPauli
from .one_qubit import AXES


def entangle(first: Any, second: Any, first_pauli: Any, second_pauli: Any) -> None:
    """Carry two frames through the entangler of one Pauli from each.

    Each frame keeps that Pauli, and its other two are multiplied by the partner's. The Paulis may
    have any form in which ``^`` is their product.
    """
    for axis in range(1, 4):
        if first[axis] != first_pauli:
            first[axis] ^= second_pauli
        if second[axis] != second_pauli:
            second[axis] ^= first_pauli


class ExactPauli(SignedPauli):
    """A Pauli on any number of wires, with its sign."""

    def __xor__(self, other: SignedPauli) -> ExactPauli:
        return ExactPauli._make(self.times(other))

    def __neg__(self) -> ExactPauli:
        return ExactPauli(self.x, self.z, self.phase ^ 2)


def initial_frame(wire: int) -> list[ExactPauli]:
    """The frame of a wire before any gate."""
    bit = 1 << wire
    return [ExactPauli(), ExactPauli(x=bit), ExactPauli(z=bit), ExactPauli(bit, bit, 1)]


def _image_tables() -> tuple[np.ndarray, np.ndarray]:
    images, negative = np.zeros((2, 4, 4, 16), dtype=np.int64)
    paulis = [low ^ high for high in initial_frame(1) for low in initial_frame(0)]
    for axes in product(AXES, AXES):
        first, second = initial_frame(0), initial_frame(1)
        entangle(first, second, first[axes[0]], second[axes[1]])
        for index in range(16):
            image = first[index & 3] ^ second[index >> 2]
            negative[*axes, index] = image not in paulis
            images[*axes, index] = paulis.index(image if image in paulis else -image)
    return images, negative


# [first axis, second axis, index of a Pauli]: what conjugation by the entangler makes of it, and
# 1 if that has a minus sign. The *index* of a Pauli has two bits for each wire, which are its axis.
IMAGES, IS_NEGATED = _image_tables()


def conjugated(index: Any, first: int, second: int, first_axis: int, second_axis: int) -> Any:
    """``IMAGES`` and ``IS_NEGATED`` for Paulis on more wires, of which the entangler is on two."""
    old = (index >> 2 * first & 3) | (index >> 2 * second & 3) << 2
    change = old ^ IMAGES[first_axis, second_axis, old]
    image = index ^ (change & 3) << 2 * first ^ (change >> 2) << 2 * second
    return image, IS_NEGATED[first_axis, second_axis, old]


compiled_entangle, compiled_conjugated = inlined(entangle), inlined(conjugated)


@cache
def entangler_action(first_axis: int, second_axis: int) -> Action:
    """The matrix of C(P, Q), with P on qubit 0."""
    basis = matrices.pauli_basis(2)
    first, second = basis[first_axis], basis[4 * second_axis]
    return Action((basis[0] + first + second - first @ second) / 2)
