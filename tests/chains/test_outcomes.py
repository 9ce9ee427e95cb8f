"""Right outcomes, selections and rare outcomes, against Aer's density matrix and closed forms."""

import logging
import math
import warnings

import numpy as np
import pytest
import reference as ref
from hypothesis import given
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.library import grover_operator
from qiskit.quantum_info import Operator, Pauli
from qiskit_aer.noise import amplitude_damping_error, depolarizing_error

import qiskit_markov_errors as qme
from qiskit_markov_errors._methods import choice
from qiskit_markov_errors._methods.contraction import outcomes
from qiskit_markov_errors._methods.contraction.method import Contraction
from qiskit_markov_errors._methods.states.method import States
from qiskit_markov_errors._methods.syndromes.method import Syndromes

seeds = st.integers(0, 10**6)
WIDTH = 4


def only(patch, method):
    patch.setitem(choice.Chooser.__init__.__kwdefaults__, "methods", [method])


@pytest.mark.filterwarnings("ignore:The failure probability")
@given(seeds, st.sampled_from([Contraction, "by bits", Syndromes, States]))
def test_each_method_answers_for_the_kept_runs(seed, method):
    rng = np.random.default_rng(seed)
    if method in (Syndromes, States):
        circuit = ref.random_circuit(WIDTH, 7, seed).measure_all(inplace=False)
        table, model = ref.lopsided_noise(circuit, seed, readout=0.1)
        flips = np.array([table["readout", qubit] for qubit in range(WIDTH)]).__getitem__
    else:
        circuit = ref.general_circuit(WIDTH, 6, seed).measure_all(inplace=False)
        model, flips = ref.general_noise(circuit, seed)
    noisy, impossible = ref.aer_outcomes(circuit, model, flips)
    ideal = ref.aer_outcomes(circuit, None)[0] * ~impossible
    typical = rng.choice(2**WIDTH, p=ideal / ideal.sum())
    chosen = rng.choice(WIDTH, rng.integers(3), replace=False).tolist()
    postselect = {bit: int(typical >> bit & 1) for bit in chosen}
    kept = np.array([all(i >> b & 1 == v for b, v in postselect.items()) for i in range(2**WIDTH)])
    acceptance = noisy[kept].sum()
    noisy, ideal = noisy * kept / acceptance, ideal * kept / ideal[kept].sum()
    right = list({int(typical), int(rng.integers(2**WIDTH))})
    with pytest.MonkeyPatch.context() as patch:
        if method == "by bits":
            patch.setattr(outcomes, "_MAX_VECTOR_QUBITS", 0)
            patch.setattr(outcomes, "_CHUNK", 2)
        only(patch, Contraction if method == "by bits" else method)
        chain = qme.CircuitChain(circuit, model, postselect=postselect, tolerance=1e-9)
        found = [
            chain.acceptance_probability(),
            chain.failure_probability(),
            chain.total_variation(),
            chain.hellinger_fidelity(),
            chain.outcome_probability(f"{right[-1]:04b}"),
            chain.outcome_probabilities([3]).get("1", 0),
            *ref.as_array(chain.outcome_probabilities(), WIDTH),
            *ref.as_array(chain.ideal_probabilities(), WIDTH),
            qme.CircuitChain(
                circuit, model, postselect=postselect, correct={f"{each:04b}" for each in right}
            ).failure_probability(),
        ]
    expected = [
        acceptance,
        noisy[impossible].sum(),
        abs(noisy - ideal).sum() / 2,
        np.sqrt(noisy * ideal).sum() ** 2,
        noisy[right[-1]],
        noisy[8:].sum(),
        *noisy,
        *ideal,
        1 - noisy[right].sum(),
    ]
    np.testing.assert_allclose(found, expected, atol=1e-6)


@given(seeds)
def test_an_observable_of_the_kept_runs(seed):
    circuit = ref.general_circuit(3, 8, seed)
    circuit.h(2)
    circuit.measure_all()
    model, flips = ref.general_noise(circuit, seed)
    density, (up, down) = ref.aer_density(circuit, model), flips(2)
    reads_one = Operator(np.kron(np.diag([up, 1 - down]), np.eye(4)))
    expected = density.expectation_value(reads_one @ Operator(Pauli("IXY"))).real
    expected /= density.expectation_value(reads_one).real
    chain = qme.CircuitChain(circuit, model, postselect={circuit.clbits[2]: 1})
    assert chain.expectation_value("IXY") == pytest.approx(expected, abs=1e-6)


