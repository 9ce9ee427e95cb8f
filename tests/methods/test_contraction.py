"""Any gates and any noise, against Aer, the syndrome chain, closed forms and published values."""

import tracemalloc

import numpy as np
import pytest
import reference as ref
import rustworkx
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import CDKMRippleCarryAdder
from qiskit.quantum_info import (
    DensityMatrix,
    Kraus,
    Operator,
    Pauli,
    SparsePauliOp,
    Statevector,
    hellinger_fidelity,
    random_clifford,
    random_pauli_list,
    random_statevector,
    random_unitary,
)
from qiskit.result import marginal_distribution
from qiskit_aer.noise import (
    NoiseModel,
    PauliLindbladError,
    amplitude_damping_error,
    depolarizing_error,
    pauli_error,
)

import qiskit_markov_errors as qme
from qiskit_markov_errors._methods import questions
from qiskit_markov_errors._methods.contraction import (
    contractor,
    execution,
    fidelity,
    outcomes,
    plan,
)
from qiskit_markov_errors._methods.contraction.method import Contraction
from qiskit_markov_errors._methods.distances import Distance

seeds = st.integers(0, 10**6)


def measured(circuit, seed):
    """Some of the qubits, measured in a random order."""
    rng = np.random.default_rng(seed)
    qubits = rng.permutation(circuit.num_qubits)[: rng.integers(1, circuit.num_qubits + 1)]
    circuit = circuit.copy()
    circuit.add_register(ClassicalRegister(len(qubits)))
    circuit.measure(qubits.tolist(), range(len(qubits)))
    return circuit


@given(seeds, st.integers(1, 5), st.integers(1, 14), st.booleans())
def test_every_question_matches_aer(seed, width, length, plan_hard):
    gates = ref.general_circuit(width, length, seed)
    circuit = measured(gates, seed)
    model, readout = ref.general_noise(circuit, seed)
    chances, impossible = ref.aer_outcomes(circuit, model, readout)
    ideal = ref.aer_outcomes(circuit, None)[0]
    density, paulis = ref.aer_density(circuit, model), random_pauli_list(width, 6, seed, False)
    with pytest.MonkeyPatch.context() as patch:
        if plan_hard:
            # Small networks now get what large ones do: split tensors, annealing, no state vector.
            for name in ("_TRY", "_WORTH_ANNEALING", "_SWEEP"):
                patch.setattr(plan, name, 1e-3)
            patch.setattr(plan, "_MOST_PLANNING", 100)
            patch.setattr(outcomes, "_MAX_VECTOR_QUBITS", 0)
            patch.setattr(outcomes, "_CHUNK", 2)
        chain = qme.CircuitChain(circuit, model, twirl=False)
        found = ref.as_array(chain.outcome_probabilities(), circuit.num_clbits)
        np.testing.assert_allclose(found, chances, atol=1e-7)
        assert chain.outcome_probability("1" * circuit.num_clbits) == pytest.approx(
            chances[-1], abs=1e-7
        )
        assert chain.failure_probability() == pytest.approx(chances[impossible].sum(), abs=1e-7)
        assert chain.total_variation() == pytest.approx(abs(chances - ideal).sum() / 2, abs=1e-7)
        assert chain.hellinger_fidelity() == pytest.approx(
            hellinger_fidelity(dict(enumerate(chances)), dict(enumerate(ideal * ~impossible))),
            abs=1e-7,
        )
        state = Statevector(gates).data
        assert chain.fidelity() == pytest.approx(
            np.vdot(state, density.data @ state).real, abs=1e-7
        )
        expected = [density.expectation_value(pauli).real for pauli in paulis]
        np.testing.assert_allclose(chain.expectation_value(paulis), expected, atol=1e-7)
    assert chain.approximations == ()


@settings(max_examples=10)
@given(seeds, st.booleans())
def test_fidelity_curves_from_any_start(seed, sweeps):
    circuit = ref.general_circuit(3, 6, seed)
    model, _ = ref.general_noise(circuit, seed)
    start, faulty = random_statevector(8, seed), random_clifford(3, seed)
    expected = []
    for time in range(7):
        part = QuantumCircuit.from_instructions(circuit.data[:time], qubits=circuit.qubits)
        noisy = QuantumCircuit(3)
        noisy.set_density_matrix(DensityMatrix(faulty.to_circuit()))
        density, state = ref.aer_density(noisy.compose(part), model), start.evolve(part).data
        expected.append(np.vdot(state, density.data @ state).real)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fidelity, "_MAX_SWEPT_QUBITS", 3 * sweeps)
        chain = qme.CircuitChain(
            circuit, model, initial_state=start, faulty_state=faulty, distance="infidelity"
        )
        np.testing.assert_allclose(chain.fidelity(range(7)), expected, atol=1e-7)
        assert chain.expected_distance(3) == pytest.approx(1 - expected[3], abs=1e-7)


