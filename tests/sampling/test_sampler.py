"""Shots against exact distributions, Aer and Stim.

Every test is seeded. A comparison of counts fails a right sampler with probability 1e-6. With
20,000 shots on up to 16 outcomes, it catches a total variation of 0.04 with probability above 0.99.
"""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
import reference as ref
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter
from qiskit.circuit.classical import expr
from qiskit.primitives import BaseSamplerV2, StatevectorSampler
from qiskit.quantum_info import random_unitary
from qiskit_aer.noise import amplitude_damping_error
from scipy.stats import chi2

import qiskit_markov_errors as qme
from qiskit_markov_errors._methods.contraction import shots as networks
from qiskit_markov_errors._sampling.routes import Routes

seeds = st.integers(0, 10**6)
SHOTS = 20_000
ROUTES = {
    "listed": "_by_list",
    "contraction": "_by_bits",
    "syndromes": "_by_faults",
    "aer": "_by_aer",
}


def drawn(circuit, noise, route=None, shots=SHOTS, values=None, **arguments):
    """The bits of each shot, clbit 0 first."""
    with pytest.MonkeyPatch.context() as patch:
        if route:
            patch.setattr(Routes, "_in_order", lambda self: [getattr(self, ROUTES[route])])
        sampler = qme.ExactSampler(noise, **{"seed": 1} | arguments)
        result = sampler.run([(circuit, values)], shots=shots).result()[0]
    assert route in (None, result.metadata["route"])
    return result.join_data().to_bool_array("little").astype(int)


def fits(bits, chances):
    counts = np.bincount(bits @ (1 << np.arange(bits.shape[1])), minlength=len(chances))
    expected = np.asarray(chances) * len(bits)
    if counts[expected < 1e-9].any():
        return False
    is_rare = expected < 10
    counts = np.append(counts[~is_rare], counts[is_rare].sum())
    expected = np.append(expected[~is_rare], expected[is_rare].sum())
    return chi2.sf(((counts - expected) ** 2 / np.maximum(expected, 10)).sum(), len(counts)) > 1e-6


def test_the_comparison_has_its_stated_power():
    rng, chances = np.random.default_rng(0), np.full(16, 1 / 16)
    shifted = chances + 0.04 / 8 * (-1) ** np.arange(16)
    for truth, passes in (chances, 200), (shifted, 0):
        draws = [rng.choice(16, SHOTS, p=truth)[:, None] >> np.arange(4) & 1 for _ in range(200)]
        assert sum(fits(bits, chances) for bits in draws) == passes


