"""Exact sums, the trellis and the proven intervals."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import reference as ref
import stim
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli

import qiskit_markov_errors as qme
from qiskit_markov_errors._chains.circuit_chain import inside
from qiskit_markov_errors._methods.syndromes import recorded_bits, walsh
from qiskit_markov_errors._methods.syndromes.chain import SyndromeChain
from qiskit_markov_errors._methods.syndromes.enclosure import log_return_bounds
from qiskit_markov_errors._methods.syndromes.trellis import Trellis
from qiskit_markov_errors._methods.syndromes.walk import Walk

seeds = st.integers(0, 10**6)


def random_walk(seed, width, strength):
    """A walk, and its end distribution by plain convolution."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 12, rng.integers(1, 25))
    vectors = rng.integers(1, 2**width, sizes.sum()) & rng.integers(1, 2**width, sizes.sum())
    chances = np.concatenate(
        [rng.dirichlet(np.ones(size)) * strength * rng.random() for size in sizes]
    )
    starts = np.concatenate([[0], np.cumsum(sizes)])
    end, every, curve = np.eye(1, 2**width)[0], np.arange(2**width), []
    for terms in np.split(np.arange(sizes.sum()), starts[1:-1]):
        end = end * (1 - chances[terms].sum()) + sum(
            chances[i] * end[every ^ vectors[i]] for i in terms
        )
        curve += [end[1:].sum()] if vectors[terms].any() else []
    walk = Walk(vectors.astype(np.uint64)[:, None], chances, starts, np.arange(len(sizes)))
    return walk.pruned(), end, curve


@given(seeds, st.sampled_from([2, 7, 12, 17]), st.sampled_from([1e-12, 1e-3, 0.2, 1.0]))
def test_every_method_agrees_with_convolution(seed, width, strength):
    walk, end, curve = random_walk(seed, width, strength)
    miss = end[1:].sum()
    narrow, rank = walk.compressed
    assert walsh.miss_probability(narrow, rank) == pytest.approx(miss, rel=1e-11, abs=0)
    assert -np.expm1(Trellis(narrow, rank).log_return_probability()) == pytest.approx(
        miss, rel=1e-11, abs=0
    )
    np.testing.assert_allclose(walsh.distribution(walk, width), end, atol=1e-13 * miss, rtol=1e-12)
    swept = walsh.miss_curve(narrow, rank)
    if swept is not None:
        np.testing.assert_allclose(swept, curve, rtol=1e-11)
    parts = [walsh.miss_probability(*part.compressed) for part in walk.independent_parts()]
    assert np.prod(1 - np.array(parts)) == pytest.approx(end[0], abs=1e-12)


@given(seeds, st.sampled_from([3, 10]), st.sampled_from([1e-12, 1e-3, 0.05, 0.3, 1.0]))
def test_intervals_contain_the_exact_value(seed, width, strength):
    """These moves have negative rates, and the strong ones have no rates at all."""
    walk, end, _ = random_walk(seed, width, strength)
    lower, upper = log_return_bounds(walk, 1e-3, None)
    assert -np.expm1(upper) <= end[1:].sum() <= -np.expm1(lower)


@given(seeds, st.sampled_from([1e-3, 0.03, 0.5]), st.sampled_from([3, 15]))
def test_intervals_of_circuits_contain_the_exact_value(seed, strength, terms):
    circuit = ref.brickwork(10, 6, seed)
    chain = qme.CircuitChain(circuit, ref.lopsided_noise(circuit, seed, strength, terms)[1])
    walk = SyndromeChain(inside(chain).chooser.model.program, None).walk
    lower, upper = log_return_bounds(walk, 1e-5, None)
    assert -np.expm1(upper) <= chain.error_probability(0.1) <= -np.expm1(lower)


def stim_failures(circuit, one, two, shots):
    """Sample the circuit and its noiseless inverse, and count the shots that are not all zeros."""
    names = {"h": "H", "s": "S", "sx": "SQRT_X", "cx": "CX"}
    ideal = stim.Circuit()
    noisy = stim.Circuit()
    for operation, qubits in ref.placed(circuit):
        for target in (ideal, noisy):
            target.append(names[operation.name], qubits)
        noisy.append(
            f"DEPOLARIZE{len(qubits)}", qubits, [0.75 * one, two * 15 / 16][len(qubits) - 1]
        )
    noisy += ideal.inverse()
    noisy.append("M", range(circuit.num_qubits))
    return noisy.compile_sampler(seed=1).sample(shots, bit_packed=True).any(axis=1).mean()