def flagged(width):
    """Each data qubit is copied to a flag, and then may flip once more."""
    data, flags = ClassicalRegister(width, "data"), ClassicalRegister(width, "flags")
    circuit = QuantumCircuit(QuantumRegister(2 * width), data, flags)
    circuit.id(range(width))
    circuit.cx(range(width), range(width, 2 * width))
    circuit.z(range(width))
    circuit.measure(range(2 * width), range(2 * width))
    return circuit, qme.NoiseSpec().add({"X": 0.1}, "id").add({"X": 0.01}, "z")


@pytest.mark.parametrize("method", [Contraction, Syndromes])
def test_many_flags_on_a_wide_circuit(method, monkeypatch):
    only(monkeypatch, method)
    circuit, noise = flagged(70)
    chain = qme.CircuitChain(circuit, noise, postselect={"flags": 0})
    assert chain.acceptance_probability() == pytest.approx(0.9**70, rel=1e-9)
    assert chain.failure_probability() == pytest.approx(1 - 0.99**70)
    assert chain.total_variation() == pytest.approx(1 - 0.99**70)
    assert chain.outcome_probabilities([0, 70]) == pytest.approx({"00": 0.99, "01": 0.01})
    right = ["0" * 70 + " " + "0" * 69 + last for last in "01"]
    chain = qme.CircuitChain(circuit, noise, postselect={circuit.cregs[1]: "0" * 70}, correct=right)
    assert chain.failure_probability() == pytest.approx(1 - 0.99**69)


def test_a_dynamic_circuit_is_selected_on_its_recorded_bits():
    circuit = QuantumCircuit(2, 2)
    circuit.ry(1.0, 0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.rx(2.0, 1)
    circuit.measure(1, 1)
    noise = qme.NoiseSpec().add_readout(0.1, qubits=0)
    chain = qme.CircuitChain(circuit, noise, postselect={0: True}, correct="11")
    assert chain.acceptance_probability() == pytest.approx(0.1 + 0.8 * math.sin(0.5) ** 2)
    assert chain.failure_probability() == pytest.approx(math.cos(1) ** 2)
    assert chain.expectation_value("YI") == pytest.approx(-math.sin(2))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"correct": {"000"}}, "string of 4 zeros"),
        ({"correct": [0]}, "string of 4 zeros"),
        ({"correct": []}, "empty"),
        ({"correct": ["11 00"], "postselect": {2: 0}}, "discards every outcome"),
        ({"postselect": {4: 0}}, "from 0 to 3"),
        ({"postselect": {"other": 0}}, "other"),
        ({"postselect": {0: 2}}, "below 2"),
        ({"postselect": {"flags": "0"}}, "2 zeros and ones"),
        ({"postselect": {"flags": 0, 2: 1}}, "both 0 and 1"),
        ({"postselect": [0]}, "must map"),
    ],
)
def test_bad_selections_and_outcomes_are_refused(arguments, message):
    with pytest.raises(qme.InvalidArgumentError, match=message):
        qme.CircuitChain(*flagged(2), **arguments)


def test_questions_without_a_meaning_under_a_selection_are_refused():
    circuit, noise = flagged(2)
    chain = qme.CircuitChain(circuit, noise, postselect={2: 1})
    assert chain.failure_probability() == 1
    for question in (chain.fidelity, chain.any_fault_probability, chain.distance_bounds):
        with pytest.raises(qme.InvalidArgumentError, match="no meaning under postselect"):
            question()
    for question in (chain.total_variation, chain.ideal_probabilities, chain.error_budget):
        with pytest.raises(qme.InvalidArgumentError, match="No run of the ideal circuit"):
            question()
    never = qme.CircuitChain(circuit, qme.NoiseSpec().add({"Z": 0.1}), postselect={2: 1})
    assert never.acceptance_probability() == 0
    with pytest.raises(qme.InvalidArgumentError, match="No run passes"):
        never.outcome_probabilities()


@pytest.mark.parametrize("width", [52, 900])
def test_a_rare_outcome_keeps_its_digits(width):
    circuit = QuantumCircuit(width)
    circuit.h(range(width))
    circuit.t(range(width))
    circuit.measure_all()
    chain = qme.CircuitChain(circuit, amplitude_damping_error(1e-3))
    expected = (0.999**2 / 2) ** width
    assert chain.outcome_probability("1" * width) == pytest.approx(expected, rel=1e-9, abs=0)


def test_an_impossible_outcome_stays_out_of_the_list():
    circuit = ref.general_circuit(4, 12, 3)
    circuit.compose(circuit.inverse(), inplace=True)
    circuit.measure_all()
    chain = qme.CircuitChain(circuit, qme.NoiseSpec().add_readout(0.25, qubits=0))
    assert chain.ideal_probabilities() == pytest.approx({"0000": 1})
    assert sum(value > 1e-14 for value in chain.outcome_probabilities().values()) == 2


