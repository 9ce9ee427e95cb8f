"""The paper's annealers against optima found as shortest paths through the group."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import reference as ref
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Clifford, Operator, Pauli, Statevector, random_statevector
from qiskit_aer.noise import NoiseModel, pauli_error

import qiskit_markov_errors as qme
from qiskit_markov_errors._annealing.paper import scoring


def periodic(repeats):
    circuit = QuantumCircuit(1)
    for name in "hxyz" * repeats:
        getattr(circuit, name)(0)
    return circuit


def assert_same(result, circuit):
    np.testing.assert_allclose(Operator(result.circuit).data, Operator(circuit).data, atol=1e-10)
    assert len(result.circuit.data) == len(circuit.data)
    assert result.after == pytest.approx(result.history.min(), abs=1e-9)


def shortest_path(circuit, errors):
    """The least P[max D > δ] over all words of the same length and product."""
    group = qme.clifford_group(1)
    states = [Statevector([1, 0]).evolve(Operator(gate)) for gate in group]
    costs = np.zeros((24, 24))
    for before, product in enumerate(group):
        for gate, terms in zip(group, errors):
            after = group.index(product.compose(gate))
            harm = sum(
                p
                for label, p in terms.items()
                if abs(states[after].expectation_value(Pauli(label))) < 0.5
            )
            costs[before, after] = -np.log1p(-harm)
    least = costs[0]
    for _ in circuit.data[1:]:
        least = (least[:, None] + costs).min(axis=0)
    return -np.expm1(-least[group.index(Clifford(circuit))])


@pytest.mark.parametrize("moves", ["group", "gate_set", "local"])
@pytest.mark.parametrize("seed", [1, 2])
def test_the_defaults_find_the_global_optimum(moves, seed):
    rng, noise = np.random.default_rng(seed), qme.NoiseSpec()
    errors = [dict(zip("XYZ", rng.uniform(0.002, 0.015, 3))) for _ in range(24)]
    for gate, terms in zip(qme.clifford_group(1), errors):
        noise.add(terms, gate)
    circuit = periodic(2)
    result = qme.anneal(circuit, noise, objective="max_error", moves=moves, seed=seed)
    assert_same(result, circuit)
    assert result.after == pytest.approx(shortest_path(circuit, errors), abs=1e-12)


def test_the_hundred_gate_circuit_improves():
    options = {"moves": "group", "schedule": qme.logarithmic_schedule(0.004), "iterations": 20_000}
    result = qme.anneal(periodic(25), qme.paper_table_noise(), seed=1, **options)
    assert_same(result, periodic(25))
    assert len(result.history) == 20_001
    before, after = (
        qme.CircuitChain(circuit, qme.paper_table_noise()).max_error_probability(0.1)
        for circuit in (periodic(25), result.circuit)
    )
    assert (result.before, result.after) == pytest.approx((before, after), abs=1e-12)
    assert after < 0.8 * before


@pytest.mark.parametrize("objective", ["max_error", "error", "any_fault"])
def test_a_two_qubit_circuit_over_a_gate_set_improves(objective):
    circuit = ref.random_circuit(2, 50, 1, one_qubit=["h", "x", "y", "z"], two_qubit=["cx"])
    noise = qme.NoiseSpec().add_after_step({"X": 0.006, "Y": 0.003, "Z": 0.001}, qubits=0)
    noise.add_after_step({"X": 0.002, "Y": 0.014, "Z": 0.004}, qubits=1).add({"X": 0.001}, "cx")
    gates = ["id", "x", "y", "z", "h", "cx"]
    options = {"gate_set": gates, "schedule": qme.mixed_schedule(0.002, 0.3), "iterations": 10_000}
    result = qme.anneal(circuit, noise, objective=objective, moves="gate_set", seed=1, **options)
    assert_same(result, circuit)
    assert result.after < result.before
    assert set(result.circuit.count_ops()) <= set(gates)


def test_any_start_errors_and_objective():
    circuit, noise = periodic(1), qme.NoiseSpec().add({"h": 0.05, "X": 0.02})
    start = random_statevector(2, seed=1)
    result = qme.anneal(
        circuit,
        noise,
        objective="error",
        delta=0.7,
        initial_state=start,
        moves="group",
        iterations=150,
        seed=1,
    )
    assert_same(result, circuit)
    assert (
        result.before
        > result.after
        == pytest.approx(
            qme.CircuitChain(result.circuit, noise, initial_state=start).error_probability(0.7)
        )
    )
    result = qme.anneal(
        circuit,
        noise,
        objective=lambda c: c.count_ops().get("h", 0),
        moves="group",
        iterations=50,
        seed=1,
    )
    assert result.after == 0


def test_fixed_instructions_and_forgotten_gates():
    circuit = periodic(1)
    circuit.barrier()
    circuit.t(0)
    circuit.compose(periodic(1), inplace=True)
    noise = qme.NoiseSpec().add({"X": 0.05}, ["h", "y"]).add({"X": 0.001}, ["x", "z", "id"])
    with ThreadPoolExecutor(2) as pool:
        result, same = (
            qme.anneal(circuit, noise, moves="group", restarts=2, seed=1, executor=e)
            for e in (pool, None)
        )
    assert_same(result, circuit)
    assert result.circuit == same.circuit
    assert [i.name for i in result.circuit.data][4:6] == ["barrier", "t"]
    assert set(result.circuit.count_ops()) <= {"h", "x", "z", "id", "barrier", "t"}


@pytest.mark.parametrize("moves", ["group", "local"])
def test_three_qubits_work_and_six_are_refused(moves):
    circuit = QuantumCircuit(3)
    for seed in range(3):
        circuit.append(Clifford(ref.random_circuit(3, 9, seed)), range(3))
    result = qme.anneal(circuit, {"Z": 0.02}, moves=moves, iterations=200, seed=1)
    assert_same(result, circuit)
    assert result.after < result.before
    with pytest.raises(qme.InvalidArgumentError, match="window"):
        qme.anneal(ref.ghz(6), {"Z": 0.02}, moves=moves)


@pytest.mark.parametrize("objective", ["failure", "max_error", "error"])
@pytest.mark.parametrize("label", ["+1", "r-"])
def test_the_quick_scorer_knows_the_gates_that_aer_makes_of_initialize(
    objective, label, monkeypatch
):
    model = NoiseModel()
    for gate, terms in {"h": "ZY", "x": "XZ", "s": "YX"}.items():
        error = pauli_error([(terms[0], 0.04), (terms[1], 0.01), ("I", 0.95)])
        model.add_all_qubit_quantum_error(error, gate)
    model.add_all_qubit_quantum_error(pauli_error([("XZ", 0.03), ("II", 0.97)]), "cx")
    body = ref.random_circuit(2, 8, 1, one_qubit=["h", "x", "s"], two_qubit=["cx"])
    circuit = QuantumCircuit(2)
    circuit.initialize(label)
    circuit.compose(body, inplace=True)
    # Back to a basis state, so that there are outcomes which never occur.
    prepared = Clifford(_preparation(label).compose(body))
    gates = ["h", "x", "s", "cx"]
    undone = transpile(prepared.adjoint().to_circuit(), basis_gates=gates, optimization_level=0)
    circuit.compose(undone, inplace=True)
    circuit.measure_all()
    monkeypatch.setattr(scoring.ExactScorer, "propose", None)
    result = qme.anneal(
        circuit, model, objective=objective, moves="gate_set", iterations=300, seed=1
    )
    chain = qme.CircuitChain(result.circuit, model)
    exact = {
        "failure": chain.failure_probability(),
        "max_error": chain.max_error_probability(0.1),
        "error": chain.error_probability(0.1),
    }[objective]
    assert result.history.min() == pytest.approx(exact, abs=1e-9)
    assert exact < result.before


def test_the_slow_scorer_steps_in_for_errors_outside_the_gates_and_says_so(caplog):
    circuit = periodic(1)
    options = {"objective": "error", "moves": "group", "iterations": 20, "seed": 1}
    with caplog.at_level("INFO", "qiskit_markov_errors._annealing"):
        qme.anneal(circuit, {"X": 0.01, "Z": 0.03}, **options)
        assert "whole circuit" not in caplog.text
        circuit.append(pauli_error([("Y", 0.1), ("I", 0.9)]), [0])
        result = qme.anneal(circuit, {"X": 0.01, "Z": 0.03}, **options)
    assert "Pauli errors alone" in caplog.text
    chain = qme.CircuitChain(result.circuit, {"X": 0.01, "Z": 0.03})
    assert result.history.min() == pytest.approx(chain.error_probability(0.1))


def _preparation(label):
    circuit = QuantumCircuit(len(label))
    for qubit, letter in enumerate(reversed(label)):
        for name in {"0": "", "1": "x", "+": "h", "-": "xh", "r": "hs"}[letter]:
            getattr(circuit, name)(qubit)
    return circuit
