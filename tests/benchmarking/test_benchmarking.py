"""Predicted benchmarking against every sequence, and against qiskit-experiments on Aer."""

import itertools

import numpy as np
import pytest
import reference as ref
from qiskit import QuantumCircuit
from qiskit.circuit.library import CXGate, SXGate
from qiskit_aer import AerSimulator
from qiskit_aer.noise import (
    NoiseModel,
    ReadoutError,
    amplitude_damping_error,
    depolarizing_error,
    pauli_error,
)
from qiskit_experiments.library import InterleavedRB, StandardRB

import qiskit_markov_errors as qme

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
    found = qme.predict_benchmarking(manila, (0, 1))
    assert found.error_per_clifford == pytest.approx(
        1.5 * manila.target["cx"][0, 1].error, rel=0.15
    )
    experiment = StandardRB((0, 1), [20], manila, num_samples=30, seed=1)
    lengths, means, spreads = qme.sequence_survivals(experiment, manila).by_length()
    assert means == pytest.approx(
        qme.predict_benchmarking(manila, (0, 1), lengths).survival, abs=spreads[0]
    )
    with pytest.raises(qme.InvalidArgumentError, match="coupled"):
        qme.predict_benchmarking(manila, (0, 4))
    with pytest.raises(qme.InvalidArgumentError, match="StandardRB"):
        qme.sequence_survivals([ref.ghz(2)], manila)
