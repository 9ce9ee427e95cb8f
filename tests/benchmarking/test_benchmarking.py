"""Predicted benchmarking against every sequence, and against qiskit-experiments on Aer."""

import itertools

import numpy as np
import pytest
import reference as ref
from qiskit import QuantumCircuit
from qiskit.circuit.library import CXGate, RZZGate, SXGate, XGate
from qiskit.quantum_info import Clifford
from qiskit_aer import AerSimulator
from qiskit_aer.noise import (
    NoiseModel,
    ReadoutError,
    amplitude_damping_error,
    depolarizing_error,
    pauli_error,
    thermal_relaxation_error,
)
from qiskit_experiments.framework import BatchExperiment, ParallelExperiment
from qiskit_experiments.library import InterleavedRB, LayerFidelity, StandardRB

import qiskit_markov_errors as qme
from qiskit_markov_errors._algebra import elements
from qiskit_markov_errors._benchmarking import compilation, prediction
from qiskit_markov_errors._benchmarking.experiments import measured_survivals
from qiskit_markov_errors._noise.rules import Rules
from qiskit_markov_errors._program.gate_noise import GateNoise

SHOTS = 4000


def test_the_papers_protocol_is_the_mean_over_all_sequences():
    noise = qme.paper_table_noise().add({"h": 0.2}, qme.clifford_group(1)[5]).add_readout(0.02, 0.1)
    group = qme.clifford_group(1)
    found = qme.predict_benchmarking(noise, lengths=[2, 1, 0], protocol="paper")
    for length, survival in zip(found.lengths, found.survival):
        values = []
        for gates in itertools.product(group, repeat=length):
            circuit, total = QuantumCircuit(1), group[0]
            for gate in gates:
                circuit.append(gate, [0])
                total = total.compose(gate)
            circuit.append(total.adjoint().compose(group[1]), [0])
            wrong = qme.CircuitChain(
                circuit, noise, initial_state="1", distance="infidelity"
            ).expected_distance()
            values.append(0.98 * (1 - wrong) + 0.1 * wrong)
        assert survival == pytest.approx(np.mean(values), abs=1e-12)


def aer_survival(circuit, model, qubits):
    """From Aer's density matrix, with the readout errors of the model."""
    flips = {
        entry["gate_qubits"][0][0]: (entry["probabilities"][0][1], entry["probabilities"][1][0])
        for entry in model.to_dict()["errors"]
        if entry["type"] == "roerror"
    }
    assert flips.keys() >= set(qubits)
    return ref.aer_outcomes(circuit, model, flips.get)[0][0]


def relaxing_noise():
    model, relax = NoiseModel(), thermal_relaxation_error(50, 70, 4, 0.1)
    model.add_all_qubit_quantum_error(relax, ["sx", "x"])
    model.add_all_qubit_quantum_error(relax.tensor(amplitude_damping_error(0.1)), "cx")
    for qubit in range(2):
        model.add_readout_error(ReadoutError([[0.99, 0.01], [0.04, 0.96]]), [qubit])
    return model


@pytest.mark.parametrize("interleaved", [False, True])
def test_the_prediction_under_relaxation_is_the_mean_of_aers_density_matrices(interleaved):
    model, names = relaxing_noise(), ["rz", "sx", "x"]
    compiled = []
    for word in compilation.shortest_words(names, GateNoise(Rules()), (0,)).values():
        compiled.append(QuantumCircuit(1))
        for gate, _ in word:
            compiled[-1].append(gate, [0])
    survivals = []
    for first in compiled:
        circuit = first.compose(SXGate()) if interleaved else first.copy()
        inverse = Clifford(circuit).adjoint()
        circuit.compose(next(c for c in compiled if Clifford(c) == inverse), inplace=True)
        circuit.measure_all()
        survivals.append(aer_survival(circuit, model, [0]))

    def predicted(noise):
        found = qme.predict_benchmarking(noise, [0], [1], interleaved=SXGate(), basis_gates=names)
        return (found.interleaved_survival if interleaved else found.survival)[0]

    assert predicted(model) == pytest.approx(np.mean(survivals), abs=1e-8)
    assert abs(predicted(qme.NoiseSpec.from_noise_model(model).twirled()) - predicted(model)) > 1e-3


