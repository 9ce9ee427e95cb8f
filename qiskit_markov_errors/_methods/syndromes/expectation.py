"""Expectation values of Paulis at the end of a Clifford program."""

from __future__ import annotations

import math
from itertools import product

import numpy as np
from qiskit.quantum_info import PauliList

from ..._algebra import bits, matrices
from ..answers import OutOfReachError
from .chain import SyndromeChain

_MAX_EXPANSION = 2**16


def pauli_values(
    paulis: PauliList, chain: SyndromeChain, leftovers: dict[int, np.ndarray]
) -> np.ndarray:
    """Each Pauli's ideal value, shrunk by the errors that anticommute with it."""
    return np.array([_value(row, chain, leftovers) for row in paulis.x + 2 * paulis.z])


def _value(row: np.ndarray, chain: SyndromeChain, leftovers: dict[int, np.ndarray]) -> float:
    choices = [_turned(qubit, row[qubit], leftovers) for qubit in np.flatnonzero(row).tolist()]
    if math.prod(map(len, choices)) > _MAX_EXPANSION:
        raise OutOfReachError
    values = []
    for choice in product(*choices):
        pauli = chain.final_rows.product((qubit, code) for qubit, code, _ in choice)
        if pauli.on_zero:
            mask = bits.from_ints([pauli.z], chain.program.num_qubits)
            shrinking = np.prod(1 - 2 * chain.walk.projected(mask).move_probabilities)
            values.append(pauli.on_zero * shrinking * math.prod(size for *_, size in choice))
    return math.fsum(values)


def _turned(
    qubit: int, code: int, leftovers: dict[int, np.ndarray]
) -> list[tuple[int, int, float]]:
    """A one-qubit Pauli before the qubit's leftover, as (qubit, code, coefficient) terms."""
    if qubit not in leftovers:
        return [(qubit, code, 1.0)]
    moved = leftovers[qubit].conj().T @ matrices.pauli_matrix([code]) @ leftovers[qubit]
    amplitudes = matrices.pauli_coefficients(moved[None])[0].real
    return [(qubit, new, size) for new, size in enumerate(amplitudes) if abs(size) > 1e-12]
