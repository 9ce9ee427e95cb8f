"""Transpiled circuits, device noise, non-Clifford circuits, the budget and the refusals."""

import json

import numpy as np
import pytest
import reference as ref
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate
from qiskit.circuit.library import TGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Pauli, SparsePauliOp, Statevector, random_pauli_list
from qiskit_aer.noise import NoiseModel, amplitude_damping_error

import qiskit_markov_errors as qme
from qiskit_markov_errors._chains.circuit_chain import inside
from qiskit_markov_errors._methods.states import enumeration

pytestmark = pytest.mark.filterwarnings("ignore:The failure probability is 0")
seeds = st.integers(0, 10**6)


def transpiled(*arguments, **options):
    return ref.routed_clifford(*arguments, measure=True, **options)


@given(seeds, st.sampled_from(["cz", "ecr", "cx"]), st.sampled_from([2, 3]))
def test_transpiled_cliffords_are_recovered_exactly(seed, gate, level):
    circuit = transpiled(5, seed, gate, level)
    model = ref.uniform_noise(0, 0.03, pairs=[gate])
    # No contraction fits in this work, so the syndrome chain must answer.
    chain = qme.CircuitChain(circuit, model, distance="infidelity", twirl=False, max_work=1)
    form = inside(chain).chooser.model.states.form
    assert form.is_clifford
    assert form.keeps_channels
    chances, impossible = ref.aer_outcomes(circuit, model)
    np.testing.assert_allclose(ref.as_array(chain.outcome_probabilities(), 5), chances, atol=1e-9)
    assert chain.failure_probability() == pytest.approx(chances[impossible].sum(), abs=1e-9)
    noisy, ideal = ref.aer_density(circuit, model), ref.aer_density(circuit, None)
    assert chain.expected_distance() == pytest.approx(
        1 - np.vdot(noisy.data, ideal.data).real, abs=1e-9
    )
    observable = SparsePauliOp(random_pauli_list(5, 100, seed=seed, phase=False))
    assert chain.expectation_value(observable) == pytest.approx(
        noisy.expectation_value(observable).real, abs=1e-8
    )


def framed(width):
    """A GHZ circuit whose errors fall between angles that cancel."""
    circuit = QuantumCircuit(width)
    circuit.h(0)
    for qubit in range(width - 1):
        circuit.rz(0.3, qubit)
        circuit.cx(qubit, qubit + 1)
        circuit.rz(-0.3, qubit)
    return circuit


def test_errors_between_stray_angles_are_exact_when_narrow_and_announced_when_wide():
    errors = {("rz", (q,)): [("X", 0.01)] for q in range(3)}
    noise = qme.NoiseSpec().add({"X": 0.01}, "rz")
    chain = qme.CircuitChain(framed(3), noise)
    mean, over, ever, _ = ref.enumerate_paths(framed(3), ref.from_table(errors), 0.1)
    found = (
        chain.expected_distance(),
        chain.error_probability(0.1),
        chain.max_error_probability(0.1),
    )
    assert found == pytest.approx((mean[-1], over[-1], ever[-1]), abs=1e-12)
    wide = qme.CircuitChain(framed(40), noise)
    assert wide.max_error_probability(0.1) == pytest.approx(1 - 0.99**78)
    assert not wide.approximations
    with pytest.warns(qme.ApproximationWarning) as caught:
        wide.error_probability(0.1), wide.expected_distance()
    assert len(caught) == len(wide.approximations) == 1
    with pytest.raises(qme.ChainTooLargeError, match="error_bounds"):
        qme.CircuitChain(framed(40), noise, twirl=False).error_probability(0.1)


@given(seeds)
def test_lopsided_noise_on_a_transpiled_circuit_stays_exact(seed):
    circuit = transpiled(4, seed)
    _, model = ref.lopsided_noise(circuit, seed, 0.02)
    chances, _ = ref.aer_outcomes(circuit, model)
    found = ref.as_array(qme.CircuitChain(circuit, model).outcome_probabilities(), 4)
    np.testing.assert_allclose(found, chances, atol=1e-10)


