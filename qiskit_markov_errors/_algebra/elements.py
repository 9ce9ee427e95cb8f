"""Cliffords on a few qubits as permutations of the signed Paulis, for quick group arithmetic.

Entry 2i + s of an element is the image under conjugation of Pauli i with the sign (−1)^s.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, lru_cache
from operator import itemgetter

import numpy as np
from qiskit.quantum_info import Clifford

from . import actions, matrices
from .actions import Action
from .groups import clifford_group
from .tableau import SignedPauli

Element = tuple[int, ...]
MAX_QUBITS = 5


def identity(width: int) -> Element:
    """The identity."""
    return tuple(range(2 * 4**width))


def then(first: Sequence[int], second: Element) -> Element:
    """One element followed by another; or the images of any two or more signed Paulis."""
    return itemgetter(*first)(second)


@lru_cache(maxsize=2**15)
def inverse(element: Element) -> Element:
    """The inverse."""
    return tuple(sorted(range(len(element)), key=element.__getitem__))


def of_action(action: Action, qubits: Sequence[int], width: int) -> Element:
    """The element of a Clifford gate on some qubits of the register."""
    assert action.pullback is not None
    # X and Z bits sit at the even places, so that a Pauli's index is x + 2z.
    pulled = [SignedPauli(*(0, 4**q)[:: 2 * part - 1]) for q in range(width) for part in (0, 1)]
    for row, (*codes, sign) in enumerate(action.pullback.tolist()):
        x, z = (sum((code >> part & 1) * 4**q for code, q in zip(codes, qubits)) for part in (0, 1))
        pulled[2 * qubits[row // 2] + row % 2] = SignedPauli(x, z, 2 * sign + (x & z).bit_count())
    group = [SignedPauli()]
    for x_image, z_image in zip(pulled[::2], pulled[1::2]):
        own = (x_image, z_image, SignedPauli(phase=1).times(x_image).times(z_image))
        group += [member.times(new) for new in own for member in group]
    signed = [2 * (p.x + 2 * p.z) + (p.phase - (p.x & p.z).bit_count()) // 2 % 2 for p in group]
    return inverse(tuple(image ^ sign for image in signed for sign in (0, 1)))


@lru_cache(maxsize=2**15)
def as_clifford(element: Element) -> Clifford:
    """The Qiskit object, shared between calls."""
    width = matrices.qubit_count(len(element)) // 2
    images = np.array([element[2 * code * 4**qubit] for code in (1, 2) for qubit in range(width)])
    codes = matrices.pauli_codes(images >> 1, width)
    return Clifford(
        np.column_stack([codes & 1, codes >> 1, images & 1]).astype(bool), validate=False
    )


@cache
def local_group(qubit: int, width: int) -> list[Element]:
    """The 24 Cliffords on one qubit of the register, in the order of ``clifford_group(1)``."""
    return [of_action(actions.of_clifford(gate), [qubit], width) for gate in clifford_group(1)]


@cache
def whole_group(width: int) -> list[Element]:
    """Every Clifford on one or two qubits, the identity first."""
    generators = [local_group(qubit, width)[place] for qubit in range(width) for place in (4, 8)]
    generators += [of_action(actions.standard_action("cz"), [0, 1], 2)] if width == 2 else []
    group = [identity(width)]
    seen = set(group)
    for element in group:
        for new in (then(element, generator) for generator in generators):
            if new not in seen:
                seen.add(new)
                group.append(new)
    return group
