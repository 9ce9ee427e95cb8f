"""The noise that we apply is the noise that Aer applies."""

import numpy as np
import pytest
import reference as ref
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import CXGate, HGate, RXGate, RZZGate, SGate, XGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Chi, Clifford, Kraus, PauliLindbladMap, SparsePauliOp, pauli_basis
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import (
    NoiseModel,
    PauliError,
    PauliLindbladError,
    QuantumError,
    ReadoutError,
    amplitude_damping_error,
    coherent_unitary_error,
    depolarizing_error,
    pauli_error,
    phase_damping_error,
    thermal_relaxation_error,
)

import qiskit_markov_errors as qme
from qiskit_markov_errors import _private_api


def flip(label, chance):
    return pauli_error([(label, chance), ("I" * len(label), 1 - chance)])


def probe():
    """A generic state, so that every error shows in the Pauli expectation values."""
    circuit = QuantumCircuit(3)
    for qubit in range(3):
        circuit.u(0.5 + qubit, 0.2 * qubit + 0.3, 0, qubit)
    return circuit


def assert_same_state(circuit, noise, model):
    observable = SparsePauliOp(pauli_basis(3), np.random.default_rng(0).normal(size=64))
    expected = ref.aer_density(circuit, model).expectation_value(observable).real
    assert abs(expected - ref.aer_density(probe(), None).expectation_value(observable)) > 1e-3
    assert qme.CircuitChain(circuit, noise).expectation_value(observable) == pytest.approx(
        expected, abs=1e-12
    )


@pytest.mark.filterwarnings("ignore:ccx.0, 1, 2., cz.1, 0. got no noise")
def test_matching_rules():
    circuit = probe()
    circuit.h(0)
    circuit.h(1)
    circuit.append(HGate(label="mine"), [2])
    circuit.append(HGate(label="unknown"), [2])
    circuit.cz(0, 1)
    circuit.cz(1, 0)
    circuit.append(CXGate(label="narrow"), [2, 0])
    circuit.pauli("ZX", [0, 2])
    circuit.id(1)
    circuit.delay(0, 2)
    circuit.cx(1, 2, ctrl_state=0)
    circuit.ccx(0, 1, 2, ctrl_state=1)
    circuit.append(flip("XZ", 0.1), [2, 1])
    circuit.append(PauliLindbladError(["XYI", "IZZ"], [0.05, 0.1]), [1, 0, 2])
    circuit.append(Kraus(phase_damping_error(0.3)), [0])
    circuit.append(coherent_unitary_error(RXGate(0.3).to_matrix()), [1])
    model = NoiseModel()
    for name, error in {
        "h": flip("X", 0.1),
        "mine": QuantumError([(SGate(), 0.2), (HGate(), 0.8)]),
        "narrow": flip("Y", 0.15),
        "ZX": PauliError(["II", "XY"], [0.8, 0.2]),
        "id": flip("Z", 0.3),
        "delay": flip("Y", 0.05),
        "x": flip("Z", 0.12),
        "cx": PauliLindbladError(["XI", "ZY"], [0.03, 0.07]),
    }.items():
        model.add_all_qubit_quantum_error(error, name)
    model.add_all_qubit_quantum_error(flip("Y", 0.02), "h", warnings=False)
    model.add_quantum_error(flip("Z", 0.25), "h", [1], warnings=False)
    model.add_quantum_error(flip("XZ", 0.2), "cz", [0, 1])
    assert_same_state(circuit, model, model)
    assert_same_state(circuit, AerSimulator(noise_model=model), model)
    assert_same_state(circuit, model, qme.NoiseSpec.from_noise_model(model).to_noise_model())


def test_a_one_qubit_error_acts_on_each_qubit_of_every_gate():
    circuit = probe()
    circuit.cx(0, 2)
    error, model = flip("Y", 0.1), NoiseModel()
    model.add_all_qubit_quantum_error(error, "u")
    model.add_all_qubit_quantum_error(error.tensor(error), "cx")
    assert_same_state(circuit, error, model)
    assert_same_state(circuit, error, qme.NoiseSpec().add({"Y": 0.1}).to_noise_model())
    with pytest.raises(qme.InvalidArgumentError, match="cannot follow 'u'"):
        qme.CircuitChain(circuit, depolarizing_error(0.1, 2))