@pytest.mark.parametrize("level", [0, 3])
def test_rounded_angles_are_announced(level):
    exact = transpiled(6, 2, level=level)
    rounded = ref.with_rounded_angles(exact)
    model = ref.uniform_noise(0, 0.01)
    expected = qme.CircuitChain(exact, model).fidelity()
    assert qme.CircuitChain(rounded, model).fidelity() == pytest.approx(expected, abs=1e-6)
    with pytest.warns(qme.ApproximationWarning, match="rounded"):
        by_syndromes = qme.CircuitChain(rounded, model, max_work=1).fidelity()
    assert by_syndromes == pytest.approx(expected, abs=1e-6)


def test_rounding_is_bounded_in_total_and_not_gate_by_gate():
    circuit = QuantumCircuit(1)
    circuit.h(0)
    for _ in range(300):
        circuit.rz(1e-9, 0)
    chain = qme.CircuitChain(circuit, qme.NoiseSpec().add({"Z": 0.1}, "h"), tolerance=1e-12)
    assert chain.expectation_value("Y") == pytest.approx(0.8 * 3e-7, rel=1e-5)


@pytest.mark.parametrize("angle", [1e-5, 1e-7, 1e-9])
def test_no_interval_excludes_a_tiny_distance(angle):
    circuit = QuantumCircuit(1)
    circuit.ry(angle, 0)
    circuit.id(0)
    chain = qme.CircuitChain(circuit, qme.NoiseSpec().add({"Z": 0.1}, "id"), twirl=False)
    assert chain.max_error_bounds(angle / 2) == pytest.approx((0.1, 0.1))
    assert chain.error_bounds(angle / 2) == pytest.approx((0.1, 0.1))
    assert chain.max_error_probability(2 * angle) == 0


@pytest.mark.parametrize("scheduling", [None, "alap", "asap"])
def test_a_first_try_on_a_device(manila, scheduling):
    circuit = ref.ghz(4)
    circuit.measure_all()
    circuit = transpile(circuit, manila, seed_transpiler=1, scheduling_method=scheduling)
    model = NoiseModel.from_backend(manila)
    chain = qme.CircuitChain(circuit, model)
    failure = chain.failure_probability()
    assert not chain.approximations
    with pytest.warns(qme.ApproximationWarning, match="twirl") as caught:
        chain.error_probability(0.1)
        chain.expected_distance()
    assert len(caught) == 1
    first = next(place for place, i in enumerate(circuit.data) if i.name == "measure")
    measured = circuit.copy_empty_like()
    for instruction in circuit.data[:first] + [
        i for i in circuit.data[first:] if i.name == "measure"
    ]:
        measured.append(instruction)
    readout = lambda q: (manila.target["measure"][q,].error,) * 2  # noqa: E731
    chances, impossible = ref.aer_outcomes(measured, model, readout)
    assert failure == pytest.approx(chances[impossible].sum(), abs=1e-7)
    with pytest.raises(qme.UnsupportedCircuitError, match=r"'(sx|cx|delay)' \(instruction"):
        qme.CircuitChain(circuit, model, twirl=False).error_probability(0.1)


def test_amplitude_damping_is_twirled_only_where_the_question_needs_it():
    circuit = QuantumCircuit(1, 1)
    circuit.x(0)
    circuit.measure(0, 0)
    chain = qme.CircuitChain(circuit, amplitude_damping_error(0.2))
    assert chain.failure_probability() == pytest.approx(0.2)
    assert chain.fidelity() == pytest.approx(0.8)
    with pytest.warns(qme.ApproximationWarning):
        assert chain.any_fault_probability() == pytest.approx(1 - (1 + np.sqrt(0.8)) ** 2 / 4)
    assert chain.error_probability(0.1) == pytest.approx(0.1)
    assert chain.failure_probability() == pytest.approx(0.2)
    with pytest.warns(qme.ApproximationWarning, match="twirl"):
        out_of_reach = qme.CircuitChain(circuit, amplitude_damping_error(0.2), max_work=1)
        assert out_of_reach.failure_probability() == pytest.approx(0.1)


@pytest.mark.filterwarnings("ignore::qiskit_markov_errors.ApproximationWarning")
def test_cleared_approximations_are_those_of_the_later_answers():
    circuit = QuantumCircuit(2)
    circuit.x([0, 1])
    circuit.cx(0, 1)
    chain = qme.CircuitChain(circuit, amplitude_damping_error(0.2), steps="layers")
    assert chain.step_names == ((), ("x",), ("cx",))
    for _ in range(2):
        chain.max_error_probability(0.1)
        assert len(chain.approximations) == 1
        chain.clear_approximations()
        chain.fidelity()
        assert not chain.approximations


