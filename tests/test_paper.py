"""The numbers of Ma and Sanders' paper, as recomputed independently of this package."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, Operator

import qiskit_markov_errors as qme
from qiskit_markov_errors._examples import _deutsch_jozsa_error

ZETA, XI = np.sqrt([0.7, 0.3]), np.sqrt([0.8, 0.2])


def pauli_channel(r):
    return qme.NoiseSpec().add(dict.fromkeys("XYZ", r / 3))


def mu(chain, last):
    return qme.fit_depolarizing(range(last + 1), chain.expected_distance(range(last + 1)))


@pytest.mark.parametrize(
    ("start", "delta", "distance", "share"),
    [
        (ZETA, 0.2, "trace", 1),
        (ZETA, 0.5, "trace", 2 / 3),
        (ZETA, 0.2, "infidelity", 2 / 3),
        (XI, 0.2, "trace", 1),
    ],
)
def test_the_influence_of_the_initial_state(start, delta, distance, share):
    chain = qme.RandomChain(
        qme.pauli_group(1), pauli_channel(0.2), initial_state=start, distance=distance
    )
    t, rate = np.arange(30), 0.2 * share
    np.testing.assert_allclose(
        chain.max_error_probability(delta, t), 1 - (1 - rate) ** t, atol=1e-13
    )
    assert chain.expected_hitting_time(delta) == pytest.approx(1 / rate)
    np.testing.assert_allclose(
        chain.max_error_lower_bound(delta, t), np.maximum(0, 1 - 1 / (rate * (t + 1))), atol=1e-13
    )


def test_the_distances_from_zeta():
    chain = qme.RandomChain(qme.pauli_group(1), pauli_channel(0.2), initial_state=ZETA)
    assert chain.distance_distribution(1).values == pytest.approx([0, 0.4, 0.9165, 1], abs=2e-5)


def test_the_number_of_gates_can_exceed_the_mean_hitting_time():
    chain = qme.RandomChain(qme.pauli_group(1), pauli_channel(0.2), initial_state=XI)
    assert chain.max_gates(0.2, 0.9) == 10
    assert chain.expected_hitting_time(0.2) == pytest.approx(5)
    assert chain.max_gates_upper_bound(0.2, 0.9) == pytest.approx(49)


@pytest.mark.parametrize(("start", "reduce"), [(ZETA, True), (None, False)])
def test_the_matrix_of_the_appendix(start, reduce):
    r, pairs = 0.2, [(a, b) for a in range(4) for b in range(4)]
    # With I, X, Y, Z as 0 to 3, the product of two Paulis is the XOR of their numbers.
    expected = [[(1 - r) / 4 if a ^ b == c ^ d else r / 12 for c, d in pairs] for a, b in pairs]
    chain = qme.RandomChain(qme.pauli_group(1), pauli_channel(r), initial_state=start)
    found = chain.transition_matrix(reduce=reduce)
    np.testing.assert_allclose(found.matrix.toarray(), expected)
    assert (
        reduce
        or [x.equiv(Operator.from_label(p)) for x, p in zip(found.states[6], "XY")] == [True] * 2
    )


def test_benchmarking_with_a_pauli_channel():
    chain = qme.RandomChain(qme.clifford_group(1), pauli_channel(0.01), initial_state="1")
    t = np.arange(101)
    for curve in (chain.expected_distance(t), chain.error_probability(0.1, t)):
        np.testing.assert_allclose(curve, (1 - (1 - 0.04 / 3) ** t) / 2, atol=1e-13)
    assert mu(chain, 100) == pytest.approx(0.04 / 3, abs=1e-12)


def test_benchmarking_with_a_clifford_channel():
    noise = qme.NoiseSpec().add([(gate, 0.01 / 23) for gate in qme.clifford_group(1)[1:]])
    chain, t = qme.RandomChain(qme.clifford_group(1), noise, initial_state="1"), [1, 10, 100]
    assert chain.expected_distance(t) == pytest.approx(
        [0.006658134, 0.063540340, 0.414553804], abs=1e-9
    )
    assert chain.error_probability(0.1, t) == pytest.approx(
        [0.008695652, 0.082984916, 0.541415300], abs=1e-9
    )
    assert chain.max_error_probability(0.1, t) == pytest.approx(
        [0.008695652, 0.083631589, 0.582457105], abs=1e-9
    )
    assert (mu(chain, 100), mu(chain, 250)) == pytest.approx((0.0152, 0.0180), abs=5e-5)


def periodic_circuit():
    circuit = QuantumCircuit(1)
    for name in "hxyz" * 25:
        getattr(circuit, name)(0)
    return circuit


def test_the_periodic_circuit():
    chain = qme.CircuitChain(periodic_circuit(), {"Z": 0.01})
    assert chain.expected_distance() == pytest.approx(0.325125720, abs=1e-9)
    assert chain.max_error_probability(0.1) == pytest.approx(0.407033554, abs=1e-9)
    assert mu(chain, 100) == pytest.approx(0.0104, abs=5e-5)


def test_the_walk_on_the_sphere():
    walk, t = qme.BlochWalk(0.1), [1, 3, 10, 100]
    assert walk.expected_distance(t) == pytest.approx(
        [0.049979169, 0.078523734, 0.139624939, 0.400807556], abs=1e-9
    )
    within = 1 - walk.error_probability(0.1, t)
    assert within[:2] == pytest.approx([1, 0.69806], abs=5e-6)
    assert within[2:] == pytest.approx([0.321896297, 0.042516148], abs=1e-9)
    assert 1 - walk.max_error_probability(0.1, t) == pytest.approx([1, 0.698, 0.102, 0], abs=5e-4)
    assert mu(walk, 100) == pytest.approx(0.0184, abs=5e-5)


def test_no_perturbation_is_pure_depolarization():
    assert qme.BlochWalk(0, depolarization=0.1).expected_distance(7) == pytest.approx(
        (1 - 0.9**7) / 2
    )


def test_the_mended_table():
    circuit = QuantumCircuit(1)
    for gate in qme.clifford_group(1):
        circuit.append(gate, [0])
    survival = 1 - qme.CircuitChain(circuit, qme.paper_table_noise()).any_fault_probability(
        range(25)
    )
    printed = [
        990,
        965,
        983,
        977,
        969,
        984,
        979,
        987,
        979,
        985,
        980,
        975,
        974,
        975,
        972,
        980,
        979,
        982,
        977,
    ]
    np.testing.assert_allclose(
        1000 * survival[1:] / survival[:-1], [*printed, 971, 975, 975, 974, 978]
    )


@pytest.fixture(scope="module")
def remembered_noise():
    """The Deutsch–Jozsa noise, worked out once for each of the 11,520 gates in all the searches."""
    known = {}

    def error(step):
        key = step.operation.tableau.tobytes()
        if key not in known:
            known[key] = _deutsch_jozsa_error(step)
        return known[key]

    return qme.NoiseSpec.from_function(error)


@pytest.mark.parametrize(
    ("oracle", "wrong", "least_wrong", "ever", "least_ever"),
    [
        ("x", 0.114218240, 0.084748800, 0.158106169, 0.130391346),
        ("1-x", 0.114218240, 0.084748800, 0.158106169, 0.130391346),
        ("0", 0.066694400, 0.026516916, 0.093780218, 0.053837533),
        ("1", 0.066694400, 0.026516916, 0.108337966, 0.053837533),
    ],
)
def test_deutsch_jozsa_and_its_optima(
    oracle, wrong, least_wrong, ever, least_ever, remembered_noise
):
    moves = "group" if oracle in ("x", "0") else "local"
    search = {"moves": moves, "iterations": {"group": 60_000, "local": 10_000}[moves], "seed": 1}
    circuit, noise = qme.deutsch_jozsa_circuit(oracle, as_steps=True), qme.deutsch_jozsa_noise()
    assert qme.misclassification_probability(circuit, noise) == pytest.approx(wrong, abs=1e-9)
    assert qme.CircuitChain(circuit, noise).max_error_probability(0.1) == pytest.approx(
        ever, abs=1e-9
    )
    best = qme.anneal(circuit, remembered_noise, objective="failure", **search)
    assert qme.misclassification_probability(best.circuit, noise) == pytest.approx(
        least_wrong, abs=1e-9
    )
    assert best.before / best.after == pytest.approx(1.348 if "x" in oracle else 2.515, abs=5e-4)
    best = qme.anneal(circuit, remembered_noise, objective="max_error", **search)
    assert best.after == pytest.approx(least_ever, abs=1e-9)
    assert qme.CircuitChain(best.circuit, noise).max_error_probability(0.1) == pytest.approx(
        least_ever, abs=1e-9
    )


def test_deutsch_jozsa_on_several_bits():
    noise = qme.NoiseSpec().add_readout(0.1)
    constant = qme.deutsch_jozsa_circuit("1", 4)
    balanced = qme.deutsch_jozsa_circuit("balanced", 4, mask=5)
    assert qme.misclassification_probability(constant, noise) == pytest.approx(1 - 0.9**4)
    assert qme.misclassification_probability(balanced, noise) == pytest.approx(0.81 * 0.01)


def test_the_groups():
    for n, size in ((1, 24), (2, 11_520)):
        group = qme.clifford_group(n)
        assert len({gate.tableau.tobytes() for gate in group}) == len(group) == size
        assert all(gate.is_unitary() for gate in group[:: 4**n])
        assert group[0] == Clifford(QuantumCircuit(n))
    for place, gate in enumerate(qme.clifford_group(1)):
        circuit = QuantumCircuit(1)
        for name in [
            ["id", "x", "y", "z"][place % 4],
            *["", "s", "h", "sx", "s h", "h s"][place // 4].split(),
        ]:
            getattr(circuit, name)(0)
        assert gate == Clifford(circuit)


@pytest.mark.parametrize(("n", "count"), [(1, 6), (2, 60), (3, 1080), (4, 36_720)])
def test_the_number_of_stabilizer_states(n, count):
    gates = []
    for name, qubits in [
        ("h", [0]),
        ("s", [0]),
        *((g, [q, q + 1]) for q in range(n - 1) for g in ("cx", "swap")),
    ]:
        gates.append(QuantumCircuit(n))
        getattr(gates[-1], name)(*qubits)
    assert len(qme.reachable_states(gates)) == count
