"""Aer agrees with right chains, and says no to wrong ones."""

import numpy as np
import pytest
import reference as ref
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import HGate, RZGate, SGate
from qiskit.quantum_info import random_clifford, random_statevector
from qiskit_aer.noise import (
    NoiseModel,
    QuantumError,
    amplitude_damping_error,
    phase_damping_error,
)

import qiskit_markov_errors as qme
from qiskit_markov_errors._validation import states

approximate = pytest.mark.filterwarnings("ignore::qiskit_markov_errors.ApproximationWarning")


def check(chain, shots=800, **options):
    return qme.validate_with_aer(chain, delta=0.1, shots=shots, seed=1, **options)


@pytest.mark.parametrize(("width", "method"), [(3, "statevector"), (12, "stabilizer")])
def test_it_agrees_and_disagrees(width, method):
    circuit = ref.ghz(width).compose(ref.random_circuit(width, 8, 1))
    circuit.measure_all()
    chain = qme.CircuitChain(circuit, ref.lopsided_noise(circuit, 1, 0.08, readout=0.05)[1])
    report = check(chain)
    assert report.agrees
    assert report.method == method
    assert report["error_probability"].points == list(range(chain.num_steps + 1))
    assert report["failure_probability"].agrees
    assert (
        check(chain)["max_error_probability"].estimate.tolist()
        == report["max_error_probability"].estimate.tolist()
    )
    wrong = check(chain, noise=ref.lopsided_noise(circuit, 1, 0.16, readout=0.05)[1])
    assert not wrong.agrees
    assert "DISAGREES" in repr(wrong)


def test_an_unused_kraus_error_does_not_change_the_trajectories():
    circuit = ref.ghz(2)
    circuit.append(random_clifford(2, seed=1), [1, 0])
    circuit.z(0)
    model = NoiseModel()
    model.add_all_qubit_quantum_error(QuantumError([(SGate(), 0.3), (HGate(), 0.7)]), "h")
    model.add_all_qubit_quantum_error(phase_damping_error(0.4), "z")
    model.add_all_qubit_quantum_error(amplitude_damping_error(0.2), "t")
    assert check(
        qme.CircuitChain(circuit, model, initial_state=random_statevector(4, seed=1))
    ).agrees


@pytest.mark.parametrize("width", [3, 9])
def test_noise_that_aer_has_no_model_for(width):
    circuit = ref.brickwork(width, 2)
    circuit.measure_all()
    noise = (
        qme.NoiseSpec()
        .add({"Z": 0.02})
        .add_idle({"X": 0.03})
        .add({"Y": 0.1}, steps=1)
        .add_readout(0.02, 0.1)
    )
    chain = qme.CircuitChain(
        circuit, noise.add({"X": 0.05}, "measure"), steps="layers", initial_state="+" * width
    )
    assert check(chain).agrees


def test_checkpoints_still_give_every_step_of_the_maximum(monkeypatch):
    monkeypatch.setattr(states, "_STABILIZER_WORK", 1)
    chain = qme.CircuitChain(ref.brickwork(10, 4), ref.uniform_noise(0.01, 0.04))
    report = check(chain)
    assert report.agrees
    assert len(report["error_probability"].points) == 2
    assert len(report["max_error_probability"].points) == chain.num_steps + 1


@approximate
def test_device_noise_on_the_active_qubits(torino, manila):
    circuit = ref.ghz(4)
    circuit.measure_all()
    on_manila = transpile(circuit, manila, seed_transpiler=1, scheduling_method="alap")
    report = check(qme.CircuitChain(on_manila, NoiseModel.from_backend(manila)))
    assert report.agrees
    lost, kept = report["infidelity"], report["fidelity"]
    assert lost.agrees
    assert lost not in report.comparisons
    np.testing.assert_allclose(lost.predicted.lower + kept.predicted.upper, 1)
    np.testing.assert_allclose(lost.estimate + kept.estimate, 1)
    assert not any("not checked" in note for note in report.notes)
    report = check(qme.CircuitChain(transpile(circuit, torino, seed_transpiler=1), torino))
    assert report.agrees
    assert any("only in a NoiseModel" in note for note in report.notes)


@approximate
def test_a_wide_clifford_circuit_behind_a_transpilers_angles():
    circuit = ref.ghz(13)
    circuit.rz(0.3, 0)
    circuit.cx(0, 1)
    circuit.rz(-0.3, 0)
    circuit.measure_all()
    report = check(qme.CircuitChain(circuit, ref.uniform_noise(0.003, 0.02)), 300)
    assert report.agrees
    assert report.method == "stabilizer"
    assert any("recovered Clifford" in note for note in report.notes)
    assert any("not checked" in note for note in report.notes)


