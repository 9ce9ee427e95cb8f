"""Resets, loops, labels, boxes and unbound angles, against closed forms."""

import inspect
import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Duration, Gate, Instruction, Measure, Parameter, Reset
from qiskit.circuit.classical import expr, types
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import PauliLindbladMap, SparsePauliOp
from qiskit_aer.noise import NoiseModel, pauli_error
from samplomatic import InjectNoise
from samplomatic.transpiler import generate_boxing_pass_manager
from samplomatic.utils import get_annotation

import qiskit_markov_errors as qme
from qiskit_markov_errors._noise.spec import as_rules
from qiskit_markov_errors._program.gate_noise import GateNoise
from qiskit_markov_errors._program.reader import read


@pytest.mark.parametrize("steps", ["gates", "layers"])
@pytest.mark.parametrize("prepare", ["reset", "initialize"])
def test_a_late_reset_erases_idle_errors(prepare, steps):
    circuit = QuantumCircuit(2, 1)
    circuit.x([0, 0, 0])
    circuit.barrier()
    circuit.reset(1) if prepare == "reset" else circuit.initialize("1", 1)
    circuit.x(0)
    circuit.measure(1, 0)
    chain = qme.CircuitChain(circuit, qme.NoiseSpec().add_idle({"X": 0.1}), steps=steps)
    # Only the idle error of the last step is left, and after two steps qubit 1 had two chances.
    assert chain.failure_probability() == pytest.approx(0.1)
    assert chain.fidelity([2, 3, 4]) == pytest.approx([0.82, 1, 0.9])
    assert chain.error_probability(0.5, [2, 3, 4]) == pytest.approx([0.18, 0, 0.1])
    assert chain.any_fault_probability() == pytest.approx(1 - 0.9**4)
    assert qme.validate_with_aer(chain, shots=300, seed=1).agrees


def test_errors_that_a_second_reset_erases_are_faults_and_do_no_harm():
    circuit = QuantumCircuit(1, 1)
    circuit.reset([0, 0])
    circuit.measure(0, 0)
    chain = qme.CircuitChain(circuit, qme.NoiseSpec().add({"X": 0.1}, "reset"))
    assert chain.any_fault_probability() == pytest.approx(0.19)
    assert (chain.failure_probability(), chain.fidelity()) == pytest.approx((0.1, 0.9))


def until_one(rounds):
    circuit = QuantumCircuit(1, 1)
    with circuit.for_loop(range(rounds)):
        circuit.ry(0.05, 0)
        circuit.measure(0, 0)
        with circuit.if_test((0, 1)):
            circuit.break_loop()
    return circuit


def test_a_long_loop_that_may_break():
    chain = qme.CircuitChain(until_one(300), {"Z": 0.01})
    assert chain.outcome_probabilities()["0"] == pytest.approx(math.cos(0.025) ** 600)
    goes_on = math.cos(0.025) ** 2 * 0.99
    clean = sum(goes_on**k * (0.99 - goes_on) for k in range(300)) + goes_on**300
    assert chain.any_fault_probability() == pytest.approx(1 - clean)


def test_the_conditions_of_a_loop_grow_with_its_rounds_and_no_faster():
    def size(rounds):
        program = read(until_one(rounds), GateNoise(as_rules({"Z": 0.01}))).program
        factors = [formula for pair in program.logic.factors.values() for formula in pair]
        return sum(map(len, [*factors, *program.conditions]))

    assert size(400) < 4.2 * size(100)


def test_nested_loops_are_counted_before_they_are_written_out():
    circuit = QuantumCircuit(1)
    with (
        circuit.for_loop(range(1000)),
        circuit.for_loop(range(1000)),
        circuit.for_loop(range(1000)),
    ):
        circuit.x(0)
    with pytest.raises(qme.UnsupportedCircuitError, match="5,000,000"):
        qme.CircuitChain(circuit, {"X": 1e-9})
    assert read(circuit, GateNoise(as_rules({"X": 1e-9}))).fault_weight == pytest.approx(1)


@pytest.mark.parametrize("bound", [3, 6])
def test_a_counter_bounds_a_while_loop(bound):
    circuit = QuantumCircuit(1, 1)
    circuit.h(0)
    circuit.measure(0, 0)
    count = circuit.add_var("count", expr.lift(0, types.Uint(3)))
    with circuit.while_loop(expr.logic_and(circuit.clbits[0], expr.less(count, bound))):
        circuit.reset(0)
        circuit.ry(1.0, 0)
        circuit.measure(0, 0)
        circuit.store(count, expr.add(count, 1))
    found = qme.CircuitChain(circuit, {"Z": 0.1}).outcome_probability("1")
    assert found == pytest.approx(math.sin(0.5) ** (2 * bound) / 2)


