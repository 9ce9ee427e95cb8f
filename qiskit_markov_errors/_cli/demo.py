"""The whole job on two small circuits."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.synthesis import adder_ripple_c04
from qiskit.transpiler import CouplingMap
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

from .._annealing.anneal import anneal
from .._chains.circuit_chain import CircuitChain
from .._examples import deutsch_jozsa_circuit
from .._fitting.fit import fit_noise
from .._noise.spec import NoiseLike, NoiseSpec
from .._sampling.sampler import ExactSampler
from .._transpiler.pass_manager import generate_pass_manager
from .._validation.validate import validate_with_aer

_GATES = ["cz", "rz", "sx", "x"]
_ADDER_BITS = 3
_ORACLE_QUBITS = 6
_SHOTS = 10_000


def demo() -> int:
    """Optimise an adder and a Deutsch–Jozsa circuit, and return the exit status."""
    print("The first run compiles the kernels, so it is slower than later ones.\n", flush=True)
    _adder()
    return 0 if _deutsch_jozsa() else 1


def _adding(a: int, b: int) -> QuantumCircuit:
    adder = adder_ripple_c04(_ADDER_BITS, kind="half")
    circuit = QuantumCircuit(adder.num_qubits)
    for qubit in range(2 * _ADDER_BITS):
        if (a + (b << _ADDER_BITS)) >> qubit & 1:
            circuit.x(qubit)
    circuit.compose(adder, inplace=True)
    circuit.add_register(ClassicalRegister(_ADDER_BITS + 1, "sum"))
    circuit.measure(range(_ADDER_BITS, 2 * _ADDER_BITS + 1), circuit.clbits)
    return circuit


def _adder() -> None:
    print("1. Adding 5 and 6 on a made-up device: a line of 10 qubits with gate errors,")
    print(
        "   readout errors, and decay while qubits wait. Before is Qiskit's level 3.\n", flush=True
    )
    line = CouplingMap.from_line(10)
    backend = GenericBackendV2(10, _GATES, coupling_map=line, seed=1)
    noise, circuit = NoiseSpec.from_backend(backend, waiting="alap"), _adding(5, 6)
    before = transpile(circuit, backend, optimization_level=3, seed_transpiler=1)
    after = generate_pass_manager(backend, noise=noise, seed_transpiler=1).run(circuit)
    rows: dict[str, Callable[[CircuitChain], float]] = {
        "P[wrong answer]": CircuitChain.failure_probability,
        "P[the sum is 11]": lambda chain: chain.outcome_probability(f"{5 + 6:b}"),
    }
    _table([before, after], noise, rows)
    print("These are exact, without shots.\n", flush=True)
    _drift(after, noise)


def _drift(circuit: QuantumCircuit, calibrated: NoiseSpec) -> None:
    print(f"   Its two-qubit errors now double, and we learn that from {_SHOTS:,} shots.\n")
    drifted = calibrated + calibrated.without("one_qubit_gates", "readout", "relaxation")
    counts = ExactSampler(drifted, seed=1).run([circuit], shots=_SHOTS).result()[0]
    fitted = fit_noise([(circuit, counts)], calibrated, vary=["two_qubit_gates"]).noise
    print(f"{'noise':<18}{'P[wrong answer]':<18}p-value of the shots")
    for name, noise in {"calibrated": calibrated, "fitted": fitted, "true": drifted}.items():
        chain = CircuitChain(circuit, noise)
        print(f"{name:<18}{chain.failure_probability():<18.3f}{chain.compare(counts).p_value:.1g}")
    print(flush=True)


def _line_noise() -> NoiseModel:
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.001, 1), ["sx", "x"])
    model.add_all_qubit_readout_error(ReadoutError([[0.998, 0.002], [0.005, 0.995]]))
    for qubit in range(_ORACLE_QUBITS - 1):
        for pair in ([qubit, qubit + 1], [qubit + 1, qubit]):
            model.add_quantum_error(depolarizing_error(0.01 + 0.002 * qubit, 2), "cz", pair)
    return model


def _deutsch_jozsa() -> bool:
    print(f"2. Deutsch–Jozsa on a line of {_ORACLE_QUBITS} qubits, under an Aer NoiseModel. Before")
    print("   is Qiskit's level 1. D is the distance of a run from the ideal state.\n", flush=True)
    noise = _line_noise()
    before = transpile(
        deutsch_jozsa_circuit("balanced", _ORACLE_QUBITS - 1),
        basis_gates=_GATES,
        coupling_map=CouplingMap.from_line(_ORACLE_QUBITS),
        optimization_level=1,
        seed_transpiler=1,
    )
    rows: dict[str, Callable[[CircuitChain], float]] = {
        "P[wrong answer]": CircuitChain.failure_probability,
        "P[D > 0.1]": lambda chain: chain.error_probability(0.1),
        "P[max D > 0.1]": lambda chain: chain.max_error_probability(0.1),
    }
    chain = _table([before, anneal(before, noise, seed=1).circuit], noise, rows)[-1]
    print(f"What is left of the error:\n{chain.error_budget().by_gate()}\n", flush=True)
    report = validate_with_aer(chain, delta=0.1, shots=2000, seed=1)
    print(report)
    return report.agrees


def _table(
    circuits: Sequence[QuantumCircuit],
    noise: NoiseLike,
    rows: dict[str, Callable[[CircuitChain], float]],
) -> list[CircuitChain]:
    """Print each row for the circuit before and after, and return the two chains."""
    chains = [CircuitChain(circuit, noise) for circuit in circuits]
    values = {"two-qubit gates": [circuit.count_ops()["cz"] for circuit in circuits]}
    values |= {title: [ask(chain) for chain in chains] for title, ask in rows.items()}
    print(f"{'':<18}{'before':<12}after")
    for title, (before, after) in values.items():
        print(f"{title:<18}{before:<12.6g}{after:.6g}")
    print()
    return chains
