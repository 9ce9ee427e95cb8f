"""The syndrome chain against enumeration, closed forms, Aer and Stim."""

import math
import pickle

import numpy as np
import pytest
import reference as ref
from hypothesis import given
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.library import PermutationGate, UnitaryGate
from qiskit.quantum_info import (
    Operator,
    SparsePauliOp,
    Statevector,
    random_clifford,
    random_pauli_list,
)
from qiskit_aer import AerSimulator

import qiskit_markov_errors as qme
from qiskit_markov_errors._chains.circuit_chain import inside

seeds = st.integers(0, 10**6)


@given(seeds, st.integers(1, 4), st.sampled_from([0.01, 0.3, 1.0]))
def test_curves_match_enumeration(seed, width, strength):
    circuit = ref.random_circuit(width, 10, seed, two_qubit=ref.TWO_QUBIT)
    table, model = ref.lopsided_noise(circuit, seed, strength)
    chain = qme.CircuitChain(circuit, model)
    expected = ref.enumerate_paths(circuit, ref.from_table(table), 0.1)[:3]
    np.testing.assert_allclose(ref.curves(chain, 0.1), expected, rtol=0, atol=1e-12)
    assert chain.error_probability(0.1) == pytest.approx(expected[1][-1], abs=1e-12)
    hits = chain.hitting_time_probability(0.1, range(11))
    np.testing.assert_allclose(hits, np.diff(expected[2], prepend=0), atol=1e-12)
    assert chain.max_gates(0.1, 0.3) == np.flatnonzero(expected[2] <= 0.3)[-1]


@pytest.mark.filterwarnings("ignore:The failure probability is 0")
@given(seeds, st.integers(1, 6), st.sampled_from([0.0, 0.2]))
def test_outcomes_match_aer(seed, width, readout):
    rng = np.random.default_rng(seed)
    circuit = ref.random_circuit(width, 14, seed)
    measured = rng.permutation(width)[: rng.integers(1, width + 1)].tolist()
    circuit.add_register(ClassicalRegister(len(measured)))
    circuit.measure(measured, range(len(measured)))
    table, model = ref.lopsided_noise(circuit, seed, readout=readout)
    chain = qme.CircuitChain(circuit, model)
    chances, impossible = ref.aer_outcomes(
        circuit, model, lambda q: table.get(("readout", q), (0, 0))
    )
    found = ref.as_array(chain.outcome_probabilities(), len(measured))
    np.testing.assert_allclose(found, chances, atol=1e-12)
    assert chain.failure_probability() == pytest.approx(chances[impossible].sum(), abs=1e-12)
    record = int(rng.integers(len(chances)))
    key = format(record, f"0{len(measured)}b")
    assert chain.outcome_probability(key) == pytest.approx(chances[record], abs=1e-12)


@given(seeds)
def test_expectation_values_match_aer(seed):
    circuit = ref.random_circuit(4, 8, seed)
    _, model = ref.lopsided_noise(circuit, seed)
    paulis = random_pauli_list(4, 60, seed=seed, phase=False)
    observable = SparsePauliOp(paulis, np.random.default_rng(seed).normal(size=60))
    expected = ref.aer_density(circuit, model).expectation_value(observable).real
    found = qme.CircuitChain(circuit, model).expectation_value(observable)
    assert found == pytest.approx(expected, abs=1e-11)


@given(seeds, st.booleans())
def test_stabilizer_starts_given_as_vectors(seed, differs):
    start = Statevector(random_clifford(3, seed=seed).to_circuit())
    faulty = start.evolve(random_pauli_list(3, 1, seed=seed)[0]) if differs else None
    circuit = ref.random_circuit(3, 5, seed)
    table, model = ref.lopsided_noise(circuit, seed)
    chain = qme.CircuitChain(circuit, model, initial_state=start, faulty_state=faulty)
    assert inside(chain).chooser.model.states.form.program.has_pauli_noise
    expected = ref.enumerate_paths(circuit, ref.from_table(table), 0.1, start, faulty)[:3]
    np.testing.assert_allclose(ref.curves(chain, 0.1), expected, atol=1e-12)


def test_cliffords_are_recognised_by_what_they_do():
    inner = ref.random_circuit(5, 12, 3, one_qubit=["h", "s"])
    circuit = QuantumCircuit(5)
    circuit.u(np.pi / 2, 0, np.pi, 0)
    circuit.rz(np.pi / 2, 0)
    circuit.rzz(np.pi / 2, 0, 1)
    circuit.append(random_clifford(2, seed=1), [3, 1])
    circuit.append(random_clifford(3, seed=2), [2, 4, 0])
    circuit.append(UnitaryGate(Operator(random_clifford(2, seed=3))), [0, 2])
    circuit.append(inner.to_gate(), [4, 3, 2, 1, 0])
    circuit.append(PermutationGate([1, 2, 3, 4, 0]), range(5))
    circuit.cx(0, 1, ctrl_state=0)
    noise = qme.NoiseSpec.from_function(lambda s: {"Y".rjust(len(s.qubits), "I"): 0.1})
    chain = qme.CircuitChain(circuit, noise)
    assert inside(chain).chooser.model.states.form.program.has_pauli_noise
    expected = ref.enumerate_paths(circuit, lambda _, g, q, s: [("Y".rjust(len(q), "I"), 0.1)], 0.1)
    np.testing.assert_allclose(ref.curves(chain, 0.1), expected[:3], atol=1e-12)


