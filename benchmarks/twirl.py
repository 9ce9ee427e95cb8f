"""How far the twirl of device noise moves the failure probability from Aer's density matrix.

Usage: python benchmarks/twirl.py
"""

import warnings

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import random_clifford
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime.fake_provider import FakeManilaV2, FakeSherbrooke, FakeTorino

import qiskit_markov_errors as qme


def circuits():
    ghz, mirror = QuantumCircuit(5), random_clifford(4, seed=1).to_circuit()
    ghz.h(0)
    ghz.cx(range(4), range(1, 5))
    inverse = mirror.inverse()
    mirror.barrier()
    yield from (c.measure_all(inplace=False) for c in (ghz, mirror.compose(inverse)))
    yield qme.deutsch_jozsa_circuit("balanced", 4)


def aer_failure(circuit, model, target, active):
    """From the density matrix just before the measurements, and the readout errors."""
    bare, measured = circuit.copy_empty_like(), []
    for instruction in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
        if instruction.name == "measure":
            measured += qubits
        elif set(qubits) <= set(active) - set(measured):
            bare.append(instruction)
    bare.save_probabilities(measured)
    noisy, ideal = (
        AerSimulator(method="density_matrix", noise_model=m)
        .run(bare, shots=1)
        .result()
        .data()["probabilities"]
        for m in (model, None)
    )
    confusion = np.ones((1, 1))
    for qubit in measured:
        flip = target["measure"][qubit,].error
        confusion = np.kron([[1 - flip, flip], [flip, 1 - flip]], confusion)
    return (confusion @ noisy)[ideal < 1e-10].sum()


def main():
    warnings.simplefilter("ignore", qme.ApproximationWarning)
    for backend in (FakeManilaV2(), FakeTorino(), FakeSherbrooke()):
        model, cells = NoiseModel.from_backend(backend), []
        for scheduling in (None, "alap"):
            shifts = []
            for circuit in circuits():
                fitted = transpile(
                    circuit, backend, seed_transpiler=1, scheduling_method=scheduling
                )
                # With no work allowed, the chain twirls as it does where it cannot contract.
                chain = qme.CircuitChain(fitted, model, max_work=1)
                exact = aer_failure(fitted, model, backend.target, chain.active_qubits)
                shifts.append((chain.failure_probability() - exact, exact))
            shift, exact = max(shifts, key=lambda pair: abs(pair[0] / pair[1]))
            cells.append(f"{shift:+.1e} on {exact:.3f} ({shift / exact:+.1%})")
        print(f"| {backend.name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
