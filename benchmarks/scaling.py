"""The plugin's time against Qiskit's level 3, and what the state-aware objectives gain.

Usage: python benchmarks/scaling.py
"""

import warnings
from itertools import product
from statistics import geometric_mean

from analysis import timed
from circuits import brickwork, clifford_circuits
from qiskit import transpile
from qiskit.quantum_info import random_clifford
from qiskit.transpiler import CouplingMap
from qiskit_ibm_runtime.fake_provider import FakeTorino

import qiskit_markov_errors as qme


def times():
    options = {"target": FakeTorino().target, "optimization_level": 3, "seed_transpiler": 1}
    circuits = [("random Clifford, 20 qubits", random_clifford(20, seed=20).to_circuit())]
    circuits += [
        (f"brickwork, 50 qubits, depth {depth}", brickwork(50, depth)) for depth in (41, 123, 410)
    ]
    transpile(circuits[0][1], optimization_method="markov", **options)
    for name, circuit in circuits:
        theirs, plain = timed(lambda c=circuit: transpile(c, **options), 3)
        ours, _ = timed(lambda c=circuit: transpile(c, optimization_method="markov", **options), 1)
        print(
            f"| {name} | {plain.num_nonlocal_gates():,} | {ours:.1f} s | {theirs:.2f} s | "
            f"{ours / theirs:.0f} |",
            flush=True,
        )


def biased_noise():
    """Dephasing is ten times as likely as each other error."""
    noise = qme.NoiseSpec().add({"Z": 3e-4, "X": 3e-5, "Y": 3e-5}, ["sx", "x"])
    noise.add({"ZI": 3e-3, "IZ": 3e-3, "ZZ": 3e-4, "XI": 3e-4, "IX": 3e-4}, "cz")
    warnings.simplefilter("ignore", qme.ApproximationWarning)
    ratios = {"max_error": [], "failure": []}
    for (_, _, circuit), seed in product(clifford_circuits(), (1, 2, 3)):
        if circuit.num_qubits <= 15:
            measured = circuit if circuit.num_clbits else circuit.measure_all(inplace=False)
            line = CouplingMap.from_line(circuit.num_qubits)
            routed = transpile(
                measured,
                basis_gates=["cz", "rz", "sx", "x"],
                coupling_map=line,
                optimization_level=3,
                seed_transpiler=1,
            )
            blind = qme.CircuitChain(
                qme.anneal(routed, noise, objective="any_fault", seed=seed).circuit, noise
            )
            for objective, base in (
                ("max_error", blind.max_error_probability(0.1)),
                ("failure", blind.failure_probability()),
            ):
                if base:
                    ratios[objective].append(
                        qme.anneal(routed, noise, objective=objective, seed=seed).after / base
                    )
    for objective, values in ratios.items():
        print(
            f"{objective} against any_fault: {geometric_mean(values):.2f} over {len(values)} "
            f"runs, at worst {max(values):.2f}"
        )


if __name__ == "__main__":
    times()
    biased_noise()
