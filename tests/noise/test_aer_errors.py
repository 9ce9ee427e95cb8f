"""Aer's errors, as objects and in its dictionary, keep their channels."""

import gc
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import HGate, RZGate
from qiskit.quantum_info import Kraus, SuperOp, random_clifford, random_unitary
from qiskit_aer import noise as aer

import qiskit_markov_errors as qme
from qiskit_markov_errors._noise import errors
from qiskit_markov_errors._noise.spec import as_rules

SINGLES = [
    aer.depolarizing_error(0.1, 1),
    aer.thermal_relaxation_error(5, 3, 1),
    aer.thermal_relaxation_error(5, 8, 1, 0.2),
    aer.amplitude_damping_error(0.2),
    aer.reset_error(0.1, 0.2),
    aer.coherent_unitary_error(random_unitary(2, seed=1)),
    aer.QuantumError([(RZGate(0.3), 0.4), (RZGate(0.5), 0.4), (HGate(), 0.2)]),
]
PAIRS = [
    aer.pauli_error([("XZ", 0.2), ("IY", 0.1), ("II", 0.7)]),
    aer.coherent_unitary_error(random_unitary(4, seed=2)),
]


def forms(model):
    return model, model.to_dict(), json.loads(json.dumps(model.to_dict(serializable=True)))


@settings(max_examples=15)
@given(st.lists(st.tuples(st.sampled_from(SINGLES + PAIRS), st.booleans()), max_size=3))
def test_composed_errors_have_qiskits_superoperator(parts):
    error = PAIRS[0]
    for part, is_flipped in parts:
        error = error.compose(part, qargs=[int(is_flipped), int(not is_flipped)][: part.num_qubits])
    model = aer.NoiseModel()
    model.add_all_qubit_quantum_error(error, "cx")
    expected = SuperOp(error).data
    for form in forms(model):
        (rule,) = as_rules(form).rules
        found = SuperOp(Kraus(list(rule.error.kraus())))
        np.testing.assert_allclose(found.data, expected, atol=1e-12)


def test_a_dictionary_or_its_file_gives_the_models_answers(manila, tmp_path):
    model = aer.NoiseModel.from_backend(manila)
    model.add_all_qubit_quantum_error(aer.PauliLindbladError(["XI", "ZY"], [0.01, 0.02]), "cz")
    model.add_all_qubit_quantum_error(aer.PauliError(["I", "Y"], [0.9, 0.1]), "h")
    model.add_readout_error(aer.ReadoutError([[0.9, 0.1], [0.3, 0.7]]), [5])
    circuit = QuantumCircuit(6)
    circuit.h([0, 5])
    circuit.cx(0, 1)
    circuit.cz(5, 1)
    circuit.sx(1)
    circuit.measure_all()
    path = tmp_path / "model.json"
    path.write_text(json.dumps(model.to_dict(serializable=True)))
    expected = qme.CircuitChain(circuit, model).outcome_probabilities()
    for noise in (model.to_dict(), qme.NoiseSpec.load(path)):
        assert qme.CircuitChain(circuit, noise).outcome_probabilities() == pytest.approx(expected)


def test_a_dictionary_that_lost_an_error_or_is_damaged_is_refused_briefly():
    model = aer.NoiseModel()
    clifford = QuantumCircuit(1)
    clifford.append(random_clifford(1, seed=1).to_instruction(), [0])
    model.add_all_qubit_quantum_error(aer.QuantumError(clifford), "x")
    entry = aer.depolarizing_error(0.1, 1).to_dict() | {"operations": ["x"]}
    for noise, words in [
        (model.to_dict(), "NoiseModel itself"),
        ({"errors": [entry | {"probabilities": [0.5, 0.1, 0.1, 0.1]}]}, "add up to 1"),
        ({"errors": [entry | {"operations": "x"}]}, "list of names"),
        ({"errors": [{"type": "qerror"}]}, "Error 0.*operations"),
        ({"other": list(range(10_000))}, "use numbers"),
    ]:
        with pytest.raises(qme.InvalidArgumentError, match=words) as caught:
            qme.CircuitChain(clifford, noise)
        assert len(str(caught.value)) < 250


def test_a_converted_error_is_forgotten_with_the_error():
    error = aer.amplitude_damping_error(0.3)
    first, second = (errors.as_error(error, "").factors[0].channel for _ in range(2))
    assert first is second
    key = id(error)
    del error
    gc.collect()
    assert key not in errors._converted