def test_wide_gates_channels_and_starts():
    rng, width = np.random.default_rng(5), 7
    start = random_statevector(2**width, 1)
    labels = [pauli.to_label() for pauli in random_pauli_list(width, 3, 2, False)]
    generators = random_pauli_list(width, 5, 3, False)
    errors = [
        (ref.random_error(5, rng), [6, 0, 2, 3, 1]),
        (pauli_error(list(zip(["I" * width, *labels], [0.7, 0.1, 0.15, 0.05]))), range(width)),
        (PauliLindbladError(generators, rng.uniform(0, 0.1, 5)), range(width)),
    ]
    gates = QuantumCircuit(width)
    gates.unitary(random_unitary(32, 4), [1, 5, 3, 0, 4])
    gates.append(random_clifford(6, 5), [2, 6, 1, 0, 5, 3])
    gates.unitary(random_unitary(16, 6), [6, 4, 2, 0])
    circuit, density = QuantumCircuit(width), DensityMatrix(start)
    for gate, (error, qubits) in zip(gates.data, errors):
        circuit.append(gate)
        circuit.append(error, qubits)
        on = [gates.find_bit(qubit).index for qubit in gate.qubits]
        density = density.evolve(Operator(gate.operation), on)
        if isinstance(error, PauliLindbladError):
            for pauli, rate in zip(error.generators, error.rates):
                flip = -np.expm1(-2 * rate) / 2
                density = (1 - flip) * density + flip * density.evolve(Operator(pauli))
        elif error.num_qubits == width:
            parts = zip(error.probabilities, error.circuits)
            density = DensityMatrix(sum(p * density.evolve(Operator(c)).data for p, c in parts))
        else:
            density = density.evolve(Kraus(error.circuits[0].data[0].params), list(qubits))
    circuit.measure_all()
    chain = qme.CircuitChain(circuit, qme.NoiseSpec().add({}), initial_state=start, twirl=False)
    found = ref.as_array(chain.outcome_probabilities(), width)
    np.testing.assert_allclose(found, density.probabilities(), atol=1e-10)
    state = start.evolve(gates).data
    assert chain.fidelity() == pytest.approx(np.vdot(state, density.data @ state).real, abs=1e-10)
    for label in ("XIIYIIZ", "IIIIIYI"):
        expected = density.expectation_value(Pauli(label)).real
        assert chain.expectation_value(label) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("seed", range(3))
def test_wide_clifford_circuits_match_the_syndrome_chain(seed, answer_by):
    circuit = ref.brickwork(40, 3, seed)
    circuit.measure_all()
    chain = qme.CircuitChain(
        circuit, ref.lopsided_noise(circuit, seed, 0.01, readout=0.01)[1], tolerance=1e-9
    )
    failure = answer_by(Contraction, chain, questions.Failure())
    assert failure.midpoint == pytest.approx(chain.failure_probability(), abs=1e-9)
    assert 0.01 < failure.midpoint < 0.9
    last = questions.MeanScore(np.array([chain.num_steps]), Distance("infidelity"))
    infidelity = answer_by(Contraction, chain, last).bounds.lower[0]
    assert infidelity == pytest.approx(chain.error_probability(0.5), abs=1e-9)


def kicked_ising(steps):
    from qiskit_ibm_runtime.fake_provider import FakeKyiv

    graph = FakeKyiv().coupling_map.graph.to_undirected(multigraph=False)
    colours = rustworkx.graph_bipartite_edge_color(graph)
    circuit = QuantumCircuit(127)
    for _ in range(steps):
        circuit.rx(np.pi / 4, range(127))
        for edge in sorted(colours, key=colours.get):
            circuit.rzz(-np.pi / 2, *graph.get_edge_endpoints_by_index(edge))
    return circuit


