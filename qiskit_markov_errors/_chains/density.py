"""Outcomes and expectation values of narrow programs, from Aer's density matrix."""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit.circuit import Instruction, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import DensityMatrix, SparsePauliOp

from .._exceptions import MarkovError
from .._noise.channels import kraus_of
from .._program.program import Program

MAX_QUBITS = 12


def fits(program: Program) -> bool:
    """Whether this route applies."""
    small = program.num_qubits <= MAX_QUBITS and program.has_matrices
    return small and not program.is_state_dependent


def _noisy_circuit(program: Program) -> QuantumCircuit:
    from qiskit_aer.library import SetDensityMatrix

    circuit = QuantumCircuit(program.num_qubits)
    if program.start or program.faulty_start:
        circuit.append(SetDensityMatrix(DensityMatrix(program.start_vectors()[1])), circuit.qubits)
    for op in program.ops:
        if op.action is not None:
            circuit.append(UnitaryGate(op.action.matrix, check_input=False), op.qubits)
        # Kraus instructions, because Aer drops the errors of a model below 1e-8.
        for channel, positions in op.error.factors if op.error else ():
            kraus = Instruction("kraus", len(positions), 0, list(kraus_of(channel)))
            circuit.append(kraus, [op.qubits[position] for position in positions])
    return circuit


def _saved(circuit: QuantumCircuit, save: Instruction, qubits: list[int]) -> Any:
    from qiskit_aer import AerSimulator

    circuit.append(save, qubits)
    simulator = AerSimulator(method="density_matrix", enable_truncation=False, zero_threshold=0.0)
    result = simulator.run(circuit, shots=1).result()
    if not result.success:
        raise MarkovError(f"Aer could not run the density matrix: {result.status}")
    return result.data()[save.label]


def measured_distribution(program: Program) -> np.ndarray:
    """The distribution of the measured qubits, before readout error."""
    from qiskit_aer.library import SaveProbabilities

    qubits = [measurement.qubit for measurement in program.measurements]
    return np.maximum(_saved(_noisy_circuit(program), SaveProbabilities(len(qubits)), qubits), 0.0)


def expectation(program: Program, observable: SparsePauliOp) -> float:
    """The expectation of an observable on the active qubits."""
    from qiskit_aer.library import SaveExpectationValue

    qubits = list(range(program.num_qubits))
    return float(_saved(_noisy_circuit(program), SaveExpectationValue(observable), qubits))
