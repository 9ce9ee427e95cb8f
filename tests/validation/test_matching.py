"""Given a NoiseModel, Aer matches errors to gates itself, and so contradicts a broken matching."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import DiagonalGate, MCPhaseGate, MCXGate, XGate
from qiskit_aer.noise import NoiseModel, pauli_error, thermal_relaxation_error

import qiskit_markov_errors as qme
from qiskit_markov_errors._noise.bridges import aer
from qiskit_markov_errors._program import aer_rules, emitter

pytestmark = pytest.mark.filterwarnings("ignore::qiskit_markov_errors.NoiseMismatchWarning")


def flips(**chances):
    model = NoiseModel()
    for key, chance in chances.items():
        model.add_all_qubit_quantum_error(pauli_error([("X", chance), ("I", 1 - chance)]), key)
    return model


def circuit_of(gate, width):
    """The gate among others that make the circuit as wide as asked."""
    circuit = QuantumCircuit(width)
    circuit.append(gate, range(gate.num_qubits))
    circuit.id(range(width))
    circuit.measure_all()
    return circuit


def initializing(state):
    circuit = QuantumCircuit(2)
    circuit.initialize(state, [0, 1])
    return circuit.data[0].operation


def labelled(gate):
    gate = gate.to_mutable()
    gate.label = "mine"
    return gate


def own_gate():
    circuit = QuantumCircuit(1, name="mine")
    circuit.ry(np.pi, 0)
    return circuit.to_gate()


def label_first(_, instruction):
    return instruction.label or instruction.name


def check(circuit, model):
    return qme.validate_with_aer(qme.CircuitChain(circuit, model), shots=300, seed=1)


NO_PIECES = (aer_rules, "open_controls", lambda _: None)
NO_GATES = (aer_rules, "initialization", lambda _: None)
CASES = {
    "label": (initializing("11"), 2, {"x": 0.3}, NO_GATES),
    "integer": (initializing(3), 2, {"reset": 0.3}, NO_GATES),
    "label on stabilizers": (initializing("11"), 8, {"x": 0.3}, NO_GATES),
    "open cx": (XGate().control(ctrl_state=0), 2, {"x": 0.3}, NO_PIECES),
    "open cx on stabilizers": (XGate().control(ctrl_state=0), 8, {"x": 0.3}, NO_PIECES),
    "open mcx": (MCXGate(3, ctrl_state=1), 4, {"x": 0.2}, NO_PIECES),
    "open mcp": (MCPhaseGate(0.3, 2, ctrl_state=0), 3, {"x": 0.2}, NO_PIECES),
    "diagonal": (
        labelled(DiagonalGate([1, 1j])),
        1,
        {"mine": 0.3},
        (aer_rules, "key_of", label_first),
    ),
    "labelled x": (labelled(XGate()), 1, {"mine": 0.3}, (aer_rules, "key_of", lambda _, i: i.name)),
    "own gate": (own_gate(), 1, {"mine": 0.3}, (aer_rules, "key_of", lambda *_: "other")),
    "reset": (
        QuantumCircuit(1).reset(0)[0].operation,
        1,
        {"reset": 0.3},
        (emitter.Emitter, "reset", lambda *_: None),
    ),
}


@pytest.mark.parametrize(("gate", "width", "chances", "fault"), CASES.values(), ids=CASES)
def test_a_broken_matching_is_found_out(monkeypatch, gate, width, chances, fault):
    circuit, model = circuit_of(gate, width), flips(id=0.01, **chances)
    report = check(circuit, model)
    assert report.agrees
    assert not report.notes
    monkeypatch.setattr(*fault)
    broken = check(circuit, model)
    for name in ("failure_probability", "fidelity", "max_error_probability"):
        assert not broken[name].agrees


def test_a_fault_in_the_order_of_qubits_is_found_out(monkeypatch):
    circuit, model, rule = QuantumCircuit(2), flips(h=0.01), aer.Rule
    circuit.h(0)
    circuit.cx(0, 1)
    model.add_quantum_error(pauli_error([("XI", 0.3), ("II", 0.7)]), "cx", [0, 1])
    assert check(circuit, model).agrees

    def turned(error, name, qubits, **others):
        return rule(error, name=name, qubits=qubits and qubits[::-1], **others)

    monkeypatch.setattr(aer, "Rule", turned)
    assert not check(circuit, model).agrees


@pytest.mark.filterwarnings("ignore::qiskit_markov_errors.ApproximationWarning")
def test_a_lost_error_on_a_delay_is_found_out(monkeypatch):
    circuit, model = QuantumCircuit(1), flips(x=0.01)
    circuit.x(0)
    circuit.delay(10, 0)
    model.add_all_qubit_quantum_error(thermal_relaxation_error(1, 1, 0.5), "delay")
    assert check(circuit, model).agrees
    monkeypatch.setattr(emitter.Emitter, "delay", lambda self, _, q: self.clock.advance((q,)))
    assert not check(circuit, model).agrees


def test_the_report_names_what_aer_cannot_run():
    circuit = QuantumCircuit(1)
    with circuit.box():
        circuit.x(0)
    circuit.measure_all()
    report = check(circuit, flips(x=0.2))
    assert report.agrees
    assert report.notes == (
        "Which error follows box was not checked: Aer did not run it as given.",
    )