@approximate
@pytest.mark.parametrize("width", [1, 9])
def test_outcomes_and_fidelity_are_compared_under_the_true_errors(width):
    """On 9 qubits Aer samples state vectors, and on one it has the density matrix."""
    circuit = QuantumCircuit(width, 1)
    circuit.x(0)
    for qubit in range(1, width):
        circuit.h(qubit)
    circuit.measure(0, 0)
    damping = qme.NoiseSpec().add(amplitude_damping_error(0.6), "x")
    report = check(qme.CircuitChain(circuit, damping), 400)
    assert report.agrees
    expected = {
        "failure_probability": 0.6,
        "total_variation": 0.6,
        "hellinger_fidelity": 0.4,
        "fidelity": 0.4,
        "error_probability": 0.3,
    }
    for name, value in expected.items():
        assert report[name].predicted.midpoint[-1] == pytest.approx(value)
        assert report[name].estimate[-1] == pytest.approx(value, abs=0.08)
    poor = check(qme.CircuitChain(circuit, damping.twirled()), 400, noise=damping)
    assert [found.name for found in poor.comparisons if found.agrees] == [
        "expected_distance",
        "error_probability",
        "max_error_probability",
    ]


def test_the_density_matrix_tells_a_fidelity_to_five_digits():
    chain = qme.CircuitChain(ref.ghz(3), {"X": 0.01})
    assert not check(chain, 10, noise={"X": 0.01001})["fidelity"].agrees


@approximate
def test_a_wide_circuit_that_is_not_clifford_gets_its_outcomes_compared():
    circuit = QuantumCircuit(31)
    circuit.x([0, 1])
    circuit.cx(range(1, 29), range(2, 30))
    circuit.ccx(28, 29, 30)
    circuit.measure_all()

    def noise(strength):
        return qme.NoiseSpec().add(amplitude_damping_error(strength), ["cx", "ccx"])

    chain = qme.CircuitChain(circuit, noise(0.003))
    report = check(chain, 150)
    assert (report.agrees, report.method) == (True, "matrix_product_state")
    assert "total_variation" in report
    assert "fidelity" not in report
    assert not check(chain, 150, noise=noise(0.02)).agrees
    with pytest.raises(qme.ChainTooLargeError, match="Nothing could be compared"):
        check(qme.CircuitChain(circuit.remove_final_measurements(False), noise(0.003)))


@pytest.mark.filterwarnings("error")
def test_matrix_product_states_run_where_aer_overrates_their_memory():
    circuit = QuantumCircuit(70, 1)
    circuit.ry(0.4, 0)
    for _ in range(40):
        circuit.cz(range(69), range(1, 70))
    circuit.measure(0, 0)
    chain = qme.CircuitChain(circuit, qme.NoiseSpec().add({"X": 0.2}, "ry").add({}, "cz"))
    report = check(chain, 30)
    assert (report.agrees, report.method) == (True, "matrix_product_state")
    assert any("0 whatever the noise" in note for note in report.notes)


@approximate
def test_a_twirled_failure_probability_is_compared_with_the_same_twirl():
    """Too entangled for matrix product states, and given too little work to be contracted."""
    there = ref.brickwork(30, 16)
    circuit = there.compose(there.inverse()).measure_all(inplace=False)
    noise = qme.NoiseSpec().add(amplitude_damping_error(0.0005), "cx")
    report = check(qme.CircuitChain(circuit, noise, max_work=1), 100, t=0)
    assert report["failure_probability"].agrees
    assert 0.05 < report["failure_probability"].estimate[0] < 0.5
    assert any("same twirl on both sides" in note for note in report.notes)


def test_random_chains():
    noise = qme.NoiseSpec().add([(gate, 0.1 / 23) for gate in qme.clifford_group(1)[1:]])
    chain = qme.RandomChain(qme.clifford_group(1), noise, initial_state="1")
    assert check(chain, 300, t=6).agrees
    assert not check(chain, 300, t=6, noise={"X": 0.01}).agrees


def test_a_noiseless_run_and_bad_arguments():
    chain = qme.CircuitChain(ref.ghz(2), qme.NoiseSpec().add_readout(0.1))
    assert np.all(check(chain)["expected_distance"].estimate == 0)
    with pytest.raises(qme.InvalidArgumentError, match="shots"):
        check(chain, 0)
    with pytest.raises(qme.InvalidArgumentError, match="CircuitChain"):
        check(qme.BlochWalk(0.1))


@approximate
def test_the_mean_infidelity_is_compared_with_the_same_twirl_on_both_sides():
    circuit = QuantumCircuit(1)
    circuit.x(0)
    chain = qme.CircuitChain(circuit, amplitude_damping_error(0.6), distance="infidelity")
    report = check(chain)
    assert report.agrees
    assert report["expected_distance"].predicted.lower[-1] == pytest.approx(0.3)


def test_a_distance_that_is_hard_to_list_is_compared_with_its_bounds():
    circuit = ref.random_circuit(5, 100, 1, one_qubit=["h", "t"])
    chain = qme.CircuitChain(circuit, dict.fromkeys("XYZ", 0.001))
    report = check(chain, 50, quantities="error_probability")
    assert report.agrees
    assert 1e-6 < report["error_probability"].predicted.width[-1] < 0.1
    assert any("max_work" in note for note in report.notes)


