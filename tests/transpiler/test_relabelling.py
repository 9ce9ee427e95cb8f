"""Where the plugin may choose the permutation, the layout still describes the circuit."""

import numpy as np
import pytest
import reference as ref
from hypothesis import given
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, Statevector, random_clifford, random_pauli
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator

import qiskit_markov_errors as qme
from qiskit_markov_errors._noise.rules import Readout
from qiskit_markov_errors._transpiler import stage

SHAPES = [CouplingMap.from_line(6), CouplingMap.from_ring(6), CouplingMap.from_grid(2, 3)]
# Mirroring the line, as Qiskit may, keeps these among themselves.
BAD = (1, 4)


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    """Level 3's freedom with a fifth of its moves, which is plenty to move the ends."""
    monkeypatch.setattr(stage, "_EFFORT", (0.2,) * 4)
    monkeypatch.setattr(stage, "_MOST_RESTARTS", 1)


def device(seed):
    gates = [("cz", "ecr", "cx")[seed % 3], "rz", "sx", "x"]
    return GenericBackendV2(6, gates, coupling_map=SHAPES[seed // 3 % 3], seed=seed)


def fitted(circuit, backend, method="markov", **options):
    options = {"optimization_level": 3, "seed_transpiler": 1} | options
    return transpile(circuit, backend, optimization_method=method, **options)


def sample(width, seed, is_clifford):
    gates = ["h", "s", "x"] if is_clifford else ["h", "s", "t"]
    return ref.random_circuit(width, 70, seed, one_qubit=gates, two_qubit=["cx", "cz", "swap"])


def recorded(circuit):
    """The exact distribution of the classical bits of a circuit that measures at its end."""
    bare, qubit_of = QuantumCircuit(circuit.num_qubits), {}
    for instruction, (operation, on) in zip(circuit.data, ref.placed(circuit)):
        if operation.name == "measure":
            qubit_of[circuit.find_bit(instruction.clbits[0]).index] = on[0]
        elif operation.name != "barrier":
            assert set(qubit_of.values()).isdisjoint(on)
            bare.append(operation, on)
    return Statevector(bare).probabilities([qubit_of[bit] for bit in sorted(qubit_of)])


@pytest.mark.usefixtures("short_searches")
@given(st.integers(4, 6), st.integers(0, 999), st.booleans())
def test_the_operator_and_observables_follow_the_layout(width, seed, is_clifford):
    circuit, backend = sample(width, seed, is_clifford), device(seed)
    ours = fitted(circuit, backend)
    expected = np.kron(np.eye(2 ** (6 - width)), Operator(circuit).data)
    np.testing.assert_allclose(Operator.from_circuit(ours).data, expected, atol=1e-7)
    assert all(backend.target.instruction_supported(op.name, on) for op, on in ref.placed(ours))
    pauli = random_pauli(width, seed=seed)
    assert Statevector(ours).expectation_value(pauli.apply_layout(ours.layout)) == pytest.approx(
        Statevector(circuit).expectation_value(pauli), abs=1e-7
    )


@pytest.mark.usefixtures("short_searches")
@given(st.permutations(range(5)), st.integers(1, 5), st.integers(0, 999), st.booleans())
def test_measurements_follow_their_qubits(order, count, seed, is_clifford):
    circuit = sample(5, seed, is_clifford)
    circuit.add_register(ClassicalRegister(count))
    circuit.barrier(order[::2])
    circuit.measure(order[:count], range(count))
    ours = fitted(circuit, device(seed))
    np.testing.assert_allclose(recorded(ours), recorded(circuit), atol=1e-7)
    stops = ours.layout.final_index_layout()
    measured = {on[0] for operation, on in ref.placed(ours) if operation.name == "measure"}
    assert measured == {stops[qubit] for qubit in order[:count]}


@pytest.mark.usefixtures("short_searches")
@pytest.mark.parametrize("seed", range(4))
def test_early_measurements_and_resets_stay_in_order(seed):
    first, second = sample(5, seed, True), sample(5, seed + 9, True)
    circuit = QuantumCircuit(5, 6)
    circuit.x([0, 3])
    circuit.compose(first, inplace=True)
    circuit.barrier()
    circuit.compose(first.inverse(), inplace=True)
    circuit.measure(0, 5)
    circuit.reset(3)
    circuit.compose(second, inplace=True)
    circuit.barrier()
    circuit.compose(second.inverse(), inplace=True)
    circuit.measure(range(5), range(5))
    counts = AerSimulator().run(fitted(circuit, device(seed)), shots=20).result().get_counts()
    assert counts == {"100001": 20}


@pytest.mark.parametrize(
    "options",
    [{"initial_layout": [2, 0, 1, 4, 3, 5]}, {"layout_method": "sabre"}, {"optimization_level": 2}],
)
def test_a_layout_that_qiskit_would_keep_is_kept(options):
    circuit, backend = random_clifford(6, seed=1).to_circuit(), device(0)
    plain, ours = (fitted(circuit, backend, method, **options) for method in ("default", "markov"))
    assert ours.layout.initial_index_layout() == plain.layout.initial_index_layout()
    np.testing.assert_allclose(Operator(ours).data, Operator(plain).data, atol=1e-7)


def test_a_circuit_that_needs_no_routing_gets_no_permutation():
    circuit = QuantumCircuit(3)
    for control, target in [(0, 1), (1, 0), (1, 2), (2, 1)]:
        circuit.cx(control, target)
    assert fitted(circuit, device(0)).layout.routing_permutation() == list(range(6))


def test_the_choice_saves_gates_that_annealing_in_place_cannot():
    backend, ours, pinned = device(0), 0, 0
    for seed in range(4):
        circuit = random_clifford(6, seed=seed).to_circuit()
        ours += fitted(circuit, backend).num_nonlocal_gates()
        result = qme.anneal(fitted(circuit, backend, "default"), backend, iterations=12_000, seed=1)
        pinned += result.circuit.num_nonlocal_gates()
    assert ours < 0.9 * pinned


def with_bad_readouts():
    backend = device(0)
    for qubit, properties in backend.target["measure"].items():
        properties.error = 0.3 if qubit[0] in BAD else 0.001
        backend.target.update_instruction_properties("measure", qubit, properties)
    return backend


def bad_readouts(circuit):
    return sum(on[0] in BAD for operation, on in ref.placed(circuit) if operation.name == "measure")


def test_measured_qubits_are_moved_off_bad_readouts():
    backend, counts = with_bad_readouts(), []
    for seed in range(6):
        circuit = sample(6, seed, True)
        circuit.add_register(ClassicalRegister(3))
        circuit.measure(range(3), range(3))
        counts.append([bad_readouts(fitted(circuit, backend, m)) for m in ("default", "markov")])
    plain, ours = np.sum(counts, axis=0)
    assert ours == 0 < plain


def test_a_gain_in_gates_is_not_bought_with_worse_readouts(monkeypatch):
    """With the search misled about readouts, the stage itself must turn such results down."""
    backend, search, tempted = with_bad_readouts(), stage.search_candidates, []

    def misled(circuit, rules, settings, ends, waiting):
        wrong = {q: Readout(0.001, 0.001) if q in BAD else Readout(0.3, 0.3) for q in range(6)}
        for found in search(circuit, rules.copy(readout=wrong), settings, ends, waiting):
            tempted.extend(found.permutation.stops[qubit] in BAD for qubit in ends.measured)
            yield found

    monkeypatch.setattr(stage, "search_candidates", misled)
    for seed in range(6):
        circuit = sample(6, seed, True)
        circuit.t(range(6))
        circuit.compose(sample(6, seed + 9, True), inplace=True)
        circuit.add_register(ClassicalRegister(3))
        circuit.measure(range(3), range(3))
        plain, ours = (bad_readouts(fitted(circuit, backend, m)) for m in ("default", "markov"))
        assert ours <= plain
    assert any(tempted)
