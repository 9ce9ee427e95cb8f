"""``ExactEstimator`` against Aer's Estimator, and observables in all their forms."""

import numpy as np
import pytest
import reference as ref
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.library import efficient_su2, qaoa_ansatz
from qiskit.primitives import BaseEstimatorV2, StatevectorEstimator
from qiskit.quantum_info import (
    Pauli,
    PauliList,
    SparseObservable,
    SparsePauliOp,
    Statevector,
    random_pauli_list,
)
from qiskit_aer.noise import amplitude_damping_error
from qiskit_aer.primitives import EstimatorV2
from scipy.optimize import minimize

import qiskit_markov_errors as qme

PERFECT = qme.NoiseSpec().add({})


@settings(max_examples=15)
@given(
    st.integers(0, 10**6),
    st.sampled_from([((), ()), ((3,), ()), ((), (4,)), ((3,), (3,)), ((2, 1), (3,))]),
)
def test_pubs_broadcast_and_match_aer(seed, shapes):
    rng, circuit = np.random.default_rng(seed), efficient_su2(3, reps=1)
    circuit.rzz(2 * circuit.parameters[0] - circuit.parameters[1], 0, 2)
    circuit.u(0.3, circuit.parameters[2].sin(), circuit.parameters[3], 1)
    circuit.global_phase = Parameter("unseen")
    model, _ = ref.general_noise(circuit, seed)
    observables = np.empty(shapes[0], dtype=object)
    for index in np.ndindex(shapes[0]):
        observables[index] = SparsePauliOp(random_pauli_list(3, 4, rng, False), rng.normal(size=4))
    pub = (circuit, observables.tolist(), rng.uniform(0, 6, (*shapes[1], circuit.num_parameters)))
    options = {"backend_options": {"noise_model": model, "method": "density_matrix"}}
    expected = EstimatorV2(options=options).run([pub]).result()[0].data.evs
    (found,) = qme.ExactEstimator(model).run([pub], precision=0.01).result()
    assert found.data.evs.shape == found.data.stds.shape == expected.shape
    np.testing.assert_allclose(found.data.evs, expected, atol=1e-7)
    assert not found.data.stds.any()
    assert found.metadata["approximations"] == ()


def test_library_ansatz_with_evolution_gates_and_a_long_sweep():
    cost = SparsePauliOp(["ZZI", "IZZ", "ZIZ"], [1, 2, -1])
    pub = (qaoa_ansatz(cost), cost, np.random.default_rng(1).uniform(0, 3, (300, 2)))
    found = qme.ExactEstimator(PERFECT).run([pub]).result()[0].data.evs[::37]
    expected = StatevectorEstimator().run([(*pub[:2], pub[2][::37])]).result()[0].data.evs
    np.testing.assert_allclose(found, expected, atol=1e-10)


def test_a_sweep_on_a_hundred_qubits_has_a_closed_form():
    angles, circuit = ParameterVector("a", 100), QuantumCircuit(100)
    for qubit, angle in enumerate(angles):
        circuit.ry(angle, qubit)
    circuit.cz(range(99), range(1, 100))
    total = SparsePauliOp.from_sparse_list([("Z", [q], 1) for q in range(100)], 100)
    values = np.random.default_rng(2).uniform(0, 3, (5, 100))
    estimator = qme.ExactEstimator(qme.NoiseSpec().add(amplitude_damping_error(0.1), "ry"))
    found = estimator.run([(circuit, total, values)]).result()[0].data.evs
    np.testing.assert_allclose(found, (0.1 + 0.9 * np.cos(values)).sum(axis=1), atol=1e-10)


def test_a_variational_loop_finds_the_noisy_minimum():
    circuit = QuantumCircuit(1)
    circuit.ry(Parameter("a"), 0)
    estimator = qme.ExactEstimator(amplitude_damping_error(0.1))
    assert isinstance(estimator, BaseEstimatorV2)
    best = minimize(lambda a: estimator.run([(circuit, "Z", a)]).result()[0].data.evs, [1.0])
    assert best.fun == pytest.approx(-0.8)