@pytest.mark.parametrize("width", [10, 16])
@pytest.mark.parametrize("is_entangled", [False, True])
def test_rare_ideal_outcomes_count_toward_the_hellinger_fidelity(width, is_entangled):
    circuit = QuantumCircuit(width)
    circuit.ry(0.2, range(width))
    if is_entangled:
        circuit.cx(range(width - 1), range(1, width))
    circuit.measure_all()
    noise = qme.NoiseSpec().add({"X": 0.3}, "ry")
    chain, ideal = qme.CircuitChain(circuit, noise, tolerance=1e-9), math.sin(0.1) ** 2
    noisy = 0.3 + 0.4 * ideal
    expected = (math.sqrt(ideal * noisy) + math.sqrt((1 - ideal) * (1 - noisy))) ** (2 * width)
    assert chain.hellinger_fidelity() == pytest.approx(expected, abs=1e-9)
    with pytest.warns(UserWarning, match="every outcome.*correct=.*total_variation"):
        assert chain.failure_probability() == 0


def grover(spare):
    oracle = QuantumCircuit(3)
    oracle.ccz(0, 1, 2)
    circuit = QuantumCircuit(3 + spare)
    circuit.h(range(3))
    for _ in range(2):
        circuit.compose(grover_operator(oracle), range(3), inplace=True)
    return circuit.measure_all(inplace=False)


def test_failure_warns_where_wrong_answers_are_ideally_possible():
    noise = qme.NoiseSpec().add({"X": 0.1}).add_readout(0.01)
    for spare, message in (0, "every outcome"), (1, "rare outcomes"):
        with pytest.warns(UserWarning, match=f"{message}.*correct=.*total_variation") as caught:
            assert qme.CircuitChain(grover(spare), noise).failure_probability() < 0.011
        assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        chain = qme.CircuitChain(grover(0), noise, correct={"111"})
        assert chain.failure_probability() == pytest.approx(1 - chain.outcome_probability("111"))
        qme.CircuitChain(ref.ghz(3).measure_all(inplace=False), noise).failure_probability()


@pytest.mark.parametrize("chance", [1e-13, 1e-11])
def test_failure_warns_on_either_side_of_the_cut_off(chance):
    circuit = QuantumCircuit(2)
    circuit.ry(2 * math.sqrt(chance), 0)
    circuit.measure_all()
    chain = qme.CircuitChain(circuit, {"X": 0.1}, twirl=False)
    with pytest.warns(UserWarning, match="hangs on"):
        assert chain.failure_probability() == pytest.approx(0.1 * (chance < 1e-12), abs=1e-9)


def dense(width, depth):
    circuit, rng = QuantumCircuit(width), np.random.default_rng(1)
    for _ in range(depth):
        circuit.rx(0.4, range(width))
        for a, b in rng.permutation(width).reshape(-1, 2).tolist():
            circuit.cx(a, b)
    return circuit


def test_max_work_bounds_the_methods_that_follow_a_refused_contraction(monkeypatch):
    monkeypatch.delattr("qiskit_markov_errors._methods.states.enumeration.Enumeration")
    circuit = dense(20, 40).measure_all(inplace=False)
    chain = qme.CircuitChain(circuit, qme.NoiseSpec().add({"XX": 1e-4}, "cx"), max_work=2e11)
    with pytest.raises(qme.ChainTooLargeError, match="failure_bounds"):
        chain.failure_probability()
    most = 1 - (1 - 1e-4) ** 400
    assert chain.failure_bounds() == chain.total_variation_bounds() == pytest.approx((0, most))
    assert chain.hellinger_fidelity_bounds() == pytest.approx((1 - most, 1))
    assert chain.fidelity_bounds() == pytest.approx((1 - most, 1))


def test_a_refused_observable_is_told_the_depth_that_would_do():
    noise, label = depolarizing_error(1e-3, 1), "I" * 59 + "Z"
    with pytest.raises(qme.ChainTooLargeError, match=r"has 12 layers.*pauli-prop") as caught:
        qme.CircuitChain(dense(60, 12), noise, max_work=1e9).expectation_value(label)
    assert "local observable" not in str(caught.value) and "Aer" not in str(caught.value)
    depth = int(str(caught.value).split("depth of ")[1].split()[0])
    assert depth > 1
    assert abs(qme.CircuitChain(dense(60, depth), noise, max_work=1e9).expectation_value(label)) < 1


def test_the_log_names_the_method_and_its_plan(caplog):
    with caplog.at_level(logging.DEBUG, "qiskit_markov_errors"):
        qme.CircuitChain(dense(2, 2), amplitude_damping_error(0.1)).fidelity()
    assert "Contraction answered" in caplog.text and "operations" in caplog.text
