"""Fixed circuits in full: any errors, start, distance and dependence of the noise."""

import numpy as np
import pytest
import reference as ref
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import HGate, RXGate, SGate
from qiskit.quantum_info import (
    Pauli,
    Statevector,
    random_clifford,
    random_statevector,
    random_unitary,
)

import qiskit_markov_errors as qme
from qiskit_markov_errors._methods.distances import Distance
from qiskit_markov_errors._methods.pauli_orbit.method import PauliOrbit
from qiskit_markov_errors._methods.questions import MeanScore
from qiskit_markov_errors._methods.states.method import States

seeds = st.integers(0, 10**6)


def as_noise(errors):
    return qme.NoiseSpec.from_function(lambda step: errors(*step, None))


@given(seeds, st.sampled_from(["clifford", "unitary"]), st.booleans(), st.floats(0.05, 0.9))
def test_any_unitary_errors_from_any_start(seed, kind, differs, delta):
    circuit = ref.random_circuit(2, 5, seed, one_qubit=["h", "t", "sx"])
    draw = random_clifford if kind == "clifford" else lambda n, seed: random_unitary(2**n, seed)
    terms = {n: [(draw(n, seed=seed + k), 0.1 * (k + 1)) for k in range(2)] for n in (1, 2)}
    start = random_statevector(4, seed=seed)
    faulty = start.evolve(RXGate(0.4), [0]) if differs else None

    def errors(_step, _operation, qubits, _state):
        return terms[len(qubits)]

    chain = qme.CircuitChain(circuit, as_noise(errors), initial_state=start, faulty_state=faulty)
    expected = ref.enumerate_paths(circuit, errors, delta, start, faulty)[:3]
    np.testing.assert_allclose(ref.curves(chain, delta), expected, atol=1e-10)


@given(seeds, st.floats(0.05, 0.99), st.booleans())
def test_pauli_errors_from_any_start(seed, delta, differs):
    circuit = ref.random_circuit(3, 6, seed)
    table, model = ref.lopsided_noise(circuit, seed)
    start = random_statevector(8, seed=seed)
    faulty = start.evolve(RXGate(0.2), [1]) if differs else None
    chain = qme.CircuitChain(circuit, model, initial_state=start, faulty_state=faulty)
    expected = ref.enumerate_paths(circuit, ref.from_table(table), delta, start, faulty)[:3]
    np.testing.assert_allclose(ref.curves(chain, delta), expected, atol=1e-10)


@given(seeds)
def test_the_engines_agree_where_both_apply(seed):
    circuit = ref.random_circuit(4, 15, seed)
    _, model = ref.lopsided_noise(circuit, seed, terms=15)
    # A function of the states forces the enumeration, and leaves 1e-8 on equal states.
    own = qme.CircuitChain(
        circuit, model, distance=lambda a, b: np.sqrt(abs(1 - abs(a.inner(b)) ** 2))
    )
    np.testing.assert_allclose(
        ref.curves(own, 0), ref.curves(qme.CircuitChain(circuit, model), 0), atol=1e-10
    )


@pytest.mark.parametrize(
    ("distance", "formula"),
    [
        ("infidelity", lambda a, b: 1 - abs(np.vdot(a, b)) ** 2),
        ("root_infidelity", lambda a, b: 1 - abs(np.vdot(a, b))),
        *[
            (
                qme.schatten(d),
                lambda a, b, d=d: (
                    np.linalg.norm(
                        np.linalg.eigvalsh(np.outer(a, a.conj()) - np.outer(b, b.conj())), d
                    )
                    / 2
                ),
            )
            for d in (1, 2, 3.5, np.inf)
        ],
    ],
)
def test_distances(distance, formula):
    circuit = ref.random_circuit(2, 6, 1)
    chain = qme.CircuitChain(circuit, qme.NoiseSpec().add({"h": 0.1}, qubits=0), distance=distance)

    def errors(_step, _operation, qubits, _state):
        error = QuantumCircuit(len(qubits))
        return [(error.compose(HGate(), [qubits.index(0)]), 0.1)] if 0 in qubits else []

    expected = ref.enumerate_paths(circuit, errors, 0.3, distance=formula)[:3]
    assert expected[0][-1] > 0
    np.testing.assert_allclose(ref.curves(chain, 0.3), expected, atol=1e-10)


def test_noise_that_depends_on_the_step_and_the_faulty_state():
    circuit = ref.random_circuit(2, 7, 5)
    circuit.measure_all()

    def errors(step, _operation, qubits, state):
        excited = Statevector(state).probabilities([qubits[0]])[1]
        return [("X" * len(qubits), 0.3 * excited), ("Z" * len(qubits), 0.02 * step)]

    noise = qme.NoiseSpec.from_function(
        lambda s, state: dict(errors(*s, state)), state_dependent=True
    )
    chain = qme.CircuitChain(circuit, noise)
    *expected, final = ref.enumerate_paths(circuit, errors, 0.1)
    np.testing.assert_allclose(ref.curves(chain, 0.1), expected, atol=1e-12)
    chances = sum(weight * abs(state) ** 2 for state, weight in final)
    np.testing.assert_allclose(ref.as_array(chain.outcome_probabilities(), 2), chances, atol=1e-12)
    assert chain.expectation_value(Pauli("IZ")) == pytest.approx(chances @ [1, -1, 1, -1])
    step = chain.transition_matrix()
    assert step.probabilities @ step.matrix @ step.distances == pytest.approx(expected[0][-1])
    assert chain.any_fault_probability() >= expected[2][-1]


