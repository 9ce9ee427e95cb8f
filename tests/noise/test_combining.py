"""Sums, powers and parts of noise, against Aer's own composition and folded gates."""

import numpy as np
import pytest
import reference as ref
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import RXGate, XGate
from qiskit.quantum_info import DensityMatrix, PauliLindbladMap, SuperOp, pauli_basis
from qiskit_aer.noise import amplitude_damping_error, depolarizing_error, thermal_relaxation_error

import qiskit_markov_errors as qme
from qiskit_markov_errors._noise.rules import KINDS

seeds = st.integers(0, 10**6)


def values(circuit, noise, start=None):
    chain = qme.CircuitChain(circuit, noise, initial_state=start, twirl=False)
    return chain.expectation_value(pauli_basis(circuit.num_qubits))


def of_density(density):
    return [density.expectation_value(pauli).real for pauli in pauli_basis(density.num_qubits)]


def through_a_file(noise, folder):
    noise.save(folder / "noise.json")
    return qme.NoiseSpec.load(folder / "noise.json")


@given(seeds, st.sampled_from(["rule", "function"]))
def test_a_sum_has_the_errors_of_both_in_order(tmp_path_factory, seed, form):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(2)
    first, second, third = (ref.random_error(2, rng) for _ in range(3))
    circuit.cx(0, 1)
    a = qme.NoiseSpec().add(first, "cx", qubits=[0, 1])
    if form == "function":
        a = qme.NoiseSpec.from_function(lambda _: first)
    total = sum([a, qme.NoiseSpec().add(second), qme.NoiseSpec().add(third, "cx")])
    if form == "rule":
        total = through_a_file(total, tmp_path_factory.mktemp("noise"))
    density = DensityMatrix.from_label("r+").evolve(circuit)
    for error in (first, second, third):
        density = density.evolve(SuperOp(error))
    np.testing.assert_allclose(values(circuit, total, "r+"), of_density(density), atol=1e-7)
    if form == "rule":
        np.testing.assert_allclose(
            values(circuit, total.to_noise_model(), "r+"), of_density(density), atol=1e-7
        )


def test_a_sum_with_a_device(manila):
    circuit = QuantumCircuit(1, 1)
    circuit.append(XGate(label="special"), [0])
    circuit.delay(50, 0, "us")
    circuit.measure(0, 0)
    device = qme.NoiseSpec.from_backend(manila)
    alone = qme.CircuitChain(circuit, device).outcome_probability("1")
    misread = device + qme.NoiseSpec().add_readout(0.1, 0.3)
    assert qme.CircuitChain(circuit, misread).outcome_probability("1") == pytest.approx(
        0.7 * alone + 0.1 * (1 - alone)
    )
    gate = device.without("readout", "relaxation")
    flipped = qme.CircuitChain(circuit, gate + qme.NoiseSpec().add({"X": 0.2}, "special"))
    own = qme.CircuitChain(circuit, gate).expectation_value("Z")
    assert own > -1 and flipped.expectation_value("Z") == pytest.approx(0.6 * own)
    np.testing.assert_allclose(values(circuit, device + device), values(circuit, device.scaled(2)))
    assert qme.CircuitChain(circuit, device).outcome_probability("1") == alone


@given(seeds, st.integers(1, 2), st.sampled_from([0, 2, 3, 20]))
def test_a_whole_power_is_the_error_that_many_times(seed, width, factor):
    error, circuit = ref.random_error(width, np.random.default_rng(seed)), QuantumCircuit(width)
    circuit.x(0) if width == 1 else circuit.cx(0, 1)
    density = (
        DensityMatrix.from_label("r+"[:width]).evolve(circuit).evolve(SuperOp(error).power(factor))
    )
    found = values(circuit, qme.NoiseSpec().add(error).scaled(factor), "r+"[:width])
    np.testing.assert_allclose(found, of_density(density), atol=1e-6)


