"""The p-value of measured counts: how often it cries wolf, and what it notices."""

import numpy as np
import pytest
import reference as ref
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.primitives import BitArray
from scipy.stats import binomtest

import qiskit_markov_errors as qme


def flips(chances):
    circuit, noise = QuantumCircuit(len(chances)), qme.NoiseSpec()
    for qubit, chance in enumerate(chances):
        noise.add_readout(chance, qubits=qubit)
    return qme.CircuitChain(circuit.measure_all(inplace=False), noise)


def shots_of(chances, shots, rng):
    return BitArray.from_bool_array(rng.random((shots, len(chances))) < chances, "little")


@pytest.mark.parametrize("shots", [5, 40, 2000])
def test_the_p_value_of_a_right_noise_is_nearly_uniform(shots):
    chances, rng = np.array([0.01, 0.1, 0.3, 0.45]), np.random.default_rng(1)
    chain = flips(chances)
    found = np.array([chain.compare(shots_of(chances, shots, rng)).p_value for _ in range(150)])
    for level in (0.01, 0.1, 0.5):
        assert binomtest(int((found <= level).sum()), len(found), level).pvalue > 1e-3


def test_a_wide_p_value_is_valid_and_notices_a_little_more_error_on_every_bit():
    chances, rng = np.full(14, 0.05), np.random.default_rng(2)
    chain = flips(chances)
    found = np.array([chain.compare(shots_of(chances, 30, rng)).p_value for _ in range(40)])
    assert (found <= 0.1).sum() <= 4
    chances = np.full(60, 0.05)
    spread = flips(chances).compare(shots_of(1.2 * chances, 1000, rng))
    assert spread.p_value < 1e-6 < spread.differences[0].p_value


def test_a_wide_comparison_names_the_place():
    circuit = ref.ghz(30).measure_all(inplace=False)
    noise = qme.NoiseSpec().add({"XI": 0.01}, "cx")
    worse = noise + qme.NoiseSpec().add({"XI": 0.05}, "cx", qubits=[16, 17])
    same, other = (
        qme.ExactSampler(each, seed=1).run([circuit]).result()[0] for each in (noise, worse)
    )
    chain = qme.CircuitChain(circuit, noise)
    assert chain.compare(same).p_value > 0.05
    found = chain.compare(other)
    assert found.p_value < 1e-9 and "does not explain" in str(found)
    assert found.differences[0].event == "bits 16 and 17 differ"
    assert found.differences[0].predicted == pytest.approx(0.01)


def test_one_event_has_the_exact_binomial_test():
    (found, _) = flips([0.1]).compare({"1": 19, "0": 81}).differences
    assert found.p_value == pytest.approx(2 * binomtest(19, 100, 0.1, "greater").pvalue)
    assert flips([0.0, 0.1]).compare({"01": 1, "00": 99}).p_value == 0


def two_registers():
    circuit = QuantumCircuit(
        QuantumRegister(3), ClassicalRegister(1, "a"), ClassicalRegister(3, "b")
    )
    circuit.x(1)
    circuit.measure(range(3), range(3))
    return circuit


def test_every_form_of_counts_gives_the_same():
    circuit, noise = two_registers(), qme.NoiseSpec().add_readout(0.1)
    result = qme.ExactSampler(noise, seed=1).run([circuit]).result()
    plain = result[0].join_data().get_counts()
    forms = [
        result,
        result[0],
        result[0].join_data(),
        {f"{key[:3]} {key[3]}": float(count) for key, count in plain.items()},
        {hex(int(key, 2)): count for key, count in plain.items()},
        result[0].join_data().get_int_counts(),
    ]
    chain = qme.CircuitChain(circuit, noise)
    assert all(chain.compare(form) == chain.compare(plain) for form in forms)
    kept = qme.CircuitChain(circuit, noise, postselect={"a": 1}).compare(plain)
    assert kept.shots == sum(count for key, count in plain.items() if key[-1] == "1")
    assert kept.p_value > 0.01


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ({}, "empty"),
        ({"0010": 0}, "empty"),
        ({"0010": -1}, "whole numbers"),
        ({"0010": 0.5}, "not probabilities"),
        ({"010": 5}, "3 bits"),
        ({"1010": 5}, "clbit 3"),
        (BitArray.from_counts({"010": 5}, 3), "whole result"),
        (BitArray.from_counts([{"0010": 5}] * 2, 4), "2 sets"),
        (["0010"], "dictionary"),
    ],
)
def test_counts_that_do_not_fit_are_refused(counts, message):
    with pytest.raises(qme.InvalidArgumentError, match=message):
        qme.CircuitChain(two_registers(), {"X": 0.1}).compare(counts)
