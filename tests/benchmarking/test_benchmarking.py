"""Predicted benchmarking against every sequence, and against qiskit-experiments on Aer."""

import itertools

import numpy as np
import pytest
import reference as ref
from qiskit import QuantumCircuit
from qiskit.circuit.library import CXGate, SXGate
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
from qiskit_experiments.library import InterleavedRB, StandardRB

import qiskit_markov_errors as qme
from qiskit_markov_errors._benchmarking import compilation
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