@pytest.mark.parametrize("factor", [0.3, 1.2])
def test_other_powers_have_closed_forms(factor):
    circuit = QuantumCircuit(1)
    circuit.id(0)
    for family in [
        lambda f: depolarizing_error(1 - 0.9**f, 1),
        lambda f: thermal_relaxation_error(1, 0.7, 0.2 * f, 0.1),
        lambda f: amplitude_damping_error(1 - 0.8**f),
        lambda f: [(RXGate(0.4 * f), 1.0)],
        lambda f: PauliLindbladMap.from_list([("X", 0.01 * f), ("Z", 0.03 * f)]),
    ]:
        once, expected = family(1), values(circuit, qme.NoiseSpec().add(family(factor)), "r")
        for noise in (
            qme.NoiseSpec().add(once),
            qme.NoiseSpec.from_function(lambda _, e=once: e),
        ):
            np.testing.assert_allclose(
                values(circuit, noise.scaled(factor), "r"), expected, atol=1e-8
            )


def test_three_times_the_noise_is_a_folded_gate():
    noise, circuits = qme.NoiseSpec().add({"ZZ": 0.02, "IZ": 0.05}, "cz").add_readout(0.1), []
    for count in (1, 3):
        circuits.append(QuantumCircuit(2))
        circuits[-1].h([0, 1])
        circuits[-1].cz([0] * count, [1] * count)
        circuits[-1].h(0)
        circuits[-1].measure_all()
    folded = qme.CircuitChain(circuits[1], noise).outcome_probabilities()
    assert qme.CircuitChain(circuits[0], noise.scaled(3)).outcome_probabilities() == pytest.approx(
        folded
    )


@pytest.mark.parametrize("error", [{"X": 0.01, "Z": 0.01}, {"X": 0.7}, {"h": 0.8}])
def test_an_error_without_that_power_is_named(error):
    with pytest.raises(qme.InvalidArgumentError, match=r"'sx' on qubits \[3\] has no power 0.5"):
        qme.NoiseSpec().add(error, "sx", qubits=3).scaled(0.5)


def test_a_device_with_dead_gates_has_powers(torino):
    noise = qme.NoiseSpec.from_backend(torino, waiting="alap").add_detuning(2e4, range(133))
    circuit = transpile(ref.ghz(3), torino, seed_transpiler=1)
    found = [
        qme.CircuitChain(circuit, each).fidelity() for each in (noise, noise.scaled(0.5).scaled(2))
    ]
    assert found[0] == pytest.approx(found[1], abs=1e-10)
    assert qme.CircuitChain(circuit, noise.scaled(0)).fidelity() == pytest.approx(1)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_can_be_left_out(kind, manila, tmp_path):
    parts = {
        "one_qubit_gates": qme.NoiseSpec().add({"X": 0.1}).without("two_qubit_gates"),
        "two_qubit_gates": qme.NoiseSpec().add({"XI": 0.1}, "cx"),
        "readout": qme.NoiseSpec().add_readout(0.1).add({"X": 0.05}, "measure"),
        "relaxation": qme.NoiseSpec.from_backend(manila)
        .without(*KINDS[:3])
        .add({"Z": 0.1}, "delay"),
        "detuning": qme.NoiseSpec().add_detuning(1e4, 0),
        "zz": qme.NoiseSpec().add_zz(2e4, (0, 1)),
    }
    circuit = QuantumCircuit(2)
    circuit.sx([0, 1])
    circuit.delay(10, unit="us")
    circuit.cx(0, 1)
    circuit.sx([0, 1])
    circuit.measure_all()
    whole, rest = sum(parts.values()), sum(part for name, part in parts.items() if name != kind)
    found = [
        qme.CircuitChain(circuit, noise).outcome_probabilities()
        for noise in (
            whole,
            rest,
            whole.without(kind),
            through_a_file(whole.without(kind), tmp_path),
        )
    ]
    assert found[2] == pytest.approx(found[1]) and found[3] == pytest.approx(found[1])
    assert found[0] != pytest.approx(found[1])
    assert qme.CircuitChain(circuit, whole.without(*KINDS)).total_variation() == pytest.approx(0)


def test_bad_combinations_are_refused(manila):
    late, soon = (qme.NoiseSpec.from_backend(manila, waiting=each) for each in ("alap", "asap"))
    for attempt, message in [
        (lambda: late + soon, "waiting='alap'"),
        (lambda: late + late.twirled(), "twirled"),
        (lambda: late.without("gates"), "two_qubit_gates"),
        (lambda: late.scaled(-1), "factor"),
        (lambda: late.add_zz(1e3, [1]), "pair"),
        (lambda: late.add_detuning(np.nan, 0), "finite"),
        (late.to_noise_model, "schedule"),
    ]:
        with pytest.raises(qme.InvalidArgumentError, match=message):
            attempt()
