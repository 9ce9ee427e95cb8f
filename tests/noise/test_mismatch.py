"""One warning says when the noise does not seem to be meant for the circuit."""

import warnings

import numpy as np
import pytest
import reference as ref
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import CXGate
from qiskit.transpiler import InstructionProperties
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qiskit_markov_errors as qme


def complaints(circuit, noise):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        qme.CircuitChain(circuit, noise)
    return [str(item.message) for item in caught if item.category is qme.NoiseMismatchWarning]


def model_with(**widths):
    model = NoiseModel()
    for name, width in widths.items():
        model.add_all_qubit_quantum_error(depolarizing_error(0.01, width), name)
    return model


@pytest.fixture(scope="module")
def full_model(manila):
    return NoiseModel.from_backend(manila)


def test_ordinary_noise_is_quiet(manila, full_model):
    routed = transpile(ref.ghz(4).measure_all(inplace=False), manila, seed_transpiler=1)
    for circuit, noise in [
        (ref.ghz(3), model_with(cx=2)),
        (ref.ghz(3), model_with(h=1)),
        (ref.ghz(3), model_with(cx=2, ecr=2, sx=1, mcx=4, measure=1, reset=1, delay=1)),
        (ref.ghz(3), {"X": 0.01}),
        (ref.ghz(3), qme.NoiseSpec().add_readout(0.01)),
        (routed, full_model),
        (routed, full_model.to_dict()),
        (routed, manila),
        (routed, qme.NoiseSpec.from_backend(manila)),
    ]:
        assert complaints(circuit, noise) == []


def test_a_misspelt_rule_and_the_gate_that_it_misses_make_one_warning():
    (message,) = complaints(ref.ghz(2), model_with(h=1, cnot=2))
    assert "cx[0, 1] got no noise" in message
    assert "'cnot' does nothing" in message
    assert "Did you mean 'cx'?" in message


def test_gates_on_uncoupled_qubits_are_named(full_model):
    circuit = QuantumCircuit(5)
    circuit.x(0)
    circuit.cx(0, [1, 2, 3])
    (message,) = complaints(circuit, full_model)
    assert message.startswith("cx[0, 2], cx[0, 3] got no noise")


def test_a_label_hides_a_gate_from_its_rule_and_an_empty_error_says_that_this_is_meant():
    circuit = ref.ghz(2)
    circuit.append(CXGate(label="ideal"), [0, 1])
    noise = qme.NoiseSpec().add({"XX": 0.01}, "cx")
    assert "ideal[0, 1] got no noise" in complaints(circuit, noise)[0]
    assert complaints(circuit, noise.add({}, "ideal")) == []
    assert "'ideal' does nothing" in complaints(ref.ghz(2), noise)[0]


def waiting(seconds):
    circuit = QuantumCircuit(5, 1)
    circuit.x(0)
    circuit.delay(seconds, 0, "s")
    circuit.measure(0, 0)
    return circuit


def test_delays_that_the_noise_ignores_name_the_way_out(manila, full_model):
    (message,) = complaints(waiting(1e-4), manila)
    assert "delays on qubits 0" in message
    assert "NoiseSpec.from_backend" in message
    assert "NoiseModel itself" in complaints(waiting(1e-4), full_model.to_dict())[0]
    for noise in (qme.NoiseSpec.from_backend(manila), full_model, {"X": 0.01}):
        assert complaints(waiting(1e-4), noise) == []


def test_delays_that_do_no_harm_anyway_are_quiet(manila):
    circuit = waiting(0)
    circuit.delay(1, 3, "ms")
    assert complaints(circuit, manila) == []


def test_from_backend_has_decay_and_both_readout_errors(manila):
    reported = {key: value for key, (value, _) in manila.properties().qubit_property(0).items()}
    up, down = reported["prob_meas1_prep0"], reported["prob_meas0_prep1"]
    noise = qme.NoiseSpec.from_backend(manila)
    untouched = QuantumCircuit(5, 1)
    untouched.measure(0, 0)
    assert qme.CircuitChain(untouched, noise).failure_probability() == pytest.approx(up)
    assert qme.CircuitChain(untouched, manila).failure_probability() == pytest.approx(
        (up + down) / 2
    )
    excited = np.exp(-1)
    assert qme.CircuitChain(waiting(reported["T1"]), noise).failure_probability() == pytest.approx(
        excited * down + (1 - excited) * (1 - up), abs=2e-4
    )


def test_from_backend_follows_an_edited_target_and_a_simulators_model():
    backend = FakeManilaV2()
    backend.target.update_instruction_properties("measure", (0,), InstructionProperties(error=0.25))
    circuit = QuantumCircuit(1).measure_all(inplace=False)
    noise = qme.NoiseSpec.from_backend(backend)
    assert qme.CircuitChain(circuit, noise).failure_probability() == pytest.approx(0.25)
    noise = qme.NoiseSpec.from_backend(AerSimulator(noise_model=model_with(cx=2)))
    assert qme.CircuitChain(ref.ghz(2), noise).any_fault_probability() == pytest.approx(0.15 / 16)


def test_a_rule_that_is_added_under_more_specific_ones_is_named(manila):
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    circuit.measure_all()

    def device():
        return qme.NoiseSpec.from_backend(manila)

    for noise, name in [
        (device().add({"XX": 0.2}, "cx"), "'cx'"),
        (device().add({"X": 0.2}), "every gate"),
        (device().add({"XX": 0.2}, circuit.data[0].operation), "'unitary'"),
        (device().add_readout(0.2), "'readout'"),
    ]:
        (message,) = complaints(circuit, noise)
        assert f"{name} on all qubits does nothing" in message
    assert not complaints(circuit, device().add({"XX": 0.2}, "cx", qubits=[0, 1]))
    exception = qme.NoiseSpec().add({"XX": 0.2}, "cx").add({"XX": 0.1}, "cx", qubits=[0, 1])
    assert not complaints(circuit, exception.add_readout(0.2).add_readout(0.1, qubits=[0, 1]))


def test_a_one_qubit_gate_outside_the_basis_is_named(full_model):
    circuit = QuantumCircuit(2)
    circuit.t(0)
    circuit.cx(0, 1)
    assert not complaints(circuit, full_model)
    circuit.h(0)
    (message,) = complaints(circuit, full_model)
    assert "basis lacks h," in message
