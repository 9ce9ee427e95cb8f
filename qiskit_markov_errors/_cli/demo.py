"""The whole job on one small circuit."""

from __future__ import annotations

from qiskit import transpile
from qiskit.transpiler import CouplingMap
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

from .._annealing.anneal import anneal
from .._chains.circuit_chain import CircuitChain
from .._examples import deutsch_jozsa_circuit
from .._validation.validate import validate_with_aer

_QUBITS = 6


def _line_noise() -> NoiseModel:
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.001, 1), ["sx", "x"])
    model.add_all_qubit_readout_error(ReadoutError([[0.998, 0.002], [0.005, 0.995]]))
    for qubit in range(_QUBITS - 1):
        for pair in ([qubit, qubit + 1], [qubit + 1, qubit]):
            model.add_quantum_error(depolarizing_error(0.01 + 0.002 * qubit, 2), "cz", pair)
    return model


def demo() -> int:
    """Analyse, anneal and validate a Deutsch–Jozsa circuit, and return the exit status."""
    print(f"Deutsch–Jozsa on a noisy line of {_QUBITS} qubits, transpiled by Qiskit.")
    print("The first run compiles the kernels, which takes about half a minute.\n", flush=True)
    noise = _line_noise()
    circuit = transpile(
        deutsch_jozsa_circuit("balanced", _QUBITS - 1),
        basis_gates=["cz", "rz", "sx", "x"],
        coupling_map=CouplingMap.from_line(_QUBITS),
        optimization_level=1,
        seed_transpiler=1,
    )
    better = anneal(circuit, noise, seed=1).circuit
    chains = [CircuitChain(c, noise) for c in (circuit, better)]
    rows = {
        "two-qubit gates": [c.count_ops()["cz"] for c in (circuit, better)],
        "P[wrong answer]": [chain.failure_probability() for chain in chains],
        "P[D > 0.1]": [chain.error_probability(0.1) for chain in chains],
        "P[max D > 0.1]": [chain.max_error_probability(0.1) for chain in chains],
    }
    print(f"{'':<18}{'before':<12}after")
    for title, (before, after) in rows.items():
        print(f"{title:<18}{before:<12.6g}{after:.6g}")
    print(f"\nWhat is left of the error:\n{chains[1].error_budget().by_gate()}\n", flush=True)
    report = validate_with_aer(chains[1], delta=0.1, shots=2000, seed=1)
    print(report)
    return 0 if report.agrees else 1
