"""The time to transpile against Qiskit's level 3, dead edges, and the state-aware objectives.

Usage: python benchmarks/scaling.py
"""

import time
import warnings
from statistics import geometric_mean, median

from circuits import brickwork, clifford_circuits, rotation_brickwork
from mqt.bench import BenchmarkLevel, get_benchmark
from optimiser import fault_weight, fitted, header, indices, row
from qiskit import transpile
from qiskit.quantum_info import random_clifford
from qiskit.transpiler import CouplingMap
from qiskit_ibm_runtime.fake_provider import FakeTorino

import qiskit_markov_errors as qme


def timed(circuit, target, method=None):
    start = time.perf_counter()
    result = fitted(circuit, target, method=method)
    return time.perf_counter() - start, result


def mqt(name, width):
    return get_benchmark(name, BenchmarkLevel.ALG, width)


def times(target):
    circuits = {
        "random Clifford, 20 qubits": random_clifford(20, seed=20).to_circuit(),
        "qft, 24 qubits": mqt("qft", 24),
        "grover, 8 qubits": mqt("grover", 8),
        "Clifford brickwork, 50 qubits, depth 41": brickwork(50, 41),
        "Clifford brickwork, 50 qubits, depth 410": brickwork(50, 410),
        "brickwork with rotations, 50 qubits, depth 41": rotation_brickwork(50, 41),
        "brickwork with rotations, 50 qubits, depth 410": rotation_brickwork(50, 410),
        "cdkm_ripple_carry_adder, 100 qubits": mqt("cdkm_ripple_carry_adder", 100),
    }
    # This loads the kernels.
    fitted(mqt("qft", 5), target, method="markov")
    header("Circuit", "Two-qubit gates", "plugin", "Level 3", "Ratio", "Fault weight")
    for name, circuit in circuits.items():
        runs = [timed(circuit, target) for _ in range(3)]
        theirs, plain = median(seconds for seconds, _ in runs), runs[0][1]
        seconds, ours = timed(circuit, target, "markov")
        weight = fault_weight(ours, target) / fault_weight(plain, target)
        gates = f"{plain.num_nonlocal_gates():,}"
        row(name, gates, f"{seconds:.1f} s", f"{theirs:.2f} s", round(seconds / theirs), weight)


def dead_edges(target):
    circuit = mqt("vbe_ripple_carry_adder", 64)
    results = {
        "level 3": fitted(circuit, target),
        "plugin": fitted(circuit, target, method="markov"),
        "`generate_pass_manager`": qme.generate_pass_manager(target, seed_transpiler=1).run(
            circuit
        ),
    }
    header("vbe_ripple_carry_adder, 64 qubits", "Gates on dead edges", "Fault weight")
    for name, result in results.items():
        errors = [target["cz"][indices(result, i)].error for i in result.get_instructions("cz")]
        row(name, errors.count(1), fault_weight(result, target))


def biased_noise():
    """Dephasing is ten times as likely as each other error."""
    noise = qme.NoiseSpec().add({"Z": 3e-4, "X": 3e-5, "Y": 3e-5}, ["sx", "x"])
    noise.add({"ZI": 3e-3, "IZ": 3e-3, "ZZ": 3e-4, "XI": 3e-4, "IX": 3e-4}, "cz")
    warnings.simplefilter("ignore", qme.ApproximationWarning)
    ratios = {"max_error": [], "failure": []}
    for seed, (_, _, circuit) in enumerate(clifford_circuits()):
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
    header("Objective, against `any_fault`", "Circuits", "Geometric mean", "Worst")
    for objective, values in ratios.items():
        row(objective, len(values), geometric_mean(values), max(values))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".* on dead edges")
    warnings.filterwarnings("ignore", "The failure probability")
    torino = FakeTorino().target
    times(torino)
    dead_edges(torino)
    biased_noise()
