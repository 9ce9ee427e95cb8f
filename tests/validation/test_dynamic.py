"""Circuits that measure, reset and branch on the way have their outcomes compared."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit.circuit.classical import expr
from qiskit.transpiler import InstructionProperties
from qiskit_aer.noise import NoiseModel, ReadoutError, amplitude_damping_error, depolarizing_error

import qiskit_markov_errors as qme


def noise_model(scale=1.0):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(amplitude_damping_error(0.1 * scale), ["x", "ry", "measure"])
    model.add_all_qubit_quantum_error(depolarizing_error(0.1 * scale, 1), ["h", "reset"])
    model.add_all_qubit_quantum_error(depolarizing_error(0.08 * scale, 2), "cx")
    model.add_readout_error(ReadoutError([[0.9, 0.1], [0.2, 0.8]]), [1])
    return model


def random_dynamic_circuit(seed):
    """Qubit 3 stays idle, but inside the blocks."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(4, 3)

    def gates():
        a, b = rng.choice(3, 2, replace=False).tolist()
        [circuit.x, circuit.h, lambda q: circuit.ry(0.8, q)][rng.integers(3)](a)
        circuit.cx(a, b)

    for _ in range(3):
        gates()
        qubit, clbit, kind = rng.integers([3, 3, 5]).tolist()
        circuit.measure(qubit, clbit)
        if kind == 0:
            circuit.reset(qubit)
        elif kind == 1:
            with circuit.if_test((circuit.clbits[clbit], 1)) as otherwise:
                gates()
                circuit.barrier(3)
            with otherwise:
                circuit.measure(0, 0)
        elif kind == 2:
            with circuit.switch(circuit.cregs[0]) as case:
                with case(0, 1):
                    gates()
                with case(case.DEFAULT):
                    circuit.reset(qubit)
        elif kind == 3:
            with circuit.if_test(expr.logic_or(*circuit.clbits[:2])):
                gates()
        else:
            with circuit.for_loop(range(2)):
                gates()
    circuit.x(qubit)
    circuit.measure(qubit, 2 - clbit)
    return circuit


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.booleans())
def test_random_circuits_agree(seed, as_model):
    noise = noise_model() if as_model else qme.NoiseSpec.from_noise_model(noise_model())
    chain = qme.CircuitChain(random_dynamic_circuit(seed), noise)
    report = qme.validate_with_aer(chain, shots=1500, seed=1)
    assert report.agrees
    assert [found.name for found in report.comparisons] == [
        "failure_probability",
        "outcome_probabilities",
        "total_variation",
        "hellinger_fidelity",
    ]
    assert "dynamic circuit" in report.notes[0]
    assert any("not checked" in note for note in report.notes) != as_model


def corrected_to_zero(measure=None):
    circuit = QuantumCircuit(2, 2)
    circuit.h(1)
    circuit.append(measure, [1], [0]) if measure else circuit.measure(1, 0)
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.x(1)
    circuit.measure(1, 1)
    return circuit


def test_other_noise_is_told_apart():
    chain = qme.CircuitChain(corrected_to_zero(), noise_model())
    assert qme.validate_with_aer(chain, seed=1).agrees
    assert not qme.validate_with_aer(chain, seed=1, noise=noise_model(6)).agrees


def test_a_measurement_that_aer_does_not_know_keeps_its_own_readout_error(manila):
    measure = Instruction("measure_2", 1, 1, [])
    circuit = corrected_to_zero(measure)
    report = qme.validate_with_aer(qme.CircuitChain(circuit, noise_model()), shots=1000, seed=1)
    assert report.agrees
    assert "not checked" in report.notes[-1]
    target = type(manila.target)(num_qubits=2)
    for instruction, error in ((measure, 0.3), (circuit.data[-1].operation, 0.0)):
        target.add_instruction(instruction, {(1,): InstructionProperties(error=error)})
    with pytest.warns(qme.NoiseMismatchWarning):
        report = qme.validate_with_aer(qme.CircuitChain(circuit, target), shots=1000, seed=1)
    assert report.agrees
    assert report["failure_probability"].estimate == pytest.approx(0.3, abs=0.05)


def test_a_wide_clifford_circuit_runs_on_stabilizers():
    circuit = QuantumCircuit(30, 30)
    circuit.h(range(30))
    for qubit in range(30):
        circuit.measure(qubit, qubit)
        with circuit.if_test((circuit.clbits[qubit], 1)):
            circuit.x(qubit)
        circuit.measure(qubit, qubit)
    report = qme.validate_with_aer(qme.CircuitChain(circuit, {"X": 0.02}), shots=400, seed=1)
    assert (report.agrees, report.method) == (True, "stabilizer")
    assert report["failure_probability"].estimate == pytest.approx(1 - 0.99**30, abs=0.08)


def test_without_measurements_there_is_nothing_to_compare():
    circuit = QuantumCircuit(1)
    circuit.h(0)
    circuit.reset(0)
    with pytest.raises(qme.UnsupportedCircuitError, match=r"Instruction 1 \(reset\)"):
        qme.validate_with_aer(qme.CircuitChain(circuit, {"X": 0.1}))
