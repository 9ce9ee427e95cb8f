"""Circuits and noise models for Aer, on the active qubits, holding the user's own errors."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, Delay, Instruction, QuantumCircuit
from qiskit.circuit.library import RZGate, UnitaryGate
from qiskit.quantum_info import Chi, Statevector, pauli_basis
from qiskit_aer import AerSimulator
from qiskit_aer.library import SetStatevector
from qiskit_aer.noise import (
    NoiseModel,
    QuantumError,
    ReadoutError,
    RelaxationNoisePass,
    pauli_error,
)

from .. import _private_api
from .._algebra.actions import Action
from .._exceptions import MarkovError
from .._noise.channels import Error
from .._noise.errors import as_error, channel_to_aer, error_to_aer
from .._program.program import Op, Program

# No noise model has a rule for this label.
_QUIET = "markov-errors-noiseless"
_PAULI_NAMES = {"id", "x", "y", "z", "pauli"}
Placed = tuple[Instruction, Sequence[int]]


class AerCircuits:
    """Builds what Aer runs for a program.

    With the user's ``model``, their instructions go to Aer as they are and Aer finds their noise.
    Any other noise goes inside the circuit. With ``unitary``, errors with Kraus or reset terms
    are twirled by Qiskit, because one of them changes the trajectories of all errors in Aer.
    """

    def __init__(
        self,
        program: Program,
        method: str,
        unitary: bool = True,
        circuit: QuantumCircuit | None = None,
        model: NoiseModel | None = None,
    ) -> None:
        self.program = program
        self.method = method
        self._unitary = unitary
        self._circuit = circuit
        self._model = model
        self._place = {qubit: i for i, qubit in enumerate(program.active)}
        self._errors: dict[Error, list[Placed]] = {}
        self._gates: dict[Action, list[Placed]] = {}
        self._keys = {"measure"}
        self._native = set(AerSimulator(method=method).configuration().basis_gates) | {"reset"}

    def _suitable(self, error: Any, converted: Error) -> Any:
        """The error itself, if this run can use it."""
        names = {"kraus"} if isinstance(error, Instruction) else set()
        if isinstance(error, QuantumError):
            names = {instruction.name for circuit in error.circuits for instruction in circuit.data}
        unusable = (
            names - _PAULI_NAMES if self.method == "stabilizer" else names & {"kraus", "reset"}
        )
        if not (unusable and self._unitary):
            return error
        if not converted.as_unitary.is_pauli:
            return error_to_aer(Error(converted.num_qubits, converted.as_unitary.factors))
        chances = Chi(error).data.diagonal().real.clip(0)
        return pauli_error(
            list(zip(pauli_basis(converted.num_qubits).to_labels(), chances / chances.sum()))
        )

    def _noise(self, error: Error) -> list[Placed]:
        if error not in self._errors:
            found: list[tuple[Any, Sequence[int]]]
            if error.source is not None:
                found = [(self._suitable(error.source, error), range(error.num_qubits))]
            elif error.parts:
                found = [
                    (item, [on[q] for q in qubits])
                    for part, on in error.parts
                    for item, qubits in self._noise(part)
                ]
            else:
                found = [
                    (channel_to_aer(c), on)
                    for c, on in (error.mixtures if self._unitary else error.factors)
                ]
            self._errors[error] = [
                (e if isinstance(e, Instruction) else e.to_instruction(), on) for e, on in found
            ]
        return self._errors[error]

    def _gate(self, action: Action) -> list[Placed]:
        """A gate that attracts no noise."""
        if action not in self._gates:
            if self.method == "stabilizer":
                pieces = action.clifford.to_circuit()
                self._gates[action] = [
                    (
                        i.operation.base_class(label=_QUIET),
                        [pieces.find_bit(q).index for q in i.qubits],
                    )
                    for i in pieces.data
                ]
            else:
                gate = UnitaryGate(action.matrix, label=_QUIET, check_input=False)
                self._gates[action] = [(gate, range(gate.num_qubits))]
        return self._gates[action]

    def spelled_out(self, op: Op) -> Iterator[Placed]:
        """An operation as a noiseless gate and its errors."""
        pieces = (self._gate(op.action) if op.action else []) + (
            self._noise(op.error) if op.error else []
        )
        return ((piece, [op.qubits[q] for q in on]) for piece, on in pieces)

    def _as_given(self, index: int | None) -> Placed | None:
        """The user's instruction, if Aer can run it and find its noise."""
        if self._model is None or self._circuit is None or index is None:
            return None
        instruction = self._circuit.data[index]
        operation, name = instruction.operation, instruction.name.split("_o")[0]
        known = instruction.is_standard_gate() or name in ("unitary", "pauli", "reset", "delay")
        relaxes = name == "delay" and self._unitary and _private_api.noise_passes(self._model)
        qubits = [
            self._place.get(self._circuit.find_bit(qubit).index, -1) for qubit in instruction.qubits
        ]
        if not known or name not in self._native or relaxes or -1 in qubits:
            return None
        if name == "rz" and self.method == "stabilizer":
            operation = RZGate(
                round(2 * float(operation.params[0]) / math.pi) * math.pi / 2, label=operation.label
            )
        self._keys.update(
            [operation.label, name, "x", *(operation.params if name == "pauli" else ())]
        )
        return operation, qubits

    def steps(self) -> Iterator[tuple[int, list[Placed], list[Op]]]:
        """The instructions and the operations of each time from 0 on."""
        program, blocks = self.program, self.program.faulty_start
        blocks = program.start if blocks is None else blocks
        placed: list[list[Placed]] = [[] for _ in range(program.num_steps + 1)]
        if blocks and self.method == "stabilizer":
            for block in blocks:
                placed[0] += self.spelled_out(
                    Op(block.state.preparation, block.qubits, None, 0, None, "")
                )
        elif blocks:
            placed[0].append(
                (SetStatevector(Statevector(program.start_vectors()[1])), range(program.num_qubits))
            )
        ops: list[list[Op]] = [[] for _ in placed]
        for (time, index), members in groupby(program.ops, key=lambda op: (op.time, op.index)):
            group = list(members)
            ops[time] += group
            given = self._as_given(index)
            placed[time] += (
                [given] if given else [piece for op in group for piece in self.spelled_out(op)]
            )
        return zip(range(len(placed)), placed, ops)

    def empty(self, num_clbits: int = 0) -> QuantumCircuit:
        """A circuit to fill."""
        return QuantumCircuit(self.program.num_qubits, num_clbits)

    def noise_model(self) -> NoiseModel | None:
        """The rules that the instructions given out so far can match, on the active qubits."""
        result = NoiseModel()
        if self._model is None:
            for measurement in self.program.measurements:
                (up, down), on = measurement.readout, [measurement.qubit]
                result.add_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]), on)
                if measurement.error is not None:
                    error = self._suitable(error_to_aer(measurement.error), measurement.error)
                    result.add_quantum_error(error, "measure", on)
            return result
        for key, qubits, error in _private_api.quantum_errors(self._model):
            if key in self._keys and self._place.keys() >= set(qubits or ()):
                error = self._suitable(error, as_error(error, key))
                if qubits is None:
                    result.add_all_qubit_quantum_error(error, key, warnings=False)
                else:
                    result.add_quantum_error(
                        error, key, [self._place[q] for q in qubits], warnings=False
                    )
        for qubits, error in _private_api.readout_errors(self._model):
            if qubits is None:
                result.add_all_qubit_readout_error(error, warnings=False)
            elif self._place.keys() >= set(qubits):
                result.add_readout_error(error, [self._place[q] for q in qubits], warnings=False)
        for noise_pass in [] if self._unitary else _private_api.noise_passes(self._model):
            known, active = _private_api.relaxation_pass(noise_pass), self.program.active
            t1, t2, excited = (np.asarray(values)[active].tolist() for values in known[:3])
            _private_api.noise_passes(result).append(
                RelaxationNoisePass(t1, t2, known.dt, Delay, excited)
            )
        return result

    def run(self, circuits: Any, shots: int, rng: np.random.Generator) -> Any:
        """Run one job. Shot i takes the job's seed plus i, so seeds are drawn far apart."""
        simulator = AerSimulator(
            method=self.method,
            noise_model=self.noise_model(),
            enable_truncation=False,
            zero_threshold=0.0,
        )
        result = simulator.run(
            circuits, shots=shots, seed_simulator=int(rng.integers(2**62))
        ).result()
        if not result.success:
            raise MarkovError(f"Aer could not run the circuit: {result.status}")
        return result


def extend(circuit: QuantumCircuit, pieces: Any) -> None:
    """Append instructions that are known to fit."""
    qubits = circuit.qubits
    circuit.data.extend(CircuitInstruction(piece, [qubits[q] for q in on]) for piece, on in pieces)