def test_the_kicked_ising_magnetisation_is_the_published_one():
    # Begušić and Chan's data for arXiv:2308.05077.
    mean = SparsePauliOp.from_sparse_list([("Z", [q], 1 / 127) for q in range(127)], 127)
    chain = qme.CircuitChain(kicked_ising(5), qme.NoiseSpec().add({}))
    assert chain.expectation_value(mean) == pytest.approx(0.452803869, abs=1e-9)


def test_a_wide_ghz_state_that_relaxes_has_a_closed_form():
    width, decay = 80, 0.01
    circuit = ref.ghz(width)
    circuit.id(range(width))
    circuit.measure_all()
    noise = qme.NoiseSpec().add(amplitude_damping_error(decay), "id")
    chain, kept = qme.CircuitChain(circuit, noise, twirl=False), (1 - decay) ** width
    assert chain.failure_probability() == pytest.approx((1 - kept) / 2, abs=1e-12)
    assert chain.total_variation() == pytest.approx((1 - kept) / 2, abs=1e-12)
    assert chain.fidelity() == pytest.approx((1 + np.sqrt(kept)) ** 2 / 4, abs=1e-12)
    assert chain.hellinger_fidelity() == pytest.approx((1 + np.sqrt(kept)) ** 2 / 4, abs=1e-12)
    assert chain.outcome_probabilities([0, 79])["01"] == pytest.approx(decay * (1 - decay) / 2)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::PendingDeprecationWarning")
def test_a_64_qubit_adder_on_a_device(torino):
    circuit = QuantumCircuit(64)
    circuit.x(range(1, 63, 3))
    circuit.compose(CDKMRippleCarryAdder(31), inplace=True)
    circuit.measure_all()
    circuit = transpile(circuit, torino, optimization_level=3, seed_transpiler=1)
    # With perfect gates, each bit of the one right answer is misread on its own.
    readouts = qme.NoiseSpec().add({}).add_readout(0.01)
    assert qme.CircuitChain(circuit, readouts).failure_probability() == pytest.approx(1 - 0.99**64)
    weak = qme.NoiseSpec().add(amplitude_damping_error(1e-6), "sx").add({"XX": 1e-4}, "cz")
    chain = qme.CircuitChain(circuit, weak, twirl=False)
    count = circuit.count_ops()
    assert (
        0.3e-4 * count["cz"] < chain.failure_probability() < 1e-4 * count["cz"] + 1e-6 * count["sx"]
    )


def test_many_right_answers_on_too_many_bits_to_list():
    # A W state on 30 qubits, of which each decays on its own.
    width, decay = 30, 0.03
    circuit = QuantumCircuit(width)
    circuit.x(0)
    for qubit in range(width - 1):
        circuit.cry(2 * np.arccos((width - qubit) ** -0.5), qubit, qubit + 1)
        circuit.cx(qubit + 1, qubit)
    circuit.id(range(width))
    circuit.measure_all()
    chain = qme.CircuitChain(circuit, qme.NoiseSpec().add(amplitude_damping_error(decay), "id"))
    assert chain.failure_probability() == pytest.approx(decay, abs=1e-10)
    assert chain.hellinger_fidelity() == pytest.approx(1 - decay, abs=1e-10)


@pytest.mark.parametrize("clbits", [[2], [3, 0], [0, 1, 3], [1, 1]])
def test_marginals_are_keyed_as_qiskit_keys_them(clbits):
    circuit = ref.general_circuit(3, 9, 1)
    circuit.add_register(ClassicalRegister(2), ClassicalRegister(2))
    circuit.measure([0, 1, 2], [3, 0, 1])
    chain = qme.CircuitChain(circuit, ref.general_noise(circuit, 1)[0])
    expected = marginal_distribution(chain.outcome_probabilities(), clbits)
    assert chain.outcome_probabilities(clbits) == pytest.approx(expected)
    assert chain.outcome_probabilities([circuit.clbits[c] for c in clbits]) == pytest.approx(
        expected
    )