@settings(max_examples=20)
@given(seeds, st.sampled_from(["listed", "contraction", "contraction", "aer"]), st.integers(1, 3))
def test_any_gates_and_noise_match_aers_density_matrix(seed, route, most_bits):
    circuit = ref.general_circuit(4, 9, seed).measure_all(inplace=False)
    model, flips = ref.general_noise(circuit, seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(networks, "_MOST_BITS", most_bits)
        bits = drawn(circuit, model, route, 2000 if route == "aer" else SHOTS)
    chances = ref.aer_outcomes(circuit, model, flips)[0]
    assert fits(bits, chances)
    # Shots in random order are independent of their neighbours.
    first = chances.reshape(-1, 2).sum(axis=0)
    assert fits(bits[:, 0].reshape(-1, 2), np.outer(first, first).ravel())


@given(seeds, st.sampled_from(["listed", "contraction", "syndromes"]))
def test_feed_forward_with_unequal_readout_errors(seed, route):
    rng = np.random.default_rng(seed)
    circuit = QuantumCircuit(3, 4)
    for clbit in (0, 1, 0):
        circuit.compose(ref.random_circuit(3, 3, int(rng.integers(10**6))), inplace=True)
        circuit.measure(int(rng.integers(3)), clbit)
        with circuit.if_test(expr.bit_xor(*circuit.clbits[:2]) if clbit else (0, seed % 2)):
            getattr(circuit, rng.choice(["x", "y"]))(int(rng.integers(3)))
    circuit.reset(0)
    circuit.cx(1, 0)
    circuit.measure([0, 2], [2, 3])
    noise = (
        qme.NoiseSpec()
        .add({"X": 0.05, "Z": 0.03})
        .add({"X": 0.2}, ["x", "y"])
        .add_readout(0.02, 0.2)
    )
    chances = ref.as_array(qme.CircuitChain(circuit, noise).outcome_probabilities(), 4)
    assert fits(drawn(circuit, noise, route), chances)


def test_a_wide_clifford_circuit_matches_stim():
    width, peer = 70, stim.Circuit()
    half = ref.brickwork(width, 6)
    circuit = half.compose(half.inverse()).compose(ref.ghz(width // 2))
    names = {"h": "H", "s": "S", "sdg": "S_DAG", "sx": "SQRT_X", "sxdg": "SQRT_X_DAG", "cx": "CX"}
    for operation, qubits in ref.placed(circuit):
        peer.append(names[operation.name], qubits)
        if operation.name == "cx":
            peer.append("DEPOLARIZE2", qubits, 0.01 * 15 / 16)
    peer.append("M", range(width))
    theirs = peer.compile_sampler(seed=1).sample(SHOTS).astype(int)
    ours = drawn(circuit.measure_all(inplace=False), ref.uniform_noise(0, 0.01))
    for shift in (0, 1, 2, 17):
        a, b = ((bits ^ np.roll(bits, shift, 1) * bool(shift)).mean(0) for bits in (ours, theirs))
        assert (abs(a - b) < 5 * np.sqrt((a * (1 - a) + b * (1 - b)) / SHOTS)).all()


def test_a_wide_state_that_relaxes_has_its_marginals_and_parities():
    width, decay = 150, 0.02
    circuit = QuantumCircuit(width)
    circuit.ry(1.0, 0)
    circuit.cx(range(width - 1), range(1, width))
    circuit.id(range(width))
    circuit.measure_all()
    bits = drawn(
        circuit, qme.NoiseSpec().add(amplitude_damping_error(decay), "id"), "contraction", 4000
    )
    one = np.sin(0.5) ** 2
    given_one = np.outer(*[[decay, 1 - decay]] * 2).ravel()
    for pair in [0, 1], [3, 149], [80, 81]:
        assert fits(bits[:, pair], one * given_one + (1 - one) * np.eye(4)[0])
    lost = width - bits.sum(axis=1)[bits.any(axis=1)]
    assert lost.var() == pytest.approx(width * decay * (1 - decay), rel=0.25)


def test_the_numbers_stay_in_range_for_any_number_of_bits():
    circuit = QuantumCircuit(1, 1200)
    for clbit in range(1200):
        circuit.ry(1.5, 0)
        circuit.measure(0, clbit)
    bits = drawn(circuit, qme.NoiseSpec().add({}), "contraction", 20)
    flip = np.sin(0.75) ** 2
    assert fits((bits[:, 1:] ^ bits[:, :-1]).reshape(-1, 1), [1 - flip, flip])


@pytest.mark.parametrize("route", ["listed", "contraction"])
def test_parameter_values_share_a_plan(route, monkeypatch):
    angle, circuit, plans = Parameter("angle"), QuantumCircuit(2), []
    circuit.ry(angle, 0)
    circuit.cx(0, 1)
    circuit.measure_all()
    quickest = Routes.quickest
    monkeypatch.setattr(Routes, "quickest", lambda self: plans.append(1) or quickest(self))
    angles = np.array([[0.3, 1.0, 2.0], [0.3, 2.5, 3.0]])
    bits = drawn(circuit, qme.NoiseSpec().add({"XI": 0.1}, "cx"), route, values=angles[..., None])
    assert bits.shape == (2, 3, SHOTS, 2) and len(plans) == 1
    for place in np.ndindex(2, 3):
        one = np.sin(angles[place] / 2) ** 2
        assert fits(bits[place], [0.9 * (1 - one), 0.1 * one, 0.1 * (1 - one), 0.9 * one])
    assert (bits[0, 0] != bits[1, 0]).any()


def test_results_have_the_form_of_qiskits_own_sampler():
    a, b, unused = ClassicalRegister(9, "a"), ClassicalRegister(2, "b"), ClassicalRegister(3, "c")
    circuit = QuantumCircuit(QuantumRegister(4), a, b, unused, metadata={"tag": 1})
    circuit.rx(Parameter("angle"), 0)
    circuit.x([1, 3])
    circuit.measure(range(4), [a[8], a[1], b[0], b[1]])
    pubs = [(circuit, [[0], [np.pi]], 7), (circuit, [np.pi]), (circuit, np.zeros((0, 1)))]
    sampler = qme.ExactSampler(qme.NoiseSpec().add({}), default_shots=5)
    assert isinstance(sampler, BaseSamplerV2)
    for ours, theirs in zip(
        *(s.run(pubs).result() for s in (sampler, StatevectorSampler(default_shots=5)))
    ):
        assert dict(ours.data.items()) == dict(theirs.data.items())
        assert ours.metadata.items() >= theirs.metadata.items()


@pytest.mark.parametrize("route", ROUTES)
def test_a_seed_repeats_the_shots_however_the_work_is_spread(route, monkeypatch):
    monkeypatch.setattr(networks, "_MOST_SHOTS", 100)
    circuit, noise = ref.brickwork(6, 3).measure_all(inplace=False), {"X": 0.05}
    first = drawn(circuit, noise, route, 300)
    assert (first != drawn(circuit, noise, route, 300, seed=2)).any()
    pool = (
        ProcessPoolExecutor(1, get_context("spawn"))
        if route == "contraction"
        else ThreadPoolExecutor(2)
    )
    with pool:
        assert (first == drawn(circuit, noise, route, 300, executor=pool)).all()


def test_pubs_are_independent_and_a_generator_goes_on():
    circuit = ref.ghz(2).measure_all(inplace=False)
    sampler = qme.ExactSampler({"X": 0.1}, seed=np.random.default_rng(1))
    results = [*sampler.run([circuit] * 2).result(), *sampler.run([circuit]).result()]
    assert len({result.data.meas.array.tobytes() for result in results}) == 3


def test_noise_that_depends_on_the_state():
    circuit = QuantumCircuit(1)
    circuit.x([0, 0])
    noise = qme.NoiseSpec.from_function(
        lambda _, state: {"X": 0.3 * state.probabilities()[1]}, state_dependent=True
    )
    assert fits(drawn(circuit.measure_all(inplace=False), noise), [0.7, 0.3])


def test_a_dense_circuit_goes_to_aer_and_a_larger_one_is_refused():
    def dense(width):
        circuit, rng = QuantumCircuit(width), np.random.default_rng(1)
        for _ in range(10):
            for pair in rng.permutation(width).reshape(-1, 2).tolist():
                circuit.unitary(random_unitary(4, 1), pair)
        return circuit.measure_all(inplace=False)

    sampler = qme.ExactSampler(amplitude_damping_error(0.01), max_work=1e10)
    assert sampler.run([dense(14)], shots=3).result()[0].metadata["route"] == "aer"
    with pytest.raises(qme.ChainTooLargeError, match="max_work"):
        sampler.run([dense(30)])


def test_an_algorithm_runs_on_it():
    from qiskit_algorithms import PhaseEstimation

    unitary, start = QuantumCircuit(1), QuantumCircuit(1)
    unitary.p(2 * np.pi * 3 / 8, 0)
    start.x(0)
    sampler = qme.ExactSampler(qme.NoiseSpec().add_readout(0.05), default_shots=SHOTS, seed=1)
    result = PhaseEstimation(3, sampler).estimate(unitary, start)
    assert result.phase == 3 / 8
    assert max(result.phases.values()) == pytest.approx(0.95**3, abs=0.015)
