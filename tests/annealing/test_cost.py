"""What a circuit costs, and that ``anneal`` says so when it reports anything but its objective."""

import math
import warnings

import pytest
from device_checks import line_edges, make_target, places
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import RZZGate

import qiskit_markov_errors as qme
from qiskit_markov_errors._methods.choice import Chooser

BASIS = ["cz", "rz", "sx", "x"]


def compiled(circuit, width, noise):
    manager = qme.generate_pass_manager(
        make_target(BASIS, line_edges(width)), noise=noise, optimization_level=1, seed_transpiler=1
    )
    return manager.run(circuit)


def bell():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    return circuit


@pytest.mark.parametrize("is_measured", [False, True])
def test_a_tiny_coherent_error_is_better_than_a_common_pauli_error(is_measured):
    noise = qme.NoiseSpec().add({"XX": 0.01}, "cz").add({"X": 1e-5}, ["sx", "x"])
    for edge in ((2, 3), (3, 2)):
        noise.add([(RZZGate(0.01), 1.0)], "cz", qubits=edge)
    circuit = bell().measure_all(inplace=False) if is_measured else bell()
    with warnings.catch_warnings(action="error"):
        ours = compiled(circuit, 5, noise)
    assert [set(on) for _, on in places(ours) if len(on) == 2] == [{2, 3}]


def test_a_coherent_error_that_ruins_its_gate_is_dead():
    def noise(chance):
        """The twirl of a rotation by θ strikes with the probability sin²(θ/2)."""
        error = [(RZZGate(2 * math.asin(math.sqrt(chance))), 1.0)]
        return qme.NoiseSpec().add({"X": 1e-5}, ["sx", "x"]).add(error, "cz")

    with warnings.catch_warnings(action="error"):
        compiled(bell(), 2, noise(0.89))
    with pytest.warns(UserWarning, match="dead edges"):
        compiled(bell(), 2, noise(0.91))


def test_anneal_weighs_a_coherent_error_by_its_size():
    """Some gate errs for certain either way, so the twirls decide between the gates."""
    circuit = bell()
    noise = qme.NoiseSpec().add([(RZZGate(0.5), 1.0)], "cx").add([(RZZGate(0.01), 1.0)], "cz")
    result = qme.anneal(circuit, noise.add({"X": 1e-5}, "h"), objective="any_fault", seed=1)
    assert (result.before, result.after) == (1, 1)
    assert "cx" not in result.circuit.count_ops()


def test_the_papers_moves_use_a_gate_with_a_tiny_coherent_error():
    circuit = QuantumCircuit(2)
    circuit.cx([0, 0], [1, 1])
    noise = qme.NoiseSpec().add({"XX": 0.2}, "cx").add([(RZZGate(0.01), 1.0)], "cz")
    options = {"moves": "gate_set", "iterations": 40, "seed": 1}
    found = qme.anneal(circuit, noise.add({"X": 0.3}, "id"), objective="error", **options)
    assert dict(found.circuit.count_ops()) == {"cz": 2}


def loop_with_break(rounds, angle=0.5):
    circuit = QuantumCircuit(1, 1)
    with circuit.for_loop(range(rounds)):
        circuit.ry(angle, 0)
        circuit.measure(0, 0)
        with circuit.if_test((0, 1)):
            circuit.break_loop()
    return circuit


def test_a_round_that_does_not_run_cannot_err():
    goes_on = 0.99 * math.cos(0.25) ** 2
    clean = sum(goes_on**done * (0.99 - goes_on) for done in range(4)) + goes_on**4
    result = qme.anneal(loop_with_break(4), {"X": 0.01}, seed=1)
    assert result.before == pytest.approx(1 - clean)
    assert not result.approximations


def test_counting_every_round_is_announced():
    with pytest.warns(qme.ApproximationWarning, match="every round"):
        result = qme.anneal(loop_with_break(4, Parameter("a")), {"X": 0.01}, seed=1)
    assert result.before == pytest.approx(1 - 0.99**4)
    assert "fault weight" in result.approximations[0]


def test_counting_a_while_loop_once_is_announced():
    circuit = QuantumCircuit(1, 1)
    with circuit.while_loop((0, 0)):
        circuit.h(0)
        circuit.measure(0, 0)
    with pytest.warns(qme.ApproximationWarning, match="while loop once"):
        assert qme.anneal(circuit, {"X": 0.01}, seed=1).before == pytest.approx(0.01)


def test_a_rewriting_is_measured_as_the_input_was(monkeypatch):
    """Only the input is out of reach here. The exact value of its copy would look like a gain."""
    answers = iter([lambda *_, **__: None])
    ask = Chooser.ask
    monkeypatch.setattr(Chooser, "ask", lambda *given, **more: next(answers, ask)(*given, **more))
    circuit = loop_with_break(4)
    circuit.x(0)
    with pytest.warns(qme.ApproximationWarning, match="every round"):
        result = qme.anneal(circuit, {"X": 0.01}, seed=1)
    assert result.before == result.after == pytest.approx(1 - 0.99**5)