def dense(width, depth):
    rng, circuit = np.random.default_rng(width), QuantumCircuit(width)
    for _ in range(depth):
        for pair in rng.permutation(width)[: width // 2 * 2].reshape(-1, 2).tolist():
            circuit.unitary(random_unitary(4, int(rng.integers(1000))), pair)
    circuit.measure_all()
    return circuit


def test_slices_keep_to_the_memory_and_give_the_same_numbers(monkeypatch):
    circuit, error, peaks = dense(9, 11), depolarizing_error(0.01, 2), []

    def traced(*arguments):
        tracemalloc.start()
        value = execution.contract(*arguments)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        return value

    monkeypatch.setattr(contractor, "contract", traced)
    whole, sliced, again = (
        qme.CircuitChain(circuit, error, max_memory=limit).outcome_probabilities([0, 4, 8])
        for limit in (2e9, 2e6, 2e9)
    )
    assert peaks[1] < 2e6 < peaks[0]
    assert sliced == pytest.approx(whole, abs=1e-14)
    assert again == whole


def test_a_narrow_circuit_is_never_refused_for_its_depth(monkeypatch):
    def contract(plan, _):
        assert plan.memory < 2e9
        raise InterruptedError

    monkeypatch.setattr(contractor, "contract", contract)
    with pytest.raises(InterruptedError):
        qme.CircuitChain(dense(12, 250), amplitude_damping_error(0.01)).outcome_probabilities()


def test_progress_is_shown(capsys, monkeypatch):
    monkeypatch.setattr("qiskit_markov_errors._parallel._QUIET_SECONDS", 0)
    with qme.show_progress():
        qme.CircuitChain(dense(4, 3), amplitude_damping_error(0.1)).outcome_probabilities()
    assert "Contracting [" in capsys.readouterr().err


def test_too_much_work_is_refused_before_it_starts(monkeypatch):
    monkeypatch.delattr(contractor, "contract")
    chain = qme.CircuitChain(dense(22, 22), depolarizing_error(0.01, 2))
    for question in (chain.failure_probability, chain.total_variation, chain.outcome_probabilities):
        with pytest.raises(qme.ChainTooLargeError, match=r"max_work.*Fewer measured bits.*Aer"):
            question()


def test_unbound_parameters_are_named_only_where_they_matter():
    circuit = QuantumCircuit(2, 1)
    circuit.ry(0.7, 0)
    circuit.rz(Parameter("phase"), 0)
    circuit.rx(Parameter("θ"), 1)
    circuit.measure(0, 0)
    model = NoiseModel()
    model.add_all_qubit_quantum_error(pauli_error([("X", 0.1), ("I", 0.9)]), ["ry", "rx"])
    chain = qme.CircuitChain(circuit, model)
    assert chain.any_fault_probability() == pytest.approx(0.19)
    assert chain.expectation_value("IZ") == pytest.approx(0.8 * np.cos(0.7))
    assert chain.outcome_probability("0") == pytest.approx((1 + 0.8 * np.cos(0.7)) / 2)
    assert chain.error_probability(0.1, 1) == pytest.approx(0.1)
    for question in (chain.fidelity, chain.error_budget, lambda: chain.expectation_value("IX")):
        with pytest.raises(qme.UnsupportedCircuitError, match=r"phase, θ.*assign_parameters"):
            question()


def test_some_outcomes_have_no_contraction_and_need_the_other_methods(answer_by):
    # A deep Clifford circuit that ends in a GHZ state, whose bits are misread at unequal rates.
    width, up, down = 40, 0.002, 0.01
    circuit = ref.brickwork(width, 24)
    circuit = circuit.compose(circuit.inverse()).compose(ref.ghz(width)).measure_all(inplace=False)
    tied = qme.CircuitChain(circuit, qme.NoiseSpec().add_readout(up, down), max_work=1e10)
    assert answer_by(Contraction, tied, questions.Failure()) is None
    right = ((1 - up) ** width + (1 - down) ** width) / 2
    assert tied.failure_probability() == pytest.approx(1 - right, abs=1e-9)
    # A dense circuit with one error.
    gates = dense(14, 14).remove_final_measurements(inplace=False)
    noise = qme.NoiseSpec().add({"XX": 0.1}, steps=0)
    few = qme.CircuitChain(gates.measure_all(inplace=False), noise, max_work=1e10)
    assert answer_by(Contraction, few, questions.OneOutcome(0)) is None
    faulty = gates.copy_empty_like()
    for place, instruction in enumerate(gates.data):
        faulty.append(instruction)
        if place == 0:
            faulty.x(instruction.qubits)
    chances = [Statevector(each).probabilities()[0] for each in (gates, faulty)]
    assert few.outcome_probability("0" * 14) == pytest.approx(0.9 * chances[0] + 0.1 * chances[1])