def test_a_gate_named_like_a_clifford_is_not_taken_for_one():
    disguise = QuantumCircuit(1, name="h")
    disguise.ry(0.3, 0)
    circuit = QuantumCircuit(1)
    circuit.append(disguise.to_gate(), [0])
    chain = qme.CircuitChain(circuit, qme.NoiseSpec().add({"Z": 0.1}))
    assert chain.expected_distance() == pytest.approx(0.1 * math.sin(0.3))


@pytest.mark.parametrize("width", [3, 22, 60])
def test_tiny_probabilities_keep_their_digits(width):
    circuit = ref.ghz(width)
    noise = qme.NoiseSpec().add({"XI": 1e-14, "ZZ": 0.3}, "cx")
    chain = qme.CircuitChain(circuit, noise)
    expected = pytest.approx((width - 1) * 1e-14, rel=1e-9, abs=0)
    assert chain.error_probability(0.1) == expected
    assert chain.max_error_probability(0.1) == expected
    assert chain.error_probability(0.1, range(width + 1))[-1] == expected


def test_rounding_never_crosses_the_threshold():
    chain = qme.CircuitChain(ref.ghz(2), qme.NoiseSpec().add({"ZZ": 0.5}, "cx"))
    assert chain.error_probability(0.0) == 0.0
    chain = qme.CircuitChain(ref.ghz(2), {"X": 0.2}, distance=qme.schatten(np.inf))
    assert chain.error_probability(0.5) == chain.max_error_probability(0.5) == 0.0
    assert chain.error_probability(0.499) > 0


def test_counts_keys_are_qiskits():
    first, second = ClassicalRegister(2), ClassicalRegister(3)
    circuit = QuantumCircuit(QuantumRegister(40), first, second)
    circuit.x([7, 30])
    circuit.measure([7, 30, 2], [first[1], second[0], second[2]])
    chain = qme.CircuitChain(circuit, qme.NoiseSpec().add({"Z": 0.1}))
    (key,) = AerSimulator().run(circuit, shots=2).result().get_counts()
    assert chain.outcome_probabilities() == {key: 1.0}
    assert chain.outcome_probability(key) == 1.0
    assert chain.outcome_probability("011 10") == 0.0
    assert chain.active_qubits == (2, 7, 30)


def test_shapes_of_answers():
    chain = qme.CircuitChain(ref.ghz(3), {"X": 0.1})
    assert type(chain.error_probability(0.1, np.int64(2))) is float
    curve = chain.error_probability(0.1, range(4))
    np.testing.assert_allclose(chain.error_probability(0.1, [3, 0, 3]), curve[[3, 0, 3]])
    assert chain.expected_distance([]).shape == chain.max_error_probability(0.1, []).shape == (0,)
    values, chances = chain.distance_distribution()
    assert values.tolist() == [0, 1]
    assert chances[1] == pytest.approx(curve[3])


def test_a_used_chain_can_be_sent_to_another_process():
    chain = qme.CircuitChain(ref.ghz(3), qme.NoiseSpec().add({"h": 0.1}).twirled())
    chain.fidelity(), chain.error_budget()
    assert chain.error_probability(0.1) == pickle.loads(pickle.dumps(chain)).error_probability(0.1)


def test_an_empty_circuit_has_no_error():
    chain = qme.CircuitChain(QuantumCircuit(3), {"X": 0.1})
    assert ref.curves(chain, 0.1) == ([0], [0], [0])
    assert chain.max_gates(0.1, 0.0) == 0
    assert len(chain.error_budget()) == 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda c: c.error_probability(-0.1), "delta"),
        (lambda c: c.error_probability(math.nan), "delta"),
        (lambda c: c.max_error_probability(1.5), "delta"),
        (lambda c: c.error_probability(0.1, 9), "from 0 to 3"),
        (lambda c: c.error_probability(0.1, -1), "from 0 to 3"),
        (lambda c: c.expected_distance(1.5), "integer"),
        (lambda c: c.max_gates(0.1, 1.1), "gamma"),
        (lambda c: c.failure_probability(), "measures nothing"),
        (lambda c: c.expectation_value("ZZ"), "apply_layout"),
        (lambda c: qme.CircuitChain(ref.ghz(3), {"X": 0.1}, initial_state="00"), "2 qubits"),
        (lambda c: qme.CircuitChain(ref.ghz(1), {"X": 0.1}, initial_state=[1, 1]), "Normalise"),
        (lambda c: qme.CircuitChain(ref.ghz(1), {"X": 0.1}, distance="l2"), "distance"),
        (lambda c: qme.CircuitChain(ref.ghz(1), {"X": 0.1}, steps="moments"), "steps"),
        (lambda c: qme.CircuitChain(ref.ghz(1), 0.1), "noise must be"),
        (lambda c: qme.CircuitChain("h 0", {"X": 0.1}), "QuantumCircuit"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(qme.MarkovError, match=words) as caught:
        call(qme.CircuitChain(ref.ghz(3), {"X": 0.1}))
    assert isinstance(caught.value, ValueError)
