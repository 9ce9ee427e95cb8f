"""The Pauli and Clifford groups on few qubits, up to phases."""

from __future__ import annotations

from functools import cache
from itertools import product

import numpy as np
from qiskit.circuit import Gate
from qiskit.circuit.library import IGate, PauliGate, XGate, YGate, ZGate
from qiskit.quantum_info import Clifford

from .._arguments import whole_number


def pauli_group(n: int) -> list[Gate]:
    """The Pauli operators on n qubits, without their phases.

    Args:
        n: The number of qubits, from 1 to 6.

    Returns:
        4ⁿ gates, their labels in the order of I, X, Y, Z.

    Raises:
        InvalidArgumentError: If ``n`` is out of range.

    >>> from qiskit_markov_errors import pauli_group
    >>> [gate.name for gate in pauli_group(1)]
    ['id', 'x', 'y', 'z']
    """
    if whole_number(n, "n", 1, 6) == 1:
        return [IGate(), XGate(), YGate(), ZGate()]
    return [PauliGate("".join(letters)) for letters in product("IXYZ", repeat=n)]


def clifford_group(n: int) -> list[Clifford]:
    """All Clifford gates on one or two qubits, without their phases.

    They come in runs of 4ⁿ that differ by a Pauli. On one qubit, element 4a + b is the a-th of
    I, S, H, √X, S then H, H then S, after the b-th of I, X, Y, Z.

    Args:
        n: The number of qubits, 1 or 2.

    Returns:
        24 or 11,520 ``Clifford`` objects, the identity first.

    Raises:
        InvalidArgumentError: If ``n`` is out of range.

    >>> from qiskit_markov_errors import clifford_group
    >>> len(clifford_group(1))
    24
    """
    return [
        Clifford(tableau, validate=False)
        for tableau in _tableaus(whole_number(n, "n", 1, 2)).copy()
    ]


@cache
def _tableaus(n: int) -> np.ndarray:
    # Rows are the images of X on each qubit and then of Z, as masks of x bits and z bits.
    if n == 1:
        images = np.array([(1, 2), (3, 2), (2, 1), (1, 3), (3, 1), (2, 3)])
        base_signs = np.array([(0, 0), (0, 0), (0, 0), (0, 1), (1, 0), (0, 0)])
    else:
        every = np.array(list(product(range(1, 16), repeat=4)))
        swapped = every >> 2 | (every & 3) << 2
        form = np.bitwise_count(every[:, :, None] & swapped[:, None]) & 1
        images = every[(form == np.roll(np.eye(4), 2, axis=0)).all(axis=(1, 2))]
        images = images[np.argsort((images != [1, 2, 4, 8]).any(axis=1), kind="stable")]
        base_signs = np.zeros_like(images)
    letters = np.array(list(product(range(4), repeat=n)))[:, ::-1]
    flips = np.hstack([letters >= 2, (letters == 1) | (letters == 2)])
    tableaus = np.empty((len(images), 4**n, 2 * n, 2 * n + 1), dtype=bool)
    tableaus[..., :-1] = (images[:, :, None] >> np.arange(2 * n) & 1)[:, None]
    tableaus[..., -1] = base_signs[:, None] ^ flips
    return tableaus.reshape(-1, 2 * n, 2 * n + 1)