def test_a_dead_edge_always_errs():
    target = GenericBackendV2(2, seed=1).target
    target["cx"][0, 1].error = 1.0
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    chain = qme.CircuitChain(circuit, target)
    assert chain.any_fault_probability() == 1
    assert chain.error_probability(0.1) == pytest.approx(12 / 15)


@given(seeds, st.floats(0.02, 0.9))
def test_non_clifford_circuits_match_enumeration_and_aer(seed, delta):
    circuit = ref.random_circuit(3, 7, seed, one_qubit=["h", "t", "sx"])
    circuit.measure_all()
    table, model = ref.lopsided_noise(circuit, seed, terms=2, readout=0.1)
    chain = qme.CircuitChain(circuit, model, twirl=False)
    t = range(8)
    found = (
        chain.expected_distance(t),
        chain.error_probability(delta, t),
        chain.max_error_probability(delta, t),
    )
    np.testing.assert_allclose(
        found, ref.enumerate_paths(circuit, ref.from_table(table), delta)[:3], atol=1e-10
    )
    chances, impossible = ref.aer_outcomes(circuit, model, lambda q: table["readout", q])
    np.testing.assert_allclose(ref.as_array(chain.outcome_probabilities(), 3), chances, atol=1e-12)
    assert chain.failure_probability() == pytest.approx(chances[impossible].sum(), abs=1e-12)
    observable = SparsePauliOp(["XYZ", "IZI", "XXI"], [1, 0.5, 2])
    expected = ref.aer_density(circuit, model).expectation_value(observable).real
    assert chain.expectation_value(observable) == pytest.approx(expected, abs=1e-12)


@given(seeds, st.floats(0.02, 0.9), st.sampled_from([0, 1, 5]))
def test_bounds_from_few_states_contain_the_exact_values(seed, delta, states):
    circuit = ref.random_circuit(3, 6, seed, one_qubit=["h", "t"], two_qubit=["cx", "ch"])
    circuit.measure_all()
    noise = qme.NoiseSpec().add({"X": 0.02, "t": 0.05}, ["h", "t"]).add({"Y": 0.1}, ["cx", "ch"])
    terms = {1: [("X", 0.02), (TGate(), 0.05)], 2: [("IY", 0.09), ("YI", 0.09), ("YY", 0.01)]}
    *curves, finals = ref.enumerate_paths(circuit, lambda _t, _g, on, _s: terms[len(on)], delta)
    impossible = Statevector(circuit.remove_final_measurements(False)).probabilities() < 1e-12
    failure = sum(weight * np.linalg.norm(state[impossible]) ** 2 for state, weight in finals)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(enumeration, "_MAX_AMPLITUDES", 8 * states)
        patch.setattr(enumeration, "MAX_QUBITS", 20 * bool(states))
        # With a contraction, the fidelity narrows the bounds.
        chain = qme.CircuitChain(circuit, noise, twirl=False, max_work=[None, 1][seed % 2])
        found = [
            chain.distance_bounds(range(7)),
            chain.error_bounds(delta, range(7)),
            chain.max_error_bounds(delta, range(7)),
            chain.failure_bounds(),
        ]
    for (lower, upper), true in zip(found, [*curves, failure]):
        assert np.all(lower <= true + 1e-9)
        assert np.all(true <= upper + 1e-9)
        assert np.all(upper - lower <= chain.any_fault_probability() + 1e-9)


def toffolis(width):
    circuit = QuantumCircuit(width)
    circuit.h(range(width))
    for qubit in range(width - 2):
        circuit.ccx(qubit, qubit + 1, qubit + 2)
        circuit.t(qubit + 1)
    return circuit


def test_wide_non_clifford_circuits_get_a_number_or_an_interval():
    noise = qme.NoiseSpec().add({"Z": 1e-3}, "h")
    assert qme.CircuitChain(toffolis(18), noise).max_error_probability(0.1) == pytest.approx(
        1 - 0.999**18
    )
    chain = qme.CircuitChain(toffolis(40), noise)
    assert chain.any_fault_probability() == pytest.approx(1 - 0.999**40)
    assert chain.max_error_bounds(0.1) == pytest.approx((0, 1 - 0.999**40))
    with pytest.raises(qme.ChainTooLargeError, match="max_error_bounds"):
        chain.max_error_probability(0.1)
    assert [entry.harm for entry in chain.error_budget()] == pytest.approx([1e-3] * 40)
    assert chain.error_budget().measure == "state"
    assert qme.CircuitChain(toffolis(40), noise, max_work=1).error_budget().measure == "any_fault"


