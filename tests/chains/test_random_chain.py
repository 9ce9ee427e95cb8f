"""Random circuits against the mean over every gate sequence, and against closed forms."""

import itertools
import math

import numpy as np
import pytest
import reference as ref
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import CXGate, HGate, IGate, RZGate, SGate, TGate, XGate
from qiskit.quantum_info import Statevector, random_statevector
from qiskit_aer.noise import amplitude_damping_error

import qiskit_markov_errors as qme


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.floats(0.05, 0.9), st.booleans())
def test_it_is_the_mean_over_gate_sequences(seed, delta, by_state):
    rng, gates = np.random.default_rng(seed), [HGate(), SGate(), XGate()]
    start = random_statevector(2, seed=seed)
    faulty = start.evolve(RZGate(0.1))
    terms = {
        gate.name: [("Y", rng.uniform(0, 0.3)), (HGate(), rng.uniform(0, 0.3))] for gate in gates
    }

    def errors(_step, operation, _qubits, state):
        scale = abs(state[0]) ** 2 if by_state else 1
        return [(term, chance * scale) for term, chance in terms[operation.name]]

    def weights(state):
        return np.array([1, 2, 3 * state.probabilities()[0]])

    expected = np.zeros((3, 4))
    for sequence in itertools.product(range(3), repeat=3):
        circuit, chance = QuantumCircuit(1), 1
        for gate in sequence:
            frequencies = weights(start.evolve(circuit))
            chance *= frequencies[gate] / frequencies.sum()
            circuit.append(gates[gate], [0])
        expected += chance * np.array(
            ref.enumerate_paths(circuit, errors, delta, start, faulty)[:3]
        )
    noise = qme.NoiseSpec.from_function(
        lambda step, state=None: errors(*step, state), state_dependent=by_state
    )
    chain = qme.RandomChain(gates, noise, weights=weights, initial_state=start, faulty_state=faulty)
    t = range(4)
    found = (
        chain.expected_distance(t),
        chain.error_probability(delta, t),
        chain.max_error_probability(delta, t),
    )
    np.testing.assert_allclose(found, expected, atol=1e-12)
    np.testing.assert_allclose(
        np.cumsum(chain.hitting_time_probability(delta, t)), expected[2], atol=1e-12
    )
    assert (
        chain.max_error_lower_bound(delta, range(50))
        <= chain.max_error_probability(delta, range(50)) + 1e-12
    ).all()


@pytest.mark.parametrize("r", [1e-7, 1e-12])
def test_far_futures_need_no_stepping(r):
    chain = qme.RandomChain(qme.clifford_group(1), dict.fromkeys("XYZ", r / 3))
    t = np.array([1, 10**6, 10**13])
    np.testing.assert_allclose(
        chain.error_probability(0.1, t), -np.expm1(t * np.log1p(-4 * r / 3)) / 2, rtol=1e-11
    )
    assert chain.expected_hitting_time(0.1) == pytest.approx(1.5 / r, rel=1e-11)
    assert chain.max_gates(0.1, 0.5) == pytest.approx(
        math.log(0.5) / math.log1p(-2 * r / 3), rel=1e-11, abs=1
    )


def test_two_qubit_benchmarking_with_noise_that_depends_on_the_gate():
    def error(step):
        entangles = step.operation.tableau[0, [1, 3]].any()
        return {
            a + b: (0.002 if entangles else 0.001) / 15
            for a in "IXYZ"
            for b in "IXYZ"
            if a + b != "II"
        }

    group = qme.clifford_group(2)
    mean = np.mean([sum(error(qme.Step(0, gate, (0, 1))).values()) for gate in group])
    chain = qme.RandomChain(group, qme.NoiseSpec.from_function(error))
    assert chain.num_states == 240
    t = np.array([1, 100, 10**6])
    np.testing.assert_allclose(
        chain.error_probability(0.1, t), 0.75 * (1 - (1 - 16 * mean / 15) ** t), rtol=1e-10
    )
    assert qme.RandomChain(group[::97], {"h": 0.01, "s": 0.01}).num_states == 3600


def test_a_bad_set_that_may_never_be_hit():
    chain = qme.RandomChain([XGate()], {"Z": 0.1})
    assert chain.expected_hitting_time(0.1) == chain.max_gates(0.1, 0) == math.inf
    assert chain.max_error_lower_bound(0.1, 10) == 0

    def weights(state):
        """After the first H the walk stays in |+⟩, where X does no harm."""
        return [1, 1] if state.equiv(Statevector.from_label("0")) else [0, 1]

    noise = qme.NoiseSpec().add({"X": 0.5}, "id")
    chain = qme.RandomChain([HGate(), IGate()], noise, weights=weights)
    assert chain.max_error_probability(0.1, 10**9) == pytest.approx(1 / 3)
    assert chain.expected_hitting_time(0.1) == chain.max_gates(0.1, 0.34) == math.inf
    assert chain.max_gates(0.1, 0.32) == 2


def test_circuits_get_the_noise_of_their_gates():
    circuit = ref.ghz(2)
    model, whole = ref.uniform_noise(0.01, 0.05), QuantumCircuit(2)
    for _ in range(3):
        whole.compose(circuit, inplace=True)
    found = qme.RandomChain([circuit], model).error_probability(0.1, 3)
    assert found == pytest.approx(qme.CircuitChain(whole, model).error_probability(0.1))
    assert qme.RandomChain([circuit], {"IX": 0.1}).error_probability(0.1, 1) == pytest.approx(0.1)


def test_refusals_and_announcements():
    with pytest.raises(qme.ChainTooLargeError, match="infinitely many"):
        qme.RandomChain([HGate(), TGate()], {"X": 0.1})
    with pytest.raises(qme.InvalidArgumentError, match=r"widths are \[1, 2\]"):
        qme.RandomChain([HGate(), CXGate()], {"X": 0.1})
    with pytest.raises(qme.InvalidArgumentError, match="weights must be 1 numbers"):
        qme.RandomChain([HGate()], {"X": 0.1}, weights=[-1])
    with pytest.raises(qme.InvalidArgumentError, match="depend on the step"):
        qme.RandomChain([HGate()], qme.NoiseSpec().add({"X": 0.1}, steps=2))
    with pytest.warns(qme.ApproximationWarning):
        assert qme.RandomChain([HGate()], amplitude_damping_error(0.1)).approximations


@pytest.mark.parametrize(
    ("gates", "noise", "start"),
    [
        ([RZGate(math.pi / 2 + 1e-12)], {"X": 1e-12}, "+"),
        ([IGate()], qme.NoiseSpec().add([(RZGate(1e-10), 1.0)]), "+"),
    ],
)
def test_rounding_is_announced_once_it_adds_up(gates, noise, start):
    chain = qme.RandomChain(gates, noise, initial_state=start)
    assert chain.expected_distance(1) < 1e-9
    assert not chain.approximations
    with pytest.warns(qme.ApproximationWarning, match="rounded"):
        chain.expected_distance(10**10)
    chain.max_gates(0.1, 0.5)
    assert len(chain.approximations) == 1
    with pytest.warns(qme.ApproximationWarning, match="rounded"):
        qme.RandomChain(gates, noise, initial_state=start).expected_hitting_time(0.1)


def test_floating_point_alone_is_no_rounding():
    chain = qme.RandomChain([RZGate(math.pi / 8), XGate()], {"Y": 0.1}, initial_state="+")
    assert chain.error_probability(0.0, 10**15) == pytest.approx(7 / 8)
    assert not chain.approximations
