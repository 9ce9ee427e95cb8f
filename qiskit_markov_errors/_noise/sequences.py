"""Errors in Aer's form: a mixture of short sequences of Paulis, gates, resets and Kraus maps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._algebra import matrices
from .._exceptions import InvalidArgumentError
from . import channels
from .channels import Channel

MAX_ERROR_QUBITS = 8
RESET = np.array([[[1, 0], [0, 0]], [[0, 1], [0, 0]]], dtype=complex)
PAULI_GATES = {"id": "I", "x": "X", "y": "Y", "z": "Z"}


class ErrorInstruction(NamedTuple):
    """One instruction: a Pauli label or a stack of Kraus operators, and where it acts."""

    action: str | np.ndarray
    positions: tuple[int, ...]


def mixture(
    width: int,
    distinct: Sequence[ErrorInstruction],
    sequences: Sequence[Sequence[int]],
    probabilities: np.ndarray,
    rule: str,
) -> Channel:
    """The channel that runs one of the sequences, each a list of indices into ``distinct``."""
    if all(isinstance(item.action, str) for item in distinct):
        return channels.pauli_mixture(_pauli_products(width, distinct, sequences), probabilities)
    if width > MAX_ERROR_QUBITS:
        raise InvalidArgumentError(
            f"{rule} is not a Pauli error and acts on {width} qubits; the limit for such errors is "
            f"{MAX_ERROR_QUBITS}."
        )
    stacks = [_embedded(item, width) for item in distinct]
    counts = [len(stack) for stack in stacks]
    # An error of a device has up to 144 sequences, but of a few shapes, so each shape is one batch.
    shapes: dict[tuple[int, ...], list[int]] = {}
    for number, sequence in enumerate(sequences):
        shapes.setdefault(tuple([counts[index] for index in sequence]), []).append(number)
    operators, weights = [], []
    for numbers in shapes.values():
        products = _products(stacks, [sequences[number] for number in numbers], 2**width)
        operators.append(products.reshape(-1, *products.shape[2:]))
        weights.append(np.repeat(probabilities[numbers], products.shape[1]))
    stack, chances = np.concatenate(operators), np.concatenate(weights)
    if max(counts) == 1:
        return channels.unitary_mixture(stack, chances)
    return channels.kraus_channel(np.sqrt(chances)[:, None, None] * stack)


def _pauli_products(
    width: int, distinct: Sequence[ErrorInstruction], sequences: Sequence[Sequence[int]]
) -> np.ndarray:
    rows = np.zeros((len(distinct), width), dtype=np.uint8)
    for row, item in zip(rows, distinct):
        row[list(item.positions)] = matrices.label_codes(str(item.action))
    products = np.zeros((len(sequences), width), dtype=np.uint8)
    for product, sequence in zip(products, sequences):
        for index in sequence:
            product ^= rows[index]
    return products


def _embedded(item: ErrorInstruction, width: int) -> np.ndarray:
    action = item.action
    if isinstance(action, str):
        codes = np.zeros(width, dtype=np.uint8)
        codes[list(item.positions)] = matrices.label_codes(action)
        return matrices.pauli_matrix(codes)[None]
    return np.array([matrices.embed(operator, item.positions, width) for operator in action])


def _products(stacks: list[np.ndarray], sequences: list[Sequence[int]], size: int) -> np.ndarray:
    """The Kraus operators of each of some sequences of one shape."""
    count = len(sequences)
    products = np.broadcast_to(np.eye(size, dtype=complex), (count, 1, size, size))
    for indices in zip(*sequences):
        operators = np.array([stacks[index] for index in indices])
        products = (operators[:, :, None] @ products[:, None]).reshape(count, -1, size, size)
        if products.shape[1] > 4 * size**2:
            products = np.array([channels.compressed(stack) for stack in products])
    return products