def test_layers_with_idle_noise():
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.x(2)
    circuit.cx(1, 2)
    noise = qme.NoiseSpec().add({"Z": 0.05}).add_idle({"X": 0.1})
    chain = qme.CircuitChain(circuit, noise, steps="layers")
    whole, kinds = QuantumCircuit(3), ["ZXZ", "XZZ", "ZZX"]
    for gates in ([0, 2], [1], [3]):
        layer = QuantumCircuit(3)
        layer.data = [circuit.data[place] for place in gates]
        whole.append(layer.to_gate(), range(3))

    def errors(step, *_):
        terms = [("", 1.0)]
        for letter in kinds[step]:
            chance = 0.1 if letter == "X" else 0.05
            terms = [
                (t + c, p * q) for t, p in terms for c, q in [("I", 1 - chance), (letter, chance)]
            ]
        return terms[1:]

    assert chain.num_steps == 3
    np.testing.assert_allclose(
        ref.curves(chain, 0.1), ref.enumerate_paths(whole, errors, 0.1)[:3], atol=1e-12
    )


def test_transition_matrices_carry_the_distribution():
    circuit = ref.random_circuit(2, 12, 2)
    chain = qme.CircuitChain(circuit, qme.NoiseSpec().add([(HGate(), 0.1), (SGate(), 0.1)]))
    chances = np.ones(1)
    for t in range(1, 13):
        step = chain.transition_matrix(t)
        np.testing.assert_allclose(step.matrix.sum(axis=1), 1)
        np.testing.assert_allclose(step.probabilities, chances)
        chances = chances @ step.matrix
        assert chances @ step.distances == pytest.approx(chain.expected_distance(t))
    assert len(step.next_states) <= 60


def clifford_channel(total):
    return qme.NoiseSpec().add([(gate, total / 23) for gate in qme.clifford_group(1)[1:]])


@pytest.mark.parametrize(
    ("method", "width", "length", "noise", "start"),
    [
        (States, 4, 4, lambda: clifford_channel(0.05), None),
        (States, 2, 12, lambda: clifford_channel(0.05), random_statevector(4, seed=1)),
        (
            PauliOrbit,
            10,
            10,
            lambda: qme.NoiseSpec().add(dict.fromkeys("XYZ", 0.01)),
            random_statevector(1024, 1),
        ),
    ],
)
def test_promised_sizes_are_exact(answer_by, method, width, length, noise, start):
    circuit = ref.brickwork(width, 4).compose(ref.random_circuit(width, length, 0))
    chain = qme.CircuitChain(circuit, noise(), initial_state=start, tolerance=0)
    question = MeanScore(np.array([chain.num_steps]), Distance("infidelity"))
    begin = QuantumCircuit(width)
    if start is not None:
        begin.set_density_matrix(start)
    ideal = (start or Statevector.from_int(0, 2**width)).evolve(circuit).data
    density = ref.aer_density(begin.compose(circuit), noise().to_noise_model()).data
    lost = 1 - (ideal.conj() @ density @ ideal).real
    np.testing.assert_allclose(answer_by(method, chain, question).bounds, lost, atol=1e-10)


@given(seeds, st.floats(0.05, 0.6))
def test_lemma_one_and_monotonicity(seed, delta):
    circuit = ref.random_circuit(2, 6, seed)
    noise = (
        qme.NoiseSpec()
        .add([(RXGate(0.5), 0.2), (HGate(), 0.1)], qubits=0)
        .add({"Y": 0.1}, qubits=1)
    )
    trace, root = (
        qme.CircuitChain(circuit, noise, distance=d) for d in ("trace", "root_infidelity")
    )
    _, over, ever = ref.curves(trace, delta)
    assert (np.array(ref.curves(root, delta)[1:]) <= np.array([over, ever]) + 1e-12).all()
    assert (np.array(ref.curves(trace, delta + 0.2)[1:]) <= np.array([over, ever]) + 1e-12).all()
    assert (np.diff(ever) >= 0).all()
    assert (over <= ever + 1e-12).all()


def test_a_distance_equal_to_delta_does_not_exceed_it():
    circuit = QuantumCircuit(1)
    circuit.id(0)
    for gate in ("id", "t"):
        getattr(circuit, gate)(0)
        noise = qme.NoiseSpec().add({"X": 0.1}, steps=0)
        chain = qme.CircuitChain(circuit, noise, initial_state=np.sqrt([0.7, 0.3]))
        assert chain.error_probability(0.4) == chain.max_error_probability(0.4) == 0
        assert chain.error_probability(0.4 - 1e-9) == pytest.approx(0.1)


def test_no_gates_are_affordable_from_a_wrong_start():
    chain = qme.CircuitChain(ref.ghz(2), {"X": 0.1}, faulty_state="01")
    assert chain.max_error_probability(0.1, 0) == 1
    with pytest.raises(qme.InvalidArgumentError, match="t = 0"):
        chain.max_gates(0.1, 0.5)