def test_rules_by_hand_take_the_most_specific():
    noise = (
        qme.NoiseSpec().add({"X": 0.01}).add({"X": 0.02}, Clifford(HGate())).add({"X": 0.03}, "s")
    )
    noise.add({"X": 0.04}, "s", qubits=1).add({"Z": 0.5}, steps=1)
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.u(np.pi / 2, 0, np.pi, 0)
    circuit.s([0, 1])
    survival = 1 - qme.CircuitChain(circuit, noise).any_fault_probability(range(5))
    np.testing.assert_allclose(survival[1:] / survival[:-1], [0.99, 0.98 * 0.5, 0.97, 0.96])
    with pytest.raises(qme.InvalidArgumentError, match="validate_with_aer"):
        noise.to_noise_model()


def test_noise_on_measure_and_unequal_readout_match_aers_counts():
    circuit = QuantumCircuit(3)
    circuit.x(1)
    circuit.measure_all()
    model = NoiseModel()
    model.add_all_qubit_quantum_error(flip("Z", 0.1), "x")
    model.add_all_qubit_quantum_error(flip("Y", 0.1), "measure")
    model.add_quantum_error(QuantumError([(HGate(), 1)]), "measure", [2], warnings=False)
    model.add_all_qubit_readout_error(ReadoutError([[0.95, 0.05], [0.3, 0.7]]))
    model.add_readout_error(ReadoutError([[0.8, 0.2], [0, 1]]), [0], warnings=False)
    chain = qme.CircuitChain(circuit, model)
    counts = (
        AerSimulator(noise_model=model)
        .run(circuit, shots=100_000, seed_simulator=1)
        .result()
        .get_counts()
    )
    np.testing.assert_allclose(
        ref.as_array(chain.outcome_probabilities(), 3), ref.as_array(counts, 3) / 1e5, atol=0.006
    )
    assert chain.error_probability(0.1) == 0


def twirl_of(error):
    return Chi(error).data.diagonal().real / 2**error.num_qubits


@pytest.mark.parametrize("relaxation", [False, True])
def test_a_target_gives_the_errors_of_from_backend(manila, relaxation):
    ours = qme.NoiseSpec.from_target(manila.target, relaxation=relaxation).to_noise_model()
    theirs = NoiseModel.from_backend(manila, thermal_relaxation=relaxation)
    found = {(name, qubits): error for name, qubits, error in _private_api.quantum_errors(ours)}
    expected = {
        (name, qubits): error for name, qubits, error in _private_api.quantum_errors(theirs)
    }
    assert found.keys() == expected.keys()
    for key, error in expected.items():
        np.testing.assert_allclose(Chi(found[key]).data, Chi(error).data, atol=1e-9)
    assert dict(_private_api.readout_errors(ours)) == dict(_private_api.readout_errors(theirs))


def test_twirls_match_qiskits_and_delays_relax(manila):
    error = amplitude_damping_error(0.2).compose(thermal_relaxation_error(5, 3, 1, 0.1))
    twirled = qme.NoiseSpec().add(error, "x").twirled().to_noise_model()
    np.testing.assert_allclose(
        Chi(_private_api.quantum_errors(twirled)[0][2]).data / 2,
        np.diag(twirl_of(error)),
        atol=1e-12,
    )
    circuit = QuantumCircuit(5)
    circuit.delay(50, [0, 1], "us")
    circuit.rz(0, 1)
    circuit.delay(50, 1, "us")
    t1 = manila.target.qubit_properties[1].t1
    for noise in (
        NoiseModel.from_backend(manila),
        qme.NoiseSpec.from_target(manila, relaxation=True),
    ):
        chain = qme.CircuitChain(circuit, noise)
        with pytest.warns(qme.ApproximationWarning, match="delay"):
            chance = chain.error_probability(0.1)
        assert chance == pytest.approx(-np.expm1(-50e-6 / t1) / 2)
        assert chain.active_qubits == (1,)


def test_learned_noise_on_a_wide_layer_is_not_expanded():
    width, rate = 80, 1e-4
    terms = [(p, [q], rate) for q in range(width) for p in "XYZ"]
    terms += [("XX", [q, q + 1], rate) for q in range(width - 1)]
    learned = PauliLindbladMap.from_sparse_list(terms, width)
    boxed, inline = QuantumCircuit(width), QuantumCircuit(width)
    with boxed.box(label="layer"):
        boxed.x(range(width))
    inline.x(range(width))
    inline.append(
        PauliLindbladError(
            SparsePauliOp.from_sparse_list(terms, width).paulis, [rate] * len(terms)
        ),
        range(width),
    )
    observable = SparsePauliOp.from_sparse_list([("Z", [5], 1)], width)
    values = []
    for chain in (
        qme.CircuitChain(boxed, qme.NoiseSpec().add(learned, "layer")),
        qme.CircuitChain(inline, NoiseModel()),
    ):
        assert chain.expectation_value(observable) == pytest.approx(-np.exp(-8 * rate))
        values += [chain.error_probability(0.1), chain.max_error_probability(0.1)]
    assert values == pytest.approx([-np.expm1(-239 * rate)] * 4, rel=1e-3)
    assert values == pytest.approx(values[:1] * 4, abs=1e-14)