def test_the_label_of_a_measurement_or_a_reset_finds_its_noise():
    circuit = QuantumCircuit(2, 3)
    circuit.append(Measure(label="early"), [0], [0])
    circuit.measure(0, 1)
    circuit.append(Reset(label="early"), [1])
    circuit.measure(1, 2)
    found = qme.CircuitChain(circuit, qme.NoiseSpec().add({"X": 0.2}, "early"))
    expected = {"000": 0.64, "011": 0.16, "100": 0.16, "111": 0.04}
    assert found.outcome_probabilities() == pytest.approx(expected)
    model = NoiseModel()
    model.add_all_qubit_quantum_error(pauli_error([("X", 0.2), ("I", 0.8)]), "early")
    with pytest.warns(qme.NoiseMismatchWarning, match="never by label"):
        assert qme.CircuitChain(circuit, model).failure_probability() == 0


def test_a_measurement_with_a_reset_errs_as_its_own_kind_of_measurement():
    circuit = QuantumCircuit(1, 1)
    circuit.append(Instruction("measure_reset_2", 1, 1, []), [0], [0])
    noise = qme.NoiseSpec().add({"X": 0.01}, "measure").add({"X": 0.03}, "measure_2")
    assert qme.CircuitChain(circuit, noise).failure_probability() == pytest.approx(0.03)


def test_learned_noise_acts_once_and_before_the_measurements_of_its_box():
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.cx(0, 1)
    circuit.measure_all()
    options = {"inject_noise_targets": "all", "measure_annotations": "twirl"}
    # Early versions of samplomatic have no tags.
    if "add_tags" in inspect.signature(generate_boxing_pass_manager).parameters:
        options["add_tags"] = "noise_ref"
    boxed = generate_boxing_pass_manager(**options).run(circuit)
    boxes = [instruction for instruction in boxed.data if instruction.name == "box"]
    errors = [[("XI", 0.01)], [("XI", 0.05), ("IX", 0.05)]]
    pairs = list(zip(boxes, map(PauliLindbladMap.from_list, errors)))
    by_ref = {get_annotation(box.operation, InjectNoise).ref: error for box, error in pairs}
    expected = 1 - (1 + np.exp(-0.12)) * (1 + np.exp(-0.1)) / 4
    for noise in (by_ref, pairs):
        assert qme.CircuitChain(boxed, noise).failure_probability() == pytest.approx(expected)


def test_a_slow_x_and_a_constant_duration(manila):
    circuit = QuantumCircuit(1, 1)
    circuit.append(Gate("xslow", 1, []), [0])
    circuit.delay(expr.add(expr.mul(Duration.us(20), 4.0), Duration.ns(20000)), 0)
    circuit.measure(0, 0)
    with pytest.warns(qme.NoiseMismatchWarning, match="xslow"):
        chain = qme.CircuitChain(
            circuit, qme.NoiseSpec.from_backend(manila).add_readout(0, qubits=0)
        )
    kept = np.exp(-100e-6 / manila.target.qubit_properties[0].t1)
    assert chain.outcome_probability("1") == pytest.approx(kept)


a, b = Parameter("a"), Parameter("b")


@pytest.mark.parametrize(
    "angle", [a - a.abs(), (2 * a).arccos(), (a - 1).log(), 1e-12 * a, a * b, 1 / a], ids=str
)
def test_an_angle_that_matters_anywhere_is_named(angle):
    circuit = QuantumCircuit(1)
    circuit.rx(angle, 0)
    chain = qme.CircuitChain(circuit, {"Z": 0.01})
    assert chain.expectation_value("X") == 0
    with pytest.raises(qme.UnsupportedCircuitError, match="unbound parameters a"):
        chain.expectation_value("Z")


def test_a_slow_evolution_matters_and_angles_that_cancel_do_not():
    slow, cancelling = QuantumCircuit(1), QuantumCircuit(1)
    slow.append(PauliEvolutionGate(SparsePauliOp("X", 1e-10), a), [0])
    with pytest.raises(qme.UnsupportedCircuitError, match="unbound"):
        qme.CircuitChain(slow, {"Z": 0.01}).expectation_value("Z")
    for angle in (a, b, -a - b):
        cancelling.rx(angle, 0)
    assert qme.CircuitChain(cancelling, {"X": 0.1}).expectation_value("Z") == pytest.approx(0.8**3)


@pytest.mark.parametrize("values", [[[0.0]], [[1.0], [0.0]]])
@pytest.mark.parametrize("angle", [1 / a, a.log(), (a - 1) ** 0.5], ids=str)
def test_a_value_at_which_an_angle_is_no_number_is_refused(angle, values):
    circuit = QuantumCircuit(1)
    circuit.rx(angle, 0)
    with pytest.raises(qme.InvalidArgumentError, match="a=0"):
        qme.ExactEstimator({"X": 0.01}).run([(circuit, "Z", values)])
