"""The harm of each source, against the circuit in which only that source errs."""

import tracemalloc
import warnings

import numpy as np
import pytest
import reference as ref
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector, random_unitary
from qiskit_aer.noise import PauliLindbladError, amplitude_damping_error, depolarizing_error

import qiskit_markov_errors as qme
from qiskit_markov_errors._methods.contraction import derivatives, plan, wiring

seeds = st.integers(0, 10**6)
ENERGY = SparsePauliOp(["IZZ", "XIY", "IIX", "III", "IXZ"], [1.0, -0.7, 0.4, 2.0, 0.3])


def with_errors(gates, errors):
    """The measured circuit with some errors, each after the gate with its number."""
    circuit = gates.copy_empty_like()
    for number, instruction in enumerate(gates.data):
        circuit.append(instruction)
        if number in errors:
            circuit.append(errors[number], instruction.qubits)
    return circuit.measure_all(inplace=False)


@given(seeds, st.sampled_from(["failure", "fidelity", "energy"]), st.booleans(), st.booleans())
def test_each_harm_is_that_of_its_source_alone_in_aer(seed, of, is_selected, plan_hard):
    rng, gates = np.random.default_rng(seed), ref.general_circuit(3, 7, seed)
    errors = {n: ref.random_error(len(gate.qubits), rng) for n, gate in enumerate(gates.data)}
    flips, is_selected = rng.uniform(0, 0.1, (3, 2)), is_selected and of != "fidelity"
    state = Statevector(gates)
    right = int(state.probabilities().argmax())
    flag = right >> 1 & 1

    def value(some_errors, readout=None):
        circuit = with_errors(gates, some_errors)
        own = [flips[q] if q == readout else (0, 0) for q in range(3)]
        density = ref.aer_density(circuit, None)
        if of == "fidelity":
            return -density.expectation_value(state.to_operator()).real
        if of == "failure":
            chances = ref.aer_outcomes(circuit, None, own.__getitem__)[0]
            kept = sum(p for i, p in enumerate(chances) if i >> 1 & 1 == flag or not is_selected)
            return -chances[right] / kept
        if not is_selected:
            return density.expectation_value(ENERGY).real
        up, down = own[1]
        parts = [
            weight * density.evolve(Operator(np.diag(np.eye(2)[true])), [1]).data
            for true, weight in enumerate([[1 - up, down], [up, 1 - down]][flag])
        ]
        return (np.trace(sum(parts) @ ENERGY.to_matrix()) / np.trace(sum(parts))).real

    noise = qme.NoiseSpec()
    for qubit, pair in enumerate(flips):
        noise.add_readout(*pair, qubits=qubit)
    arguments = {"correct": [f"{right:03b}"], "postselect": {1: flag} if is_selected else None}
    with pytest.MonkeyPatch.context() as patch:
        if plan_hard:
            # Small networks now get what large ones do: several blocks, and tensors cut in two.
            patch.setattr(wiring, "_MOST_VARIABLES", 2)
            patch.setattr(plan, "_TRY", 1e-3)
            patch.setattr(plan, "_annealed", lambda plans, *_: plans[1])
        chain = qme.CircuitChain(with_errors(gates, errors), noise, twirl=False, **arguments)
        budget = chain.error_budget(ENERGY if of == "energy" else of)
    ideal = value({})
    for entry in budget:
        alone = value({}, entry.qubits[0]) if entry.name == "readout" else None
        if alone is None:
            alone = value({entry.index // 2: errors[entry.index // 2]})
        assert entry.harm == pytest.approx(alone - ideal, abs=1e-6)
    assert len(budget) == 7 + {"failure": 3, "fidelity": 0, "energy": is_selected}[of]
    sizes = [abs(entry.harm) for entry in budget]
    assert sizes == sorted(sizes, reverse=True)


def test_groups_add_their_signed_harms():
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.id([0, 1])
    budget = qme.CircuitChain(circuit, {"X": 0.1}).error_budget({"IZ": 1, "ZI": 0.5})
    assert [entry.harm for entry in budget] == pytest.approx([0.2, 0.2, -0.1])
    assert [entry.share for entry in budget] == pytest.approx([0.4, 0.4, 0.2])
    assert {e.name: e.harm for e in budget.by_gate()} == pytest.approx({"x": 0.2, "id": 0.1})
    assert [e.harm for e in budget.by_qubits()] == pytest.approx([0.4, -0.1])
    assert "-1.000e-01" in str(budget) and "+2.000e-01" in str(budget)
    assert budget.measure == "observable"


def test_a_detected_fault_does_no_harm():
    circuit = QuantumCircuit(2)
    circuit.id(0)
    circuit.cx(0, 1)
    circuit.t(0)
    circuit.measure_all()
    noise = qme.NoiseSpec().add({"X": 0.1}, ["id", "t"])
    found = qme.CircuitChain(circuit, noise, postselect={1: 0}).error_budget()
    assert [(entry.name, entry.harm) for entry in found] == [("t", pytest.approx(0.1)), ("id", 0)]


def test_a_source_in_a_branch_errs_as_often_as_the_branch_runs():
    circuit = QuantumCircuit(1, 2)
    circuit.ry(1.0, 0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.rx(np.pi, 0)
        circuit.measure(0, 1)
    circuit.t(0)
    circuit.measure(0, 1)
    noise = qme.NoiseSpec().add(amplitude_damping_error(0.2, 1), "rx").add_readout(0.01, 0.03)
    found = qme.CircuitChain(circuit, noise).error_budget("failure")
    one = np.sin(0.5) ** 2
    expected = [0.2 * one, 0.01 * (1 - one) + 0.03 * one, 0.01, 0]
    assert [entry.harm for entry in found] == pytest.approx(expected)
    assert found[-1].probability == pytest.approx(0.02 * one)


def test_the_parts_of_a_wide_error_may_cancel():
    circuit = ref.ghz(6)
    labels = ["IIIIIZ", "ZIIIII"]
    circuit.append(PauliLindbladError(labels, [0.2, 0.3]), range(6))
    chain = qme.CircuitChain(circuit, qme.NoiseSpec(), faulty_state="00000+")
    found = {entry.name: entry.harm for entry in chain.error_budget("fidelity")}
    assert found == pytest.approx({"quantum_channel": -np.expm1(-1) / 2, "faulty_state": 0.5})


def test_the_budget_of_the_state_is_exact_on_many_qubits():
    circuit = QuantumCircuit(40)
    circuit.ry(0.6, range(40))
    circuit.cz(range(39), range(1, 40))
    noise = qme.NoiseSpec().add({"Z": 0.01}, "ry").add_readout(0.002)
    found = qme.CircuitChain(circuit.measure_all(inplace=False), noise).error_budget()
    assert found.measure == "state"
    expected = [0.01 * np.sin(0.6) ** 2] * 40 + [0.002] * 40
    assert [entry.harm for entry in found] == pytest.approx(expected)


def test_a_clifford_circuit_that_does_not_contract_still_has_its_budgets():
    circuit = ref.brickwork(8, 4)
    circuit.compose(circuit.inverse(), inplace=True)
    circuit.measure_all()
    for of in ("failure", "fidelity"):
        exact, walked = (
            qme.CircuitChain(circuit, {"X": 0.01}, max_work=limit).error_budget(of)
            for limit in (None, 1)
        )
        harms = [{entry.index: entry.harm for entry in each} for each in (exact, walked)]
        assert harms[0] == pytest.approx(harms[1], abs=1e-12)
    with pytest.raises(qme.ChainTooLargeError, match="max_work"):
        qme.CircuitChain(circuit, {"X": 0.01}, max_work=1).error_budget("Z" * 8)


def test_the_way_back_keeps_to_the_memory(monkeypatch):
    rng, circuit, peaks = np.random.default_rng(1), QuantumCircuit(8), []
    for _ in range(9):
        for pair in rng.permutation(8).reshape(-1, 2).tolist():
            circuit.unitary(random_unitary(4, int(rng.integers(1000))), pair)
    gradient = derivatives.gradient

    def traced(*arguments):
        tracemalloc.start()
        found = gradient(*arguments)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        return found

    monkeypatch.setattr(derivatives, "gradient", traced)
    harms = []
    for limit in (2e9, 2e6):
        chain = qme.CircuitChain(circuit, depolarizing_error(0.01, 2), max_memory=limit)
        harms.append({entry.index: entry.harm for entry in chain.error_budget("Z" * 8)})
        assert harms[-1] == pytest.approx(harms[0], abs=1e-13)
    assert peaks[1] < 2e6 < peaks[0]


@pytest.mark.parametrize("of", ["failures", ["ZZ", "XX"], "Z"])
def test_a_bad_quantity_is_refused(of):
    with pytest.raises(qme.InvalidArgumentError, match=r"one observable|on 1 qubits"):
        qme.CircuitChain(ref.ghz(2), {"X": 0.1}).error_budget(of)


def test_a_budget_of_a_failure_that_cannot_happen_warns():
    circuit = QuantumCircuit(1)
    circuit.ry(1.0, 0)
    chain = qme.CircuitChain(circuit.measure_all(inplace=False), {"X": 0.1})
    with pytest.warns(UserWarning, match="correct="):
        assert chain.error_budget("failure")[0].harm == 0
    with warnings.catch_warnings(action="error"):
        assert chain.error_budget().measure == "state"
