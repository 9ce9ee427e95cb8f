"""A program rewritten with Clifford gates only.

Its errors are conjugated through the non-Clifford rotations that are left over at their place.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._algebra import matrices
from .._algebra.actions import EXACT
from .._noise import channels
from .._noise.channels import ErrorChannel, Mixture, PauliChannel
from .program import Op, Program
from .start import pauli_between
from .stray_angles import StrayAngles

_MAX_TURNED_QUBITS = 4


class Origin(NamedTuple):
    """A channel as the user gave it: on some positions among the qubits of an instruction."""

    qubits: tuple[int, ...]
    channel: Mixture
    positions: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class CliffordForm:
    """A Clifford program from a stabilizer state with the same distances as the original.

    The original's state is this one's followed by ``leftovers``, a unitary for some of the qubits.
    """

    program: Program
    leftovers: dict[int, np.ndarray] = field(default_factory=dict)
    measures_paulis: bool = True
    deviation: float = 0.0
    """How much was rounded away, in all."""
    origins: dict[ErrorChannel, Origin] = field(default_factory=dict)
    """Where each error that passed a leftover came from."""

    @property
    def rounded(self) -> bool:
        """Whether more was rounded away than arithmetic leaves."""
        return self.deviation > EXACT

    @property
    def is_clifford(self) -> bool:
        """Whether the original is a Clifford circuit, but for phases just before measurements."""
        measured = {op.qubits[0] for op, _ in self.program.measurements.values()}
        return self.measures_paulis and measured.issuperset(self.leftovers)

    @cached_property
    def keeps_channels(self) -> bool:
        """Whether the turned errors equal their twirls on average, as depolarizing ones do."""
        for error in (error for error in self.origins if not error.is_pauli):
            for channel, _ in error.mixtures:
                amplitudes = matrices.pauli_coefficients(channel.unitaries)
                process = amplitudes.T * channel.probabilities @ amplitudes.conj()
                coherences = np.abs(process - np.diag(process.diagonal())).max()
                if coherences > (1e-4 if self.rounded else 1e-8) * channel.probabilities.sum():
                    return False
        return True


def clifford_form(program: Program, allow_rounding: bool) -> CliffordForm | None:
    """The Clifford form of a program, or ``None`` if it has none."""
    if program.parameters or program.is_state_dependent or program.has_resets:
        return None
    if any(b.state.preparation is None for b in program.start):
        return None
    if program.faulty_start is not None:
        codes = pauli_between(program.start, program.faulty_start, program.num_qubits)
        if codes is None:
            return None
        program = program.with_pauli_start(codes)
    if program.has_clifford_gates:
        return CliffordForm(program, deviation=program.clifford_deviation)
    rounded = _recovered(program, StrayAngles(allow_rounding))
    if rounded is not None and rounded.rounded and not rounded.is_clifford:
        # Rounding is only worth an approximation if it ends in a Clifford circuit.
        return _recovered(program, StrayAngles(allow_rounding=False))
    return rounded


def _recovered(program: Program, strays: StrayAngles) -> CliffordForm | None:
    ops: list[Op] = []
    origins, measures_paulis = {}, True
    for op in program.ops:
        if op.measurement:
            gates = strays.align(op.qubits[0])
            measures_paulis &= gates is not None
            ops += [Op(action, on, None, op.time, None, "leftover") for action, on in gates or ()]
            ops.append(op)
            continue
        gates = strays.absorb(op.action, op.qubits) if op.action else []
        if gates is None:
            return None
        ops += [op._replace(action=action, qubits=on, error=None) for action, on in gates]
        if op.error is None:
            continue
        if strays.is_clear(op.qubits):
            ops.append(op._replace(action=None))
            continue
        for channel, positions in op.error.draws:
            origin = Origin(op.qubits, channel, positions)
            qubits = tuple(op.qubits[position] for position in positions)
            support = strays.support(qubits)
            if not strays.is_clear(qubits):
                if len(support) > _MAX_TURNED_QUBITS:
                    return None
                channel = _turned(channel, strays.matrix(support), strays.resolution)
            error = ErrorChannel.of(channel)
            origins[error] = origin
            ops.append(op._replace(action=None, qubits=support, error=error))
    if any(len(on) > 1 for _, on in strays.blocks.values()):
        return None
    return CliffordForm(
        replace(program, ops=ops),
        {qubit: leftover for qubit, (leftover, _) in strays.blocks.items()},
        measures_paulis,
        strays.deviation,
        origins,
    )


def _turned(channel: Mixture, leftover: np.ndarray, tolerance: float) -> Mixture:
    """The channel, which acts on the leftover's first qubits, moved to before the leftover."""
    size = 2**channel.num_qubits
    padded = (channel.unitaries @ leftover.reshape(-1, 1, size, len(leftover))).transpose(
        1, 0, 2, 3
    )
    moved = leftover.conj().T @ padded.reshape(-1, *leftover.shape)
    amplitudes = matrices.pauli_coefficients(moved)
    # A small amplitude is rounding if the error was a Pauli. Otherwise it may be meant.
    amplitudes[np.abs(amplitudes) <= (tolerance if isinstance(channel, PauliChannel) else 0)] = 0
    amplitudes /= np.linalg.norm(amplitudes, axis=1, keepdims=True)
    basis = matrices.pauli_basis(matrices.qubit_count(len(leftover)))
    return channels.unitary_mixture(np.tensordot(amplitudes, basis, 1), channel.probabilities)
