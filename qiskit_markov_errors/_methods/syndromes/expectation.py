"""Expectation values of Paulis at the end of a Clifford program."""

from __future__ import annotations

import math
from itertools import product

import numpy as np

from ..._algebra import bits, matrices
from ..answers import OutOfReachError
from ..questions import Expectations
from .chain import SyndromeChain

_MAX_EXPANSION = 2**16


def pauli_values(
    question: Expectations, chain: SyndromeChain, leftovers: dict[int, np.ndarray]
) -> np.ndarray:
    """Each Pauli's ideal value, shrunk by the errors that anticommute with it."""
    values = []
    for row in question.codes:
        choices = []
        for qubit in np.flatnonzero(row).tolist():
            effects = np.eye(4) if question.effects is None else question.effects[qubit]
            choices.append(_terms(qubit, effects[row[qubit]], leftovers.get(qubit)))
        values.append(_value(choices, chain))
    return np.array(values)


def _value(choices: list[list[tuple[int, int, float]]], chain: SyndromeChain) -> float:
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


def _terms(
    qubit: int, amplitudes: np.ndarray, leftover: np.ndarray | None
) -> list[tuple[int, int, float]]:
    """A sum of one-qubit Paulis, conjugated through the qubit's leftover non-Clifford rotation.

    Each term is the qubit, a Pauli code and a coefficient.
    """
    if leftover is not None:
        operator = np.tensordot(amplitudes, matrices.pauli_basis(1), 1)
        moved = leftover.conj().T @ operator @ leftover
        amplitudes = matrices.pauli_coefficients(moved[None])[0].real
    return [(qubit, code, size) for code, size in enumerate(amplitudes) if abs(size) > 1e-12]