def test_each_sequence_under_relaxation_matches_aers_density_matrix():
    model, circuits = relaxing_noise(), []
    for seed in range(3):
        there = ref.random_circuit(2, 6 + 4 * seed, seed, ["sx", "x"], ["cx"])
        circuits.append(there.compose(there.inverse()).measure_all(inplace=False))
        circuits[-1].metadata = {"xval": seed}
    expected = [aer_survival(circuit, model, [0, 1]) for circuit in circuits]
    np.testing.assert_allclose(
        qme.sequence_survivals(circuits, model).survival, expected, atol=1e-8
    )


def test_long_sequences_decay_as_the_closed_form():
    lengths = np.array([1, 30, 10**4])
    found = qme.predict_benchmarking(dict.fromkeys("XYZ", 1e-4), lengths=lengths, protocol="paper")
    np.testing.assert_allclose(found.survival, (1 + (1 - 4e-4) ** (lengths + 1)) / 2, atol=1e-11)


def test_two_qubits_with_noise_on_the_entangler_alone():
    """Of the Cliffords, 1, 9, 9 and 1 in 20 take 0, 1, 2 and 3 entanglers."""
    model = ref.uniform_noise(0, 0.02, ["sx"], ["cx"])
    found = qme.predict_benchmarking(model, (3, 1), [50, 51], interleaved=CXGate())
    assert found.alpha == pytest.approx(
        np.array([1, 9, 9, 1]) @ 0.98 ** np.arange(4) / 20, abs=1e-12
    )
    assert found.gate_error == pytest.approx(0.015, abs=1e-12)
    assert (found.survival[1] - 0.25) / (found.survival[0] - 0.25) == pytest.approx(found.alpha)


def device_noise():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(amplitude_damping_error(0.002), "sx")
    model.add_all_qubit_quantum_error(depolarizing_error(0.001, 1), "x")
    model.add_all_qubit_quantum_error(
        pauli_error([("XZ", 0.015), ("IY", 0.005), ("II", 0.98)]), "cx"
    )
    model.add_all_qubit_readout_error(ReadoutError([[0.99, 0.01], [0.03, 0.97]]))
    return model


@pytest.mark.parametrize(
    ("qubits", "lengths", "gate"),
    [
        ((0,), [1, 100, 300, 600, 1200], None),
        ((0,), [1, 80, 200, 500, 900], SXGate()),
        ((0, 1), [1, 6, 15, 30, 60], None),
    ],
)
def test_the_prediction_matches_the_fit_of_qiskit_experiments(qubits, lengths, gate):
    model = device_noise()
    backend = AerSimulator(noise_model=model, seed_simulator=1, method="density_matrix")
    options = {
        "physical_qubits": qubits,
        "lengths": lengths,
        "backend": backend,
        "num_samples": 8,
        "seed": 1,
    }
    experiment = StandardRB(**options) if gate is None else InterleavedRB(gate, **options)
    experiment.analysis.set_options(plot=False)
    if gate is None:
        experiment.analysis.set_options(gate_error_ratio=None)
    # Without backend_run the shots go through a sampler, which drops the backend's seed.
    data = experiment.run(shots=SHOTS, backend_run=True).block_for_results()
    fitted = data.analysis_results("EPC", dataframe=True).iloc[0].value
    found = qme.predict_benchmarking(model, qubits, lengths, interleaved=gate)
    assert fitted.std_dev < 0.2 * fitted.nominal_value
    assert (found.gate_error or found.error_per_clifford) == pytest.approx(
        fitted.nominal_value, abs=2.5 * fitted.std_dev
    )
    sequences = qme.sequence_survivals(experiment, model)
    sampled = [entry["counts"]["0" * len(qubits)] / SHOTS for entry in data.data()]
    np.testing.assert_allclose(sequences.survival, sampled, atol=5 * 0.5 / SHOTS**0.5)
    assert data.jobs()[0].result().results[0].seed_simulator == 1
    assert sequences.by_length()[2][2] > 1e-4


