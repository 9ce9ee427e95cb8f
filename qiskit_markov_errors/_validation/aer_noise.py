"""The user's own errors, in the form that one of Aer's methods can run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import Delay, Instruction
from qiskit.quantum_info import Chi, pauli_basis
from qiskit_aer.noise import NoiseModel, QuantumError, RelaxationNoisePass, pauli_error

from .. import _private_api
from .._noise.channels import ErrorChannel
from .._noise.errors import as_error, channel_to_aer, error_to_aer

Placed = tuple[Instruction, Sequence[int]]
_PAULI_NAMES = {"id", "x", "y", "z", "pauli"}


class AerNoise:
    """Hands errors to Aer.

    With ``twirl``, errors with Kraus or reset terms are twirled by Qiskit. Even an unused one would
    change the trajectories of all errors in Aer. The stabilizer method takes nothing but Paulis.
    """

    def __init__(self, twirl: bool, only_paulis: bool) -> None:
        self._twirl, self._only_paulis = twirl, only_paulis
        self._instructions: dict[ErrorChannel, list[Placed]] = {}

    @property
    def keeps_errors(self) -> bool:
        """Whether every error goes to Aer as it is."""
        return not (self._twirl or self._only_paulis)

    def _usable(self, error: Any) -> Any:
        """An Aer error or a ``kraus`` instruction itself, or else its twirl."""
        if self.keeps_errors:
            return error
        names = set()
        if isinstance(error, Instruction):
            names = {"kraus"}
        elif isinstance(error, QuantumError):
            names = {instruction.name for circuit in error.circuits for instruction in circuit.data}
        if names <= _PAULI_NAMES or not (self._only_paulis or names & {"kraus", "reset"}):
            return error
        if not self._only_paulis:
            # Kraus operators may be multiples of unitaries, which need no twirl.
            channel = error if isinstance(error, QuantumError) else QuantumError(error)
            converted = as_error(channel, "An error")
            if not converted.as_unitary.is_pauli:
                return error_to_aer(
                    ErrorChannel(converted.num_qubits, converted.as_unitary.factors)
                )
        chances = Chi(error).data.diagonal().real.clip(0)
        labels = pauli_basis(error.num_qubits).to_labels()
        return pauli_error(list(zip(labels, chances / chances.sum())))

    def instructions(self, error: ErrorChannel) -> list[Placed]:
        """An error as instructions for a circuit, on positions among its qubits."""
        if error not in self._instructions:
            found: list[tuple[Any, Sequence[int]]] = []
            if error.source is not None:
                found = [(self._usable(error.source), range(error.num_qubits))]
            elif error.parts:
                for part, on in error.parts:
                    pieces = self.instructions(part)
                    found += [(piece, [on[q] for q in qubits]) for piece, qubits in pieces]
            else:
                factors = error.factors if self.keeps_errors else error.mixtures
                found = [(channel_to_aer(channel), on) for channel, on in factors]
            self._instructions[error] = [(_as_instruction(item), on) for item, on in found]
        return self._instructions[error]

    def model_on(self, model: NoiseModel, wires: Mapping[int, int]) -> NoiseModel:
        """All of a model's rules for some qubits, each of which moves to its wire."""
        result = NoiseModel()
        for key, qubits, error in _private_api.quantum_errors(model):
            if qubits is None:
                result.add_all_qubit_quantum_error(self._usable(error), key, warnings=False)
            elif wires.keys() >= set(qubits):
                on = [wires[qubit] for qubit in qubits]
                result.add_quantum_error(self._usable(error), key, on, warnings=False)
        for qubits, error in _private_api.readout_errors(model):
            if qubits is None:
                result.add_all_qubit_readout_error(error, warnings=False)
            elif wires.keys() >= set(qubits):
                result.add_readout_error(error, [wires[qubit] for qubit in qubits], warnings=False)
        if self.keeps_errors:
            order = sorted(wires, key=wires.__getitem__)
            for noise_pass in _private_api.noise_passes(model):
                known = _private_api.relaxation_pass(noise_pass)
                t1, t2, excited = (np.asarray(values)[order].tolist() for values in known[:3])
                moved = RelaxationNoisePass(t1, t2, known.dt, Delay, excited)
                _private_api.noise_passes(result).append(moved)
        return result


def _as_instruction(error: Any) -> Instruction:
    return error if isinstance(error, Instruction) else error.to_instruction()
