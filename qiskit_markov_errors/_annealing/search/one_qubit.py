"""Tables of the 24 one-qubit Cliffords, which are numbered as in ``groups``.

An *axis* is the code of a Pauli on one qubit: 1 for X, 2 for Z and 3 for Y.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._algebra import matrices
from ..._algebra.groups import clifford_group

X, Z, Y = 1, 2, 3
AXES = (X, Z, Y)


class OneQubit(NamedTuple):
    """Clifford 4a + b is a Pauli followed by Clifford 4a, so a is its class up to Paulis."""

    unitaries: np.ndarray
    product: np.ndarray  # [a, b]: b and then a
    product_phase: np.ndarray  # U_a U_b = exp(i·this) U_product
    inverse: np.ndarray
    image: np.ndarray  # [Clifford, axis]: the axis of U P U†
    negative: np.ndarray  # [Clifford, axis]: 1 if U P U† has a minus sign
    with_images: np.ndarray  # [axis of the image of X, its sign, the same for Z]: the Clifford
    of_pauli: np.ndarray  # [axis]: the Clifford that is this Pauli


@cache
def one_qubit() -> OneQubit:
    """The tables."""
    unitaries = np.array([clifford.to_matrix() for clifford in clifford_group(1)])
    overlaps = np.einsum("aij,bjk,cik->abc", unitaries, unitaries, unitaries.conj())
    product = np.abs(overlaps).argmax(axis=2)
    phases = np.angle(np.take_along_axis(overlaps, product[..., None], 2)[..., 0])
    paulis = matrices.pauli_basis(1)
    sizes = np.einsum("uij,pjk,ulk,qli->upq", unitaries, paulis, unitaries.conj(), paulis).real
    image, negative = np.abs(sizes).argmax(axis=2), (sizes.sum(axis=2) < 0).astype(np.int64)
    with_images = np.zeros((4, 2, 4, 2), dtype=np.int64)
    with_images[image[:, X], negative[:, X], image[:, Z], negative[:, Z]] = np.arange(24)
    of_pauli = np.abs(np.einsum("uij,pji->pu", unitaries, paulis)).argmax(axis=1)
    inverse = product.argmin(axis=1)
    return OneQubit(unitaries, product, phases, inverse, image, negative, with_images, of_pauli)


@cache
def clifford_pulling_back(x_axis: int, x_negative: int, z_axis: int, z_negative: int) -> int:
    """The Clifford U with these U†XU and U†ZU."""
    one = one_qubit()
    return int(one.inverse[one.with_images[x_axis, x_negative, z_axis, z_negative]])


@cache
def pullbacks_of(clifford: int) -> Sequence[tuple[int, int]]:
    """The axis and the sign of U†PU, by the axis of P."""
    one = one_qubit()
    inverse = one.inverse[clifford]
    return list(zip(one.image[inverse].tolist(), one.negative[inverse].tolist()))


@cache
def quarter_turns(axis: int, count: int) -> tuple[int, float]:
    """The Clifford U and the phase φ with exp(−i·count·π/4·P) = exp(iφ)·U, for a count below 8."""
    half_angle = count * np.pi / 4
    pauli = matrices.pauli_basis(1)[axis]
    matrix = np.cos(half_angle) * np.eye(2) - 1j * np.sin(half_angle) * pauli
    overlaps = np.einsum("uij,ij->u", one_qubit().unitaries.conj(), matrix)
    clifford = int(np.abs(overlaps).argmax())
    return clifford, float(np.angle(overlaps[clifford]))
