"""An error as if it acted some number of times, which need not be whole."""

from __future__ import annotations

from typing import TypeGuard

import numpy as np
from scipy.linalg import fractional_matrix_power, schur

from .._algebra import transfer
from .._exceptions import InvalidArgumentError
from . import channels
from .channels import Channel, ErrorChannel, Factor, PauliChannel, UnitaryChannel

_MAX_MATRIX_QUBITS = 4
_MAX_PAULI_QUBITS = 8
# A mixture of unitaries stays one if it is repeated, which questions about D can use.
_MOST_REPEATS = 16


class NoPowerError(Exception):
    """No channel is that power of the error."""


def scaled(error: ErrorChannel, factor: float, title: str) -> ErrorChannel:
    """The power of an error, or an error for the user that names its rule."""
    try:
        return power(error, factor)
    except NoPowerError:
        raise InvalidArgumentError(
            f"{title} has no power {factor:g}: no physical error is like it acting that often. Use "
            "a whole factor, or write the scaled rule yourself."
        ) from None


def power(error: ErrorChannel, factor: float) -> ErrorChannel:
    """The error to the power ``factor``."""
    width, is_whole = error.num_qubits, factor == int(factor)
    if factor == 1:
        return error
    if factor == 0 or not error.factors:
        return ErrorChannel(width, [])
    if error.is_pauli and all(
        channel.num_qubits <= _MAX_PAULI_QUBITS for channel, _ in error.paulis
    ):
        # Pauli channels commute, so each has its own power.
        return ErrorChannel(
            width, [Factor(_of_paulis(each, factor), on) for each, on in error.paulis]
        )
    first, positions = error.factors[0]
    if len(error.factors) == 1 and is_coherent(first):
        return ErrorChannel(width, [Factor(_of_unitary(first.unitaries[0], factor), positions)])
    if is_whole and (width > _MAX_MATRIX_QUBITS or (error.is_unitary and factor <= _MOST_REPEATS)):
        return ErrorChannel(width, error.factors * int(factor))
    if width > _MAX_MATRIX_QUBITS:
        raise NoPowerError
    return ErrorChannel.of(channel_of(matrix_power(error.transfer, factor)))


def is_coherent(channel: Channel) -> TypeGuard[UnitaryChannel]:
    """Whether the channel is one unitary that always acts."""
    return (
        isinstance(channel, UnitaryChannel)
        and len(channel.unitaries) == 1
        and not channels.rest(channel)
    )


def _of_paulis(channel: PauliChannel, factor: float) -> PauliChannel:
    losses = transfer.pauli_losses(channel.codes, channel.probabilities)
    if losses.max(initial=0) < 1:
        losses = -np.expm1(factor * np.log1p(-losses))
    elif factor == int(factor) or losses.max() < 1 + 1e-12:
        losses = 1 - np.where(np.abs(1 - losses) < 1e-12, 0, 1 - losses) ** factor
    else:
        raise NoPowerError
    table = -transfer.commutation_sums(losses) / len(losses)
    rounding = 1e-14 * losses.max(initial=0)
    if table[1:].min() < -rounding:
        raise NoPowerError
    return PauliChannel.from_table(np.where(table > rounding, table, 0.0))


def _of_unitary(unitary: np.ndarray, factor: float) -> Channel:
    diagonal, vectors = schur(unitary, output="complex")
    # Without the global phase, the angles are those of the smallest rotation.
    angles = np.angle(diagonal.diagonal() * np.exp(-1j * np.angle(unitary.trace())))
    matrix = vectors * np.exp(1j * factor * angles) @ vectors.conj().T
    return channels.unitary_mixture(matrix[None], np.ones(1))


def matrix_power(matrix: np.ndarray, factor: float) -> np.ndarray:
    """The principal power of a transfer matrix."""
    if factor == int(factor):
        return np.linalg.matrix_power(matrix, int(factor))
    found = fractional_matrix_power(matrix, factor)
    if not np.isfinite(found).all() or np.abs(found.imag).max() > 1e-9:
        raise NoPowerError
    return found.real


def channel_of(matrix: np.ndarray) -> Channel:
    """The channel with this transfer matrix."""
    operators = transfer.to_kraus(matrix)
    if operators is None:
        raise NoPowerError
    return channels.kraus_channel(operators)