@pytest.mark.parametrize(("width", "depth"), [(22, 20), (27, 20), (100, 20), (200, 3)])
def test_wide_brickwork_agrees_with_stim(width, depth):
    circuit = ref.brickwork(width, depth)
    chain = qme.CircuitChain(circuit, ref.uniform_noise(3e-4, 3e-3))
    bounds, sampled = chain.error_bounds(0.1), stim_failures(circuit, 3e-4, 3e-3, 400_000)
    assert 0 <= bounds.width <= 1e-6
    assert chain.error_probability(0.1) == pytest.approx(sampled, abs=4 * np.sqrt(0.25 / 400_000))


def test_the_interval_holds_the_exact_sum_however_it_is_split():
    circuit = ref.random_circuit(28, 1500, 1)
    model = ref.uniform_noise(3e-5, 3e-4)
    exact = qme.CircuitChain(circuit, model, tolerance=0).error_probability(0.1)
    with ThreadPoolExecutor(3) as pool:
        assert (
            qme.CircuitChain(circuit, model, tolerance=0, executor=pool).error_probability(0.1)
            == exact
        )
    lower, upper = qme.CircuitChain(circuit, model).error_bounds(0.1)
    assert lower < exact < upper


def test_what_cannot_be_had_is_refused_with_the_way_out():
    circuit = ref.random_circuit(60, 2000, 1)
    chain = qme.CircuitChain(circuit, ref.uniform_noise(3e-4, 3e-3), tolerance=0)
    with pytest.raises(qme.ChainTooLargeError, match="error_bounds"):
        chain.error_probability(0.1)
    assert chain.error_bounds(0.1).width < 1e-6
    assert chain.max_error_probability(0.1) >= chain.error_bounds(0.1).lower


def test_independent_parts_factorise():
    part = ref.brickwork(10, 12)
    circuit = QuantumCircuit(120)
    for first in range(12):
        circuit.compose(part, range(first, 120, 12), inplace=True)
    model = ref.uniform_noise(1e-3, 5e-3)
    alone = qme.CircuitChain(part, model).error_probability(0.1)
    together = qme.CircuitChain(circuit, model, tolerance=0).error_probability(0.1)
    assert together == pytest.approx(1 - (1 - alone) ** 12, abs=1e-13)


def test_a_wide_ghz_state_has_closed_forms():
    circuit = ref.ghz(150)
    circuit.measure_all()
    noise = qme.NoiseSpec().add({"ZI": 0.01}, "cx").add_readout(0.001, 0.004)
    chain = qme.CircuitChain(circuit, noise, tolerance=0)
    assert chain.error_probability(0.1) == pytest.approx((1 - 0.98**149) / 2, abs=1e-13)
    assert chain.expectation_value(Pauli("X" * 150)) == pytest.approx(0.98**149, abs=1e-13)
    assert chain.failure_probability() == pytest.approx(
        1 - (0.999**150 + 0.996**150) / 2, abs=1e-13
    )
    expected = 0.999**148 * 0.001**2 / 2
    assert chain.outcome_probability("0" * 148 + "11") == pytest.approx(expected, rel=1e-10)


@given(seeds, st.sampled_from([0.02, 0.3, 1.0]))
def test_failure_with_unequal_readout_by_each_method(seed, readout):
    circuit = ref.brickwork(8, 3, seed)
    circuit.measure_all()
    table, model = ref.lopsided_noise(circuit, seed, 0.02, readout=readout)
    chances, impossible = ref.aer_outcomes(circuit, model, lambda q: table["readout", q])
    exact = chances[impossible].sum()
    with pytest.MonkeyPatch.context() as patch:
        for pattern_bits in (8, 0):
            patch.setattr(recorded_bits, "_MAX_PATTERN_BITS", pattern_bits)
            assert qme.CircuitChain(circuit, model).failure_probability() == pytest.approx(
                exact, abs=1e-12
            )
        patch.setattr(recorded_bits, "MAX_LISTED_BITS", 0)
        lower, upper = qme.CircuitChain(circuit, model).failure_bounds()
    assert lower - 1e-13 <= exact <= upper + 1e-13
    assert readout > 0.02 or upper - lower < 0.01


def test_first_passage_at_a_thousand_qubits():
    chain = qme.CircuitChain(
        ref.ghz(1000).compose(ref.brickwork(1000, 4)), qme.NoiseSpec().add({"XI": 1e-4}, "cx")
    )
    assert chain.max_error_probability(0.1, 1000) == pytest.approx(1 - (1 - 1e-4) ** 999, rel=1e-11)
    assert chain.max_error_probability(0.1) <= chain.any_fault_probability() + 1e-12