def test_the_budget_is_what_each_source_does_alone():
    circuit = QuantumCircuit(9, 2)
    circuit.h(8)
    circuit.barrier()
    circuit.cx(8, 3)
    circuit.measure([8, 3], [0, 1])
    noise = qme.NoiseSpec().add({"X": 0.1}, "h").add({"IX": 0.03, "ZI": 0.2, "XX": 0.1}, "cx")
    budget = qme.CircuitChain(circuit, noise.add_readout(0.01, qubits=3)).error_budget()
    assert [(e.name, e.qubits, e.index, e.harmless) for e in budget] == [
        ("cx", (8, 3), 2, ("XX", "ZI")),
        ("readout", (3,), 4, ()),
        ("h", (8,), 0, ("X",)),
    ]
    assert [e.harm for e in budget] == pytest.approx([0.03, 0.01, 0])
    assert [e.share for e in budget.by_qubits()] == pytest.approx([0.75, 0.25, 0])
    assert budget.by_gate()[0].probability == pytest.approx(0.33)
    assert json.loads(json.dumps(budget.to_records()))[0]["qubits"] == [8, 3]
    assert "75.0%" in str(budget)


@given(seeds)
def test_the_budget_of_a_transpiled_circuit_matches_aer_gate_by_gate(seed):
    circuit = transpiled(3, seed)
    table, model = ref.lopsided_noise(circuit, seed)
    budget = qme.CircuitChain(circuit, model).error_budget()
    entry = budget[seed % len(budget)]
    gates = ref.placed(circuit)
    ideal, harm = ref.aer_density(circuit, None), 0
    for label, chance in table[entry.name, entry.qubits]:
        faulty = circuit.copy()
        faulty.data.insert(
            entry.index + 1,
            QuantumCircuit(*circuit.qregs).compose(Pauli(label), entry.qubits).data[0],
        )
        state = ref.aer_density(faulty, None)
        lost = 1 - np.vdot(state.data, ideal.data).real
        if budget.measure == "failure":
            lost = state.probabilities()[ideal.probabilities() < 1e-10].sum()
        assert (label in entry.harmless) == (lost < 1e-12)
        harm += chance * lost
    assert gates[entry.index][1] == entry.qubits
    assert entry.harm == pytest.approx(harm, abs=1e-9)


def with_instructions(build):
    circuit = QuantumCircuit(2, 2)
    circuit.h(0)
    circuit.measure(0, 0)
    circuit.x(1)
    build(circuit)
    return circuit


def unbounded(circuit):
    with circuit.while_loop((0, 1)):
        circuit.h(0)
        circuit.measure(0, 0)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (unbounded, r"3 \(while_loop\) has no bound"),
        (lambda c: c.rz(np.nan, 1), r"3 \(rz\) has an angle"),
        (lambda c: c.append(Gate("mystery", 1, []), [1]), r"3 \(mystery\) has no known matrix"),
    ],
)
def test_refusals_name_the_instruction(build, words):
    with pytest.raises(qme.UnsupportedCircuitError, match=words):
        qme.CircuitChain(with_instructions(build), {"X": 0.1})


def test_early_measurements_leading_resets_initialize_and_boxes_are_fine():
    circuit = QuantumCircuit(3, 3)
    circuit.reset([0, 0])
    circuit.initialize([0.6, 0.8], 1)
    circuit.x(0)
    circuit.measure(0, 0)
    circuit.delay(10, 0)
    with circuit.box():
        circuit.cx(1, 2)
    circuit.measure([1, 2], [1, 2])
    noise = qme.NoiseSpec().add({"X": 0.1}, "reset").add({"X": 0.5}, "delay").add({"XI": 0.2}, "cx")
    chain = qme.CircuitChain(circuit, noise)
    assert chain.num_steps == 3
    assert chain.error_probability(0.1, 0) == pytest.approx(0.1)
    assert chain.failure_probability() == pytest.approx(1 - 0.9 * 0.8)
    assert chain.outcome_probability("111") == pytest.approx(0.9 * 0.8 * 0.64)
