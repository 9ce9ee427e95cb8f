"""Time exact answers for any gates and noise against Aer and pauli-prop, in the same run.

Usage: python benchmarks/contraction.py [speed] [coverage]
"""

import functools
import math
import sys
import time
import warnings

import numpy as np
import rustworkx
from circuits import rotation_brickwork
from measuring import HEADER, report, timed
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import library
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer import AerSimulator
from qiskit_aer.noise import (
    NoiseModel,
    PauliLindbladError,
    depolarizing_error,
    thermal_relaxation_error,
)
from qiskit_aer.primitives import EstimatorV2
from qiskit_ibm_runtime.fake_provider import FakeKyiv, FakeTorino

import qiskit_markov_errors as qme
from qiskit_markov_errors._algebra.actions import standard_action
from qiskit_markov_errors._noise import errors

# Names in the mqt.bench package, and the widths at which each is tried.
PUBLIC = {
    "ae": (10, 20),
    "bv": (20, 60),
    "cdkm_ripple_carry_adder": (20, 64),
    "dj": (20, 60),
    "draper_qft_adder": (10, 20),
    "ghz": (20, 100),
    "graphstate": (20, 60),
    "grover": (6,),
    "hhl": (10,),
    "hrs_cumulative_multiplier": (13,),
    "modular_adder": (20, 40),
    "qaoa": (10, 20),
    "qft": (10, 20),
    "qnn": (20, 60),
    "qpeexact": (10, 20),
    "qwalk": (6,),
    "vbe_ripple_carry_adder": (19, 61),
    "vqe_real_amp": (20, 60),
    "vqe_su2": (20, 60),
    "wstate": (20, 60),
}


def cold(work, repeats=3):
    """``timed``, with every gate and error converted anew each time."""

    def again():
        errors._converted.clear()
        standard_action.cache_clear()
        return work()

    return timed(again, repeats)


def routed(circuit, device):
    return transpile(circuit, device, optimization_level=3, seed_transpiler=1)


def with_input(gates, flipped, spread=()):
    circuit = QuantumCircuit(gates.num_qubits)
    circuit.x(flipped)
    for qubit in spread:
        circuit.h(qubit)
    circuit.compose(gates, inplace=True)
    circuit.measure_all()
    return circuit


def adder(bits):
    return with_input(library.CDKMRippleCarryAdder(bits), range(1, 2 * bits + 1, 3))


def relaxing_model():
    model, relaxation = NoiseModel(), thermal_relaxation_error(100, 80, 0.2)
    model.add_all_qubit_quantum_error(relaxation, ["rx", "ry", "sx", "h", "s"])
    pair = depolarizing_error(3e-3, 2).compose(relaxation.tensor(relaxation))
    model.add_all_qubit_quantum_error(pair, ["cx", "cz"])
    return model


def all_outcomes(title, circuit, device, model):
    ours, found = cold(lambda: qme.CircuitChain(circuit, model).outcome_probabilities())
    final = {i.clbits[0]: i.qubits[0] for i in circuit.data if i.name == "measure"}
    qubits = [circuit.find_bit(final[clbit]).index for clbit in circuit.clbits]
    bare = circuit.remove_final_measurements(inplace=False)
    bare.save_probabilities(qubits)
    simulator = AerSimulator(method="density_matrix", noise_model=model)
    theirs, result = timed(lambda: simulator.run(bare, shots=1).result(), 1)
    expected = result.data()["probabilities"]
    for bit, qubit in enumerate(qubits):
        flip = device.target["measure"][qubit,].error
        expected = (1 - flip) * expected + flip * expected[np.arange(len(expected)) ^ 1 << bit]
    difference = max(abs(expected[int(key, 2)] - value) for key, value in found.items())
    note = f"{circuit.count_ops()['cz']} CZ; differs by {difference:.0e}"
    report(f"All outcomes, {title}; Aer's density matrix", ours, theirs, note)


def failures(device, model):
    circuit = routed(adder(8), device)
    # Aer's default, the state vector, is slower still.
    simulator = AerSimulator(method="matrix_product_state", noise_model=model, seed_simulator=1)
    theirs, _ = timed(lambda: simulator.run(circuit, shots=100).result(), 1)
    for bits in (8, 13, 31):
        wider = routed(adder(bits), device)
        ours, value = cold(lambda wider=wider: qme.CircuitChain(wider, model).failure_probability())
        title = f"Failure, adder on {2 * bits + 2} qubits; 100 shots of Aer on the 18-qubit adder"
        report(title, ours, theirs, f"{wider.count_ops()['cz']} CZ; {value:.4f}")


@functools.cache
def kyiv_edges():
    """The 144 edges of ibm_kyiv, in three matchings."""
    graph = FakeKyiv().coupling_map.graph.to_undirected(multigraph=False)
    colours = rustworkx.graph_bipartite_edge_color(graph)
    return [graph.get_edge_endpoints_by_index(edge) for edge in sorted(colours, key=colours.get)]


def kicked_ising(angle):
    circuit = QuantumCircuit(127)
    for _ in range(5):
        circuit.rx(angle, range(127))
        for pair in kyiv_edges():
            circuit.rzz(-np.pi / 2, *pair)
    return circuit


def z_of(qubit, width=127):
    return SparsePauliOp.from_sparse_list([("Z", [qubit], 1)], width)