def test_noise_that_depends_on_the_angle_sees_each_value():
    circuit = QuantumCircuit(1)
    circuit.rx(Parameter("a"), 0)
    noise = qme.NoiseSpec.from_function(lambda step: {"X": float(step.operation.params[0]) / 10})
    found = qme.ExactEstimator(noise).run([(circuit, "Z", [[1.0], [2.0]])]).result()[0].data.evs
    np.testing.assert_allclose(found, [0.8 * np.cos(1), 0.6 * np.cos(2)])


@pytest.mark.parametrize(
    "observable",
    [
        "XZ",
        Pauli("-YY"),
        ["ZZ", "XX"],
        PauliList(["ZI", "IY"]),
        {"ZZ": 2, "XX": -0.5},
        {"YX": 1.5, Pauli("ZI"): 1},
        [[{"ZZ": 1, "IX": 3}], [SparsePauliOp(["YI", "II"], [1, 2])]],
        SparseObservable("XY"),
    ],
)
def test_a_chain_takes_observables_as_an_estimator_does(observable):
    circuit = ref.general_circuit(2, 8, 3)
    expected = StatevectorEstimator().run([(circuit, observable)]).result()[0].data.evs
    found = qme.CircuitChain(circuit, PERFECT).expectation_value(observable)
    assert np.shape(found) == expected.shape
    assert isinstance(found, float) == (expected.shape == ())
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_projectors_are_observables_too():
    circuit = ref.general_circuit(2, 8, 3)
    overlaps = [abs(Statevector(circuit).inner(Statevector.from_label(s))) for s in ("0+", "1r")]
    found = qme.CircuitChain(circuit, PERFECT).expectation_value(
        [{"0+": 2}, SparseObservable("1r")]
    )
    np.testing.assert_allclose(found, np.square(overlaps) * [2, 1])


@pytest.mark.parametrize("max_work", [None, 1])
@pytest.mark.parametrize("label", ["IXY", "ZZI", "YIX", "XZZ"])
def test_with_readout_each_term_is_what_its_counts_give(label, max_work):
    # The limit of work leaves the Clifford circuit to the syndrome chain.
    gates = QuantumCircuit(3)
    gates.h(0)
    gates.cx(0, 1)
    gates.s(0)
    flips = [(0.02, 0.1), (0.05, 0.01), (0.03, 0.07)]
    model = ref.uniform_noise(0.0, 0.1)
    noise = qme.NoiseSpec.from_noise_model(model)
    for qubit, pair in enumerate(flips):
        noise.add_readout(*pair, qubits=qubit)
    measured = gates.copy()
    for qubit, letter in enumerate(label[::-1]):
        if letter == "Y":
            measured.sdg(qubit)
        if letter in "XY":
            measured.h(qubit)
    chances = ref.aer_outcomes(measured.measure_all(inplace=False), model, flips.__getitem__)[0]
    mask = int("".join("01"[letter != "I"] for letter in label), 2)
    expected = sum(p * (-1) ** (i & mask).bit_count() for i, p in enumerate(chances))
    estimator = qme.ExactEstimator(noise, readout=True, max_work=max_work)
    assert estimator.run([(gates, label)]).result()[0].data.evs == pytest.approx(expected, abs=1e-7)


def test_the_estimator_has_its_limits_and_a_default_precision():
    circuit, noise = ref.general_circuit(4, 10, 1), amplitude_damping_error(0.1)
    assert qme.ExactEstimator(noise).default_precision == 0
    wide = QuantumCircuit(24)
    wide.rx(0.3, range(24))
    with pytest.raises(qme.ChainTooLargeError, match="max_work"):
        qme.ExactEstimator(noise, max_work=1, tolerance=0).run([(wide.compose(circuit), "Z" * 24)])


def test_leaving_out_the_only_noise_is_announced():
    circuit, noise = QuantumCircuit(1), qme.NoiseSpec().add_readout(0.1)
    circuit.x(0)
    with pytest.warns(UserWarning, match="readout=True"):
        assert qme.ExactEstimator(noise).run([(circuit, "Z")]).result()[0].data.evs == -1
    found = qme.ExactEstimator(noise, readout=True).run([(circuit, "Z")]).result()
    assert found[0].data.evs == pytest.approx(-0.8)
