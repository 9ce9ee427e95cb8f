"""Aer agrees with right chains, and says no to wrong ones."""

import numpy as np
import pytest
import reference as ref
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import HGate, SGate
from qiskit.quantum_info import random_clifford, random_statevector
from qiskit_aer.noise import (
    NoiseModel,
    QuantumError,
    amplitude_damping_error,
    pauli_error,
    phase_damping_error,
)

import qiskit_markov_errors as qme
from qiskit_markov_errors._noise import bridges
from qiskit_markov_errors._validation import validate

approximate = pytest.mark.filterwarnings("ignore::qiskit_markov_errors.ApproximationWarning")


def check(chain, shots=1500, **options):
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


def test_a_fault_in_the_bridge_shows(monkeypatch):
    model = NoiseModel()
    model.add_quantum_error(pauli_error([("XI", 0.3), ("II", 0.7)]), "cx", [0, 1])
    model.add_all_qubit_quantum_error(pauli_error([("X", 0.01), ("I", 0.99)]), "h")
    assert check(qme.CircuitChain(ref.ghz(2), model)).agrees
    rule = bridges.Rule
    monkeypatch.setattr(
        bridges,
        "Rule",
        lambda e, name, qubits, spread: rule(e, name=name, qubits=qubits and qubits[::-1]),
    )
    assert not check(qme.CircuitChain(ref.ghz(2), model)).agrees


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
    monkeypatch.setattr(validate, "_STABILIZER_WORK", 1)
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
    assert report["infidelity"].agrees
    assert check(qme.CircuitChain(transpile(circuit, torino, seed_transpiler=1), torino)).agrees
    wide = transpile(
        random_clifford(4, seed=1).to_circuit().tensor(ref.ghz(12)), torino, seed_transpiler=1
    )
    report = check(qme.CircuitChain(wide, torino), 300)
    assert report.agrees
    assert report.method == "stabilizer"


@approximate
def test_a_poor_twirl_is_found_out():
    circuit = QuantumCircuit(1)
    circuit.x(0)
    report = check(qme.CircuitChain(circuit, amplitude_damping_error(0.5)))
    assert report["error_probability"].agrees
    assert not report["infidelity"].agrees


def test_random_chains():
    noise = qme.NoiseSpec().add([(gate, 0.1 / 23) for gate in qme.clifford_group(1)[1:]])
    chain = qme.RandomChain(qme.clifford_group(1), noise, initial_state="1")
    assert check(chain, 500, t=6).agrees
    assert not check(chain, 500, t=6, noise={"X": 0.01}).agrees


def test_a_noiseless_run_and_bad_arguments():
    chain = qme.CircuitChain(ref.ghz(2), qme.NoiseSpec().add_readout(0.1))
    assert np.all(check(chain)["expected_distance"].estimate == 0)
    with pytest.raises(qme.InvalidArgumentError, match="shots"):
        check(chain, 0)
    with pytest.raises(qme.InvalidArgumentError, match="CircuitChain"):
        check(qme.BlochWalk(0.1))