def public_circuits(device):
    from mqt.bench import BenchmarkLevel, get_benchmark

    for name, widths in PUBLIC.items():
        for width in widths:
            circuit = get_benchmark(name, BenchmarkLevel.ALG, width)
            if not circuit.num_clbits:
                circuit.measure_all()
            yield f"{name}-{width}", routed(circuit, device)


def magnetisation():
    from pauli_prop import propagate_through_circuit

    labels = [a + b for a in "IXYZ" for b in "IXYZ"][1:]
    error = PauliLindbladError(labels, [-np.log(0.99) / 16] * 15)
    circuit, inline, model = kicked_ising(np.pi / 4), QuantumCircuit(127), NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.01, 2), "rzz")
    for instruction in circuit.data:
        inline.append(instruction)
        if instruction.name == "rzz":
            inline.append(error, instruction.qubits)
    observable = z_of(62)
    ours, value = cold(lambda: qme.CircuitChain(circuit, model).expectation_value(observable))

    def propagated(terms):
        operator, _ = propagate_through_circuit(observable, inline, terms, 1e-12, "h")
        return operator.coeffs[~operator.paulis.x.any(axis=1)].real.sum()

    # A small budget can be right by luck, so go down only until the first that is wrong.
    theirs, note = math.nan, "no budget gives four digits"
    for terms in (10**6, 3 * 10**5, 10**5, 3 * 10**4):
        seconds, estimate = timed(lambda terms=terms: propagated(terms), 1)
        if abs(estimate - value) > 5e-5:
            break
        theirs, note = seconds, f"{value:.6f} against {estimate:.6f} with {terms:,} terms"
    report("⟨Z₆₂⟩, kicked Ising on 127 qubits, 5 steps; pauli-prop", ours, theirs, note)


def growth():
    model, times, values = relaxing_model(), [], []
    for width in (100, 1000):
        circuit = rotation_brickwork(width, 4)
        circuit.measure_all()
        (key,) = (
            qme.ExactSampler(model, seed=1)
            .run([circuit], shots=1)
            .result()[0]
            .data.meas.get_counts()
        )

        def one_outcome(circuit=circuit, key=key):
            return qme.CircuitChain(circuit, model).outcome_probability(key)

        seconds, value = cold(one_outcome)
        assert value > 0
        times.append(seconds)
        values.append(f"{value:.2g}")
    title = "A sampled outcome of a chain of 1,000 qubits; the same on 100"
    report(title, times[1], times[0], " and ".join(values[::-1]))


def sweeps():
    model, times = relaxing_model(), []
    for width in (10, 100):
        ansatz = library.efficient_su2(width, reps=2, entanglement="pairwise")
        terms = [("ZZ", [q, q + 1], 1) for q in range(width - 1)]
        terms += [("X", [q], 0.5) for q in range(width)]
        values = np.random.default_rng(1).uniform(0, 6, (100, ansatz.num_parameters))
        pub = (ansatz, SparsePauliOp.from_sparse_list(terms, width), values)
        ours, result = cold(lambda pub=pub: qme.ExactEstimator(model).run([pub]).result())
        times.append(ours)
        if width == 10:
            options = {"backend_options": {"noise_model": model, "method": "density_matrix"}}
            aer = EstimatorV2(options=options)
            theirs, peer = timed(lambda aer=aer, pub=pub: aer.run([pub]).result(), 1)
            note = f"differs by {abs(peer[0].data.evs - result[0].data.evs).max():.0e}"
            report("Sweep of 100 values on 10 qubits; Aer's Estimator", ours, theirs, note)
    report("The same sweep on 100 qubits; ours on 10", times[1], times[0])


def speed(device, model):
    print(HEADER)
    fourier = with_input(library.QFTGate(11).definition, [0, 3], [5])
    all_outcomes("QFT on 11 qubits", routed(fourier, device), device, model)
    all_outcomes("adder on 12 qubits", routed(adder(5), device), device, model)
    failures(device, model)
    magnetisation()
    growth()
    sweeps()


def coverage(device, noise):
    questions = {
        "One outcome": lambda chain, bits: chain.outcome_probability("0" * bits),
        "Failure": lambda chain, _: chain.failure_probability(),
        "Fidelity": lambda chain, _: chain.fidelity(),
    }
    answered, refused = ({question: {} for question in questions} for _ in range(2))
    warnings.filterwarnings("ignore", ".*(outcomes? (is|are) possible|waiting)", UserWarning)
    for name, circuit in public_circuits(device):
        for question, ask in questions.items():
            start, record = time.perf_counter(), answered
            try:
                chain = qme.CircuitChain(circuit, noise, twirl=False, max_work=2e11)
                assert 0 <= ask(chain, circuit.num_clbits) <= 1
            except qme.ChainTooLargeError:
                record = refused
            record[question][name] = time.perf_counter() - start
    print("\n| Question | Exact | Median time | Slowest | Slowest refusal | Refused |")
    print("|---|---|---|---|---|---|")
    for question in questions:
        times, others = list(answered[question].values()), refused[question]
        print(
            f"| {question} | {len(times)} of {len(times) + len(others)} | {np.median(times):.2f} s "
            f"| {max(times):.0f} s | {max(others.values(), default=0):.1f} s "
            f"| {', '.join(others)} |",
            flush=True,
        )


def main():
    warnings.simplefilter("ignore", DeprecationWarning)
    warnings.filterwarnings("ignore", "The failure probability")
    device = FakeTorino()
    model = NoiseModel.from_backend(device)
    for part in (speed, coverage):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part(device, model)


if __name__ == "__main__":
    main()