def test_negative_rates_are_fine_if_the_probabilities_are_not():
    circuit = QuantumCircuit(1)
    circuit.id(0)
    chain = qme.CircuitChain(circuit, PauliLindbladError(["X", "Z", "Y"], [0.2, 0.2, -0.01]))
    assert chain.expectation_value("Z") == pytest.approx(np.exp(-2 * 0.19))
    with pytest.raises(qme.InvalidArgumentError, match="negative"):
        qme.CircuitChain(circuit, PauliLindbladError(["X"], [-0.01]))


@pytest.mark.parametrize(
    ("error", "words"),
    [
        ({"X": -0.1}, "probability -0.1"),
        ({"X": np.nan}, "probability nan"),
        ({"X": 0.7, "Z": 0.5}, "add up to 1.2"),
        (PauliError(["I", "X"], [1.0, 0.2]), "add up to 1.2"),
        ({"X": "much"}, "numbers"),
        ({"Q": 0.1}, "neither a Pauli"),
        ({"X": 0.1, "ZZ": 0.1}, "mixes"),
        ({"XX": 0.1}, "must act on 1"),
        ([(np.ones((2, 2)), 0.1)], "not a unitary"),
    ],
)
def test_invalid_errors_name_the_rule(error, words):
    with pytest.raises(qme.InvalidArgumentError, match=f"'h' on qubits \\[3\\].*{words}"):
        qme.NoiseSpec().add(error, "h", qubits=3)


def test_noise_that_matches_nothing_is_reported():
    with pytest.warns(qme.NoiseMismatchWarning, match="cx, h.*ecr, sx"):
        qme.CircuitChain(ref.ghz(2), ref.uniform_noise(0.1, 0.1, ["sx"], ["ecr"]))
    with pytest.warns(qme.NoiseMismatchWarning, match=r"h\[0\]"):
        qme.CircuitChain(ref.ghz(2), GenericBackendV2(2, seed=1))


def test_a_packed_circuit_that_escapes_the_noise_is_reported():
    circuit = ref.ghz(2)
    circuit.append(ref.ghz(2).to_gate(), [0, 1])
    with pytest.warns(qme.NoiseMismatchWarning, match="Decompose"):
        qme.CircuitChain(circuit, ref.uniform_noise(0.1, 0.1))


def test_fractional_gates_and_missing_calibration():
    target = Target(num_qubits=2)
    target.add_instruction(RZZGate(Parameter("a")), {(0, 1): InstructionProperties(error=0.02)})
    target.add_instruction(XGate(), {(0,): None, (1,): InstructionProperties(error=0.01)})
    target.add_instruction(HGate())
    circuit = QuantumCircuit(2)
    circuit.rzz(0.3, 0, 1)
    circuit.x([0, 1])
    circuit.h(0)
    with pytest.warns(qme.NoiseMismatchWarning, match=r"h\[0\], x\[0\]"):
        chain = qme.CircuitChain(circuit, target)
    assert chain.any_fault_probability() == pytest.approx(1 - (1 - 0.025) * (1 - 0.015))


def test_private_attributes_of_other_libraries_are_as_expected(manila):
    from qiskit.circuit import Delay
    from qiskit_experiments.library import StandardRB

    error, readout, model = flip("X", 0.1), ReadoutError([[0.9, 0.1], [0, 1]]), NoiseModel()
    model.add_all_qubit_quantum_error(error, "x")
    model.add_quantum_error(error, "h", [2])
    model.add_all_qubit_readout_error(readout)
    model.add_readout_error(readout, [1], warnings=False)
    assert _private_api.quantum_errors(model) == [("x", None, error), ("h", (2,), error)]
    assert _private_api.readout_errors(model) == [(None, readout), ((1,), readout)]
    assert _private_api.inline_error(error.to_instruction()) is error
    (relaxation,) = _private_api.noise_passes(NoiseModel.from_backend(manila))
    t1, t2, excited, dt, kinds = _private_api.relaxation_pass(relaxation)
    assert (t1[0], excited[0], dt, kinds) == (
        manila.target.qubit_properties[0].t1,
        0,
        manila.dt,
        (Delay,),
    )
    assert len(t2) == 5
    (circuit,) = _private_api.transpiled_circuits(StandardRB([1], [3], manila, num_samples=1))
    assert circuit.metadata["xval"] == 3