def test_the_user_picks_the_quantities():
    chain = qme.CircuitChain(ref.ghz(2).measure_all(inplace=False), {"X": 0.1})
    for found in check(chain, 20).comparisons:
        (alone,) = check(chain, 20, quantities=[found.name]).comparisons
        assert alone.name == found.name
        np.testing.assert_allclose(alone.predicted.lower, found.predicted.lower)
    random = qme.RandomChain(qme.pauli_group(1), {"X": 0.1})
    assert len(check(random, 5, t=1, quantities=["error_probability"]).comparisons) == 1
    for wrong in (["fidelty"], [], 3, "acceptance_probability"):
        with pytest.raises(qme.InvalidArgumentError, match=r"Choose among .* fidelity"):
            check(chain, quantities=wrong)


def flagged():
    """Qubits 1 and 2 are equal, and qubit 0 flags the runs in which they are not."""
    circuit = QuantumCircuit(3)
    circuit.ry(1.0, 2)
    circuit.cx(2, 1)
    circuit.cx([1, 2], 0)
    return circuit.measure_all(inplace=False)


@pytest.mark.filterwarnings("ignore:The failure probability is 0")
@pytest.mark.parametrize(
    "question",
    [
        {"correct": ["000"]},
        {"postselect": {0: 0}},
        {"postselect": {1: 1}, "correct": ["110", "111"]},
        {"postselect": {"meas": "110"}},
    ],
)
def test_right_outcomes_and_kept_runs(question):
    chain = qme.CircuitChain(flagged(), qme.NoiseSpec().add({"X": 0.05}, "cx"), **question)
    report = check(chain, 2000)
    assert report.agrees
    names = ["failure_probability", "total_variation", "hellinger_fidelity"]
    for name in names + ["acceptance_probability"] * ("postselect" in question):
        assert report[name].predicted.lower == pytest.approx(getattr(chain, name)())
        assert report[name].estimate == pytest.approx(getattr(chain, name)(), abs=0.06)
    if len(outcomes := chain.outcome_probabilities()) > 1:
        listed = report["outcome_probabilities"]
        assert dict(zip(listed.points, listed.predicted.lower)) == pytest.approx(outcomes)
    assert ("fidelity" in report) != ("postselect" in question)
    assert not check(chain, 2000, noise=qme.NoiseSpec().add({"X": 0.2}, "cx")).agrees


def test_a_selection_that_few_runs_or_no_ideal_one_pass():
    def notes(flip):
        noise = qme.NoiseSpec().add({"X": flip}, "cx")
        report = check(qme.CircuitChain(flagged(), noise, postselect={0: 1}), 200)
        assert report.agrees
        assert report["acceptance_probability"].agrees
        return " ".join(report.notes)

    assert "no shot passed" in notes(1e-6)
    assert "no run of the ideal circuit passes" in notes(0.1)


def test_right_outcomes_are_compared_where_the_ideal_ones_are_too_many():
    circuit = QuantumCircuit(30)
    circuit.ry(0.4, range(30))
    circuit.measure_all()
    report = check(qme.CircuitChain(circuit, {"X": 0.01}, correct=["0" * 30]), 200)
    zero = 0.99 * np.cos(0.2) ** 2 + 0.01 * np.sin(0.2) ** 2
    assert report.agrees
    assert report["failure_probability"].estimate == pytest.approx(1 - zero**30, abs=0.1)


KINDS = {
    "detuning": lambda sign: qme.NoiseSpec().add_detuning(sign * 6e4, [0, 1]),
    "zz": lambda sign: qme.NoiseSpec().add_zz(sign * 1e5, (0, 1)),
    "neighbour": lambda sign: qme.NoiseSpec().add([(RZGate(sign * 0.5), 1)], "sx", qubits=2, on=0),
}


@approximate
@pytest.mark.parametrize("is_dynamic", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_the_noise_of_a_device_agrees_and_its_sign_is_told(manila, kind, is_dynamic):
    """Qubits 0 and 1 wait in a superposition while qubit 2 is busy."""
    circuit = QuantumCircuit(3, 3)
    circuit.sx([0, 1])
    circuit.barrier()
    circuit.sx(2)
    circuit.delay(2, 2, unit="us")
    if is_dynamic:
        circuit.measure(2, 2)
        with circuit.if_test((2, 1)):
            circuit.x(2)
    circuit.barrier()
    circuit.rz(1.0, [0, 1])
    circuit.sx([0, 1])
    circuit.measure([0, 1], [0, 1])
    device = qme.NoiseSpec.from_backend(manila, waiting="alap")
    chain = qme.CircuitChain(circuit, device + KINDS[kind](1))
    report = check(chain, 500)
    assert report.agrees
    assert any("made the schedule" in note for note in report.notes)
    other = check(chain, 500, noise=device + KINDS[kind](-1), quantities="outcome_probabilities")
    assert not other.agrees