def test_a_backend_and_bad_arguments(manila):
    found = qme.predict_benchmarking(manila, (0, 1), [20])
    assert found.error_per_clifford == pytest.approx(
        1.5 * manila.target["cx"][0, 1].error, rel=0.15
    )
    experiment = StandardRB((0, 1), [20], manila, num_samples=30, seed=1)
    lengths, means, spreads = qme.sequence_survivals(experiment, manila).by_length()
    assert lengths.tolist() == [20]
    assert means == pytest.approx(found.survival, abs=spreads[0])
    with pytest.raises(qme.InvalidArgumentError, match="coupled"):
        qme.predict_benchmarking(manila, (0, 4))
    with pytest.raises(qme.InvalidArgumentError, match="StandardRB"):
        qme.sequence_survivals([ref.ghz(2)], manila)


def test_three_qubits_get_their_curve_from_sequences(manila):
    with pytest.raises(qme.InvalidArgumentError, match="sequence_survivals"):
        qme.predict_benchmarking(manila, (0, 1, 2))
    experiment = StandardRB((0, 1, 2), [1], manila, num_samples=1, seed=1)
    found = qme.sequence_survivals(experiment, manila)
    assert found.qubits == ((0, 1, 2),)
    assert 0.5 < found.by_length()[1][0] < 0.9


def waiting_for(seconds, width):
    circuit = QuantumCircuit(width)
    circuit.delay(seconds, unit="s")
    return circuit


def test_an_interleaved_wait_has_the_error_of_its_phase():
    """A unitary U has the average infidelity (d² − |Tr U|²) / (d² + d)."""
    phase = np.exp(-2j * np.pi * 0.05)
    for noise, qubits, infidelity in [
        (qme.NoiseSpec().add_detuning(5e4, 2), [2], (4 - abs(1 + phase) ** 2) / 6),
        (qme.NoiseSpec().add_zz(5e4, (2, 0)), [2, 0], (16 - abs(3 + phase) ** 2) / 20),
        (qme.NoiseSpec().add_zz(5e4, (2, 0)), [2], 0),
    ]:
        noise.add({}, "sx")
        found = qme.predict_benchmarking(
            noise, qubits, [1], interleaved=waiting_for(1e-6, len(qubits))
        )
        assert found.gate_error == pytest.approx(infidelity, abs=1e-12)


def test_errors_on_neighbours_count_where_they_reach_the_benchmarked_qubits():
    def predicted(noise):
        return qme.predict_benchmarking(noise.add({}, "x"), [1], [7]).survival[0]

    expected = predicted(qme.NoiseSpec().add({"X": 0.03}, "sx"))
    both = qme.NoiseSpec().add({"ZX": 0.01, "IX": 0.02, "YI": 0.1}, "sx", on=[1, 4])
    assert predicted(both) == pytest.approx(expected)
    assert predicted(qme.NoiseSpec().add({"X": 0.03}, "sx", on=4)) == pytest.approx(1)
    for noise in (
        qme.NoiseSpec().add([(RZZGate(0.1), 1)], "sx", on=[1, 4]),
        qme.NoiseSpec().add({"X": 0.03}, "sx", on=4).add_zz(1e4, (1, 4)),
    ):
        with pytest.raises(qme.InvalidArgumentError, match=r"qubit 4.*sequence_survivals"):
            predicted(noise)


def test_waiting_and_neighbours_count_as_in_the_chain_of_a_whole_sequence(manila):
    noise = qme.NoiseSpec.from_backend(manila, waiting="alap").add_detuning(4e5, [0, 1])
    noise += qme.NoiseSpec().add({"X": 0.02}, "sx", qubits=0, on=1)
    noise += qme.NoiseSpec().add({"Y": 0.1}, "measure", qubits=0, on=1)
    device = prediction.Device(noise._rules, (0, 1))
    words = compilation.shortest_words(manila.operation_names, device.noise, (0, 1))
    sides, joint = prediction._layers(device, words, 2)
    first, second, _ = compilation.layers(words, 2)
    for a, b, c in np.random.default_rng(1).integers([24, 24, 20], size=(6, 3)).tolist():
        circuit = QuantumCircuit(2)
        for element in (first[a], second[b], joint[c][0]):
            for gate, wires in words[element]:
                circuit.append(gate, wires)
        circuit.measure_all()
        start = np.kron([1, 1, 0, 0], [1, 0, 0, 1])
        assert sides[24 * a + b][0] == elements.then(first[a], second[b])
        survival = device.survival_row() @ joint[c][1] @ sides[24 * a + b][1] @ start
        chain = qme.CircuitChain(circuit, noise, initial_state="+r")
        assert survival == pytest.approx(chain.outcome_probability("00"), abs=1e-10)


def test_waiting_that_is_left_out_is_pointed_out(manila):
    noise = qme.NoiseSpec.from_backend(manila).add_detuning(1e6, [0, 1])
    with pytest.warns(UserWarning, match='waiting="alap"'):
        qme.predict_benchmarking(noise, (0, 1), [1])
    with pytest.warns(UserWarning, match='waiting="alap"'):
        qme.sequence_survivals(StandardRB((0, 1), [3], manila, num_samples=1, seed=1), noise)


def test_each_subsystem_of_a_composite_experiment_matches_aers_counts(manila):
    model = device_noise()
    model.add_readout_error(ReadoutError([[0.8, 0.2], [0.1, 0.9]]), [3], warnings=False)
    options = {"backend": manila, "num_samples": 1, "seed": 1}
    together = ParallelExperiment(
        [StandardRB([3], [1, 9], **options), InterleavedRB(XGate(), [0], [40], **options)], manila
    )
    layers = LayerFidelity([1, 2, 3], [[(2, 1)], [(2, 3)]], [2, 12], **options)
    experiment = BatchExperiment([layers, together], manila)
    found = qme.sequence_survivals(experiment, model)
    parts = found.by_subsystem()
    assert [part.qubits[0] for part in parts] == [(2, 1), (3,), (2, 3), (1,), (3,), (0,)]
    assert parts[2].by_length()[0].tolist() == [2, 12]
    assert parts[5].interleaved.tolist() == [False, True]
    assert repr(found).count("qubits") == 6
    with pytest.raises(qme.InvalidArgumentError, match="by_subsystem"):
        found.by_length()
    backend = AerSimulator(noise_model=model, seed_simulator=1)
    data = experiment.run(backend, analysis=None, shots=SHOTS, backend_run=True)
    measured, shots = measured_survivals(data.block_for_results())
    assert (measured.qubits, measured.subsystems, shots) == (found.qubits, found.subsystems, SHOTS)
    np.testing.assert_allclose(measured.survival, found.survival, atol=4 * 0.5 / SHOTS**0.5)
    # Aer's own counts of the first circuit, in which qubit 3 is the last bit.
    zeros = sum(n for key, n in data.data(0)["counts"].items() if key[1] == "0")
    assert parts[1].survival[0] == pytest.approx(zeros / SHOTS, abs=0.03)


def test_simultaneous_benchmarking_shows_crosstalk(manila):
    """Each sx on qubit 0 depolarizes qubit 1 by 0.03."""
    noise = qme.NoiseSpec().add(depolarizing_error(0.03, 1), "sx", qubits=0, on=1)
    parts = [StandardRB([q], [12], manila, num_samples=1, seed=q) for q in (0, 1)]
    found = qme.sequence_survivals(ParallelExperiment(parts, manila), noise)
    gates = parts[0]._transpiled_circuits()[0].count_ops()["sx"]
    assert found.survival == pytest.approx([1, (1 + 0.97**gates) / 2])
