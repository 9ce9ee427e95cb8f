"""Window moves keep the operator, keep their hands off what they must, and do improve."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import reference as ref
from hypothesis import given
from hypothesis import strategies as st
from networks import NOISE, assert_same_operator, every_circuit
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.classical import expr
from qiskit.circuit.library import CXGate, GlobalPhaseGate, HGate, UnitaryGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, random_clifford, random_unitary
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qiskit_markov_errors as qme

seeds = st.integers(0, 10**6)
FENCES = ("ccx", "barrier", "delay")


@given(
    seeds,
    st.integers(1, 6),
    st.sampled_from(["any_fault", "max_error"]),
    st.sampled_from([None, 1.0]),
)
def test_clifford_circuits_keep_operator_and_phase(seed, width, objective, heat):
    circuit = ref.random_circuit(width, 12 * width, seed, two_qubit=ref.TWO_QUBIT)
    circuit.append(random_clifford(min(width, 2), seed=seed), range(min(width, 2)))
    circuit.global_phase = 0.3
    circuit.append(GlobalPhaseGate(0.2), [])
    found = every_circuit(
        circuit, NOISE, seed=seed, objective=objective, schedule=heat and (lambda _: 0.01)
    )
    for candidate in found:
        assert_same_operator(candidate, circuit)


@given(seeds)
def test_fences_stay_on_their_qubits_and_in_their_order(seed):
    rng, circuit, angle = np.random.default_rng(seed), QuantumCircuit(4), Parameter("a")
    others = [
        lambda q: circuit.t(q[0]),
        lambda q: circuit.t(q[0]),
        lambda q: circuit.rx(rng.random(), q[0]),
        lambda q: circuit.rz(angle, q[0]),
        lambda q: circuit.ccx(*q[:3]),
        lambda q: circuit.barrier(q[:2]),
        lambda q: circuit.delay(8, q[0]),
        lambda q: circuit.append(CXGate(label="mine"), q[:2]),
        lambda q: circuit.append(UnitaryGate(random_unitary(4, seed=seed)), q[:2]),
    ]
    for part in range(14):
        circuit.compose(ref.random_circuit(4, 6, seed + part, two_qubit=["cx", "cz"]), inplace=True)
        others[rng.integers(len(others))](rng.permutation(4).tolist())

    def fences(c):
        kept = [(op, on) for op, on in ref.placed(c) if op.label or op.name in FENCES]
        return [[(op.name, op.label, on) for op, on in kept if qubit in on] for qubit in range(4)]

    for candidate in every_circuit(circuit, NOISE, seed=seed):
        assert fences(candidate) == fences(circuit)
        assert_same_operator(candidate, circuit)


@given(seeds, st.sampled_from(["cz", "ecr", "cx"]), st.sampled_from([1, 3]))
def test_transpiled_circuits_are_seen_through(seed, gate, level):
    circuit = ref.routed_clifford(5, seed, gate, level)
    result = qme.anneal(
        circuit,
        ref.uniform_noise(0.001, 0.01, ["sx", "x"], [gate]),
        objective="any_fault",
        seed=seed,
        iterations=5000,
    )
    assert_same_operator(result.circuit, circuit)
    assert result.after < result.before
    assert result.circuit.layout == circuit.layout
    assert set(result.circuit.count_ops()) <= {gate, "rz", "sx", "x"}
    assert all(abs(on[0] - on[-1]) <= 1 for _, on in ref.placed(result.circuit))


@given(seeds, st.sampled_from(["max_error", "error", "failure", "any_fault"]))
def test_before_and_after_are_the_chains_numbers(seed, objective):
    circuit = ref.random_circuit(4, 25, seed)
    circuit.measure_all()
    _, model = ref.lopsided_noise(circuit, seed, 0.03)
    result = qme.anneal(circuit, model, objective=objective, seed=seed, iterations=3000)
    chains = [qme.CircuitChain(c, model) for c in (circuit, result.circuit)]
    values = {
        "max_error": lambda chain: chain.max_error_probability(0.1),
        "error": lambda chain: chain.error_probability(0.1),
        "failure": qme.CircuitChain.failure_probability,
        "any_fault": qme.CircuitChain.any_fault_probability,
    }[objective]
    assert (result.before, result.after) == pytest.approx(
        [values(chain) for chain in chains], abs=1e-12
    )
    assert (result.history[0], result.history[-1]) == pytest.approx((result.before, result.after))
    assert result.after <= result.before
    assert {(op.name, on) for op, on in ref.placed(result.circuit)} <= {
        (op.name, on) for op, on in ref.placed(circuit)
    }


@pytest.mark.parametrize("with_variable", [False, True])
def test_dynamic_circuits_keep_their_order(with_variable):
    circuit = QuantumCircuit(3, 2, name="mine", metadata={"a": 1})
    circuit.x(0)
    circuit.cx([0, 0, 0], [1, 1, 1])
    circuit.measure(1, 0)
    circuit.reset(1)
    with circuit.if_test(
        circuit.add_var("flag", expr.lift(circuit.clbits[0])) if with_variable else (0, 1)
    ):
        circuit.x(2)
    circuit.h([2, 2])
    with circuit.for_loop(range(2)):
        circuit.cx(0, 1)
    circuit.measure(2, 1)
    result = qme.anneal(circuit, NOISE, seed=1)
    assert result.objective == "any_fault"
    assert result.after == pytest.approx(1 - (1 - 0.00075) ** 2 * (1 - 0.15 / 16) ** 3)
    names = [i.name for i in result.circuit.data]
    assert [n for n in names if n in ("measure", "store", "if_else")] == [
        "measure",
        *["store"] * with_variable,
        "if_else",
        "measure",
    ]
    assert (result.circuit.name, result.circuit.metadata, result.circuit.cregs) == (
        "mine",
        {"a": 1},
        circuit.cregs,
    )
    # Aer cannot run the variable.
    assert with_variable or AerSimulator().run(result.circuit, shots=5).result().get_counts() == {
        "11": 5
    }
    by_failure = qme.anneal(circuit, NOISE, objective="failure", seed=1)
    assert by_failure.after < by_failure.before


@given(seeds)
def test_hot_moves_leave_measured_and_finished_qubits_alone(seed):
    circuit = QuantumCircuit(5, 5)
    circuit.reset(range(5))
    for width in (5, 4, 3, 2):
        circuit.compose(ref.random_circuit(width, 12, seed + width), range(width), inplace=True)
        if width != 4:
            circuit.measure(width - 1, width - 1)
    perfect = qme.NoiseSpec().add_readout(0)
    expected = qme.CircuitChain(circuit, perfect).outcome_probabilities()
    for candidate in every_circuit(circuit, NOISE, seed=seed, schedule=lambda _: 0.02):
        assert qme.CircuitChain(candidate, perfect).outcome_probabilities() == expected


def test_rounded_angles_are_restored_and_announced():
    exact = ref.routed_clifford(4, 1)
    rounded = ref.with_rounded_angles(exact)
    with pytest.warns(qme.ApproximationWarning, match="rounded"):
        result = qme.anneal(rounded, NOISE, objective="any_fault", seed=1)
    assert result.approximations
    assert result.after < 0.8 * result.before
    np.testing.assert_allclose(Operator(result.circuit).data, Operator(exact).data, atol=1e-5)


def test_auto_picks_the_objective():
    circuit = ref.ghz(2)
    assert qme.anneal(circuit, NOISE, iterations=1).objective == "max_error"
    assert (
        qme.anneal(circuit.measure_all(inplace=False), NOISE, iterations=1).objective == "failure"
    )
    circuit.t(0)
    assert qme.anneal(circuit, NOISE, iterations=1).objective == "any_fault"


def test_it_cannot_win_through_what_the_noise_forgot():
    model = NoiseModel()
    for pair in ([0, 1], [1, 2]):
        model.add_quantum_error(depolarizing_error(0.05, 2), "cx", pair)
    model.add_all_qubit_quantum_error(depolarizing_error(0.001, 1), "h")
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.cx([0, 1, 0, 1], [1, 2, 1, 2])
    circuit.cz(0, 1)
    with pytest.warns(qme.NoiseMismatchWarning, match="cz"):
        found = qme.anneal(circuit, model, objective="any_fault", seed=1).circuit
    assert_same_operator(found, circuit)
    assert {(op.name, on) for op, on in ref.placed(found) if len(on) == 2} <= {
        ("cx", (0, 1)),
        ("cx", (1, 2)),
        ("cz", (0, 1)),
    }
    assert found.count_ops().get("cz", 0) <= 1


@given(seeds)
def test_no_gate_is_added_on_a_dead_edge(seed):
    ring = [[0, 1], [1, 2], [2, 3], [3, 0]]
    target = GenericBackendV2(
        4, basis_gates=["cz", "rz", "sx", "x"], coupling_map=ring, seed=1
    ).target
    circuit = transpile(
        ref.random_circuit(4, 20, seed), target=target, optimization_level=1, seed_transpiler=1
    )
    target["cz"][1, 2].error = 1.0
    found = qme.anneal(circuit, target, objective="any_fault", seed=seed, iterations=3000).circuit
    before, after = (sum(on == (1, 2) for _, on in ref.placed(c)) for c in (circuit, found))
    assert after <= before
    assert all(target.instruction_supported(op.name, on) for op, on in ref.placed(found))


def test_a_dead_edge_used_both_ways_does_not_stop_the_rest():
    target = GenericBackendV2(3, basis_gates=["cz", "rz", "sx", "x"], seed=1).target
    target["cz"][0, 1].error = target["cz"][1, 0].error = 1.0
    circuit = QuantumCircuit(3)
    for pair in [(0, 1), (1, 0), (0, 1), (1, 0)]:
        circuit.cz(*pair)
        circuit.barrier()
    circuit.cz([1, 1], [2, 2])
    assert qme.anneal(circuit, target, objective="any_fault", seed=1).circuit.count_ops()["cz"] == 4


def test_a_small_gate_set_is_enough():
    circuit = ref.random_circuit(3, 40, 1, one_qubit=["h"], two_qubit=["cx"])
    result = qme.anneal(circuit, ref.uniform_noise(0.001, 0.01, ["h"], ["cx"]), seed=1)
    assert_same_operator(result.circuit, circuit)
    assert result.after < 0.6 * result.before
    assert set(result.circuit.count_ops()) == {"h", "cx"}
    chosen = qme.anneal(circuit, NOISE, gate_set=["cz", "s", HGate()], seed=1).circuit
    assert set(chosen.count_ops()) <= {"cz", "s", "h"}


def test_a_biased_error_is_turned_into_a_harmless_one():
    circuit = ref.ghz(3)
    circuit.measure_all()
    noise = qme.NoiseSpec().add({"XI": 0.05}, "cx").add({"X": 1e-4}, ["h", "s", "sx", "x", "z"])
    assert (
        qme.anneal(circuit, noise, seed=1).after
        < 0.002
        < 0.09
        < qme.CircuitChain(circuit, noise).failure_probability()
    )


def test_the_seed_decides_however_the_work_is_split():
    circuit, model = ref.routed_clifford(6, 1), ref.uniform_noise(0.001, 0.01, ["sx", "x"], ["cz"])
    options = {"objective": "any_fault", "seed": 5, "restarts": 3, "iterations": 20_000}
    with ThreadPoolExecutor(3) as pool:
        assert (
            qme.anneal(circuit, model, executor=pool, **options).circuit
            == qme.anneal(circuit, model, **options).circuit
        )


def test_a_function_as_the_objective():
    circuit = ref.random_circuit(3, 40, 2, two_qubit=["cx", "cz", "ecr"])
    result = qme.anneal(circuit, NOISE, objective=QuantumCircuit.depth, seed=1)
    assert result.after == result.circuit.depth() < circuit.depth() == result.before
    assert qme.anneal(circuit, NOISE, objective=lambda c: -c.size(), seed=1).circuit.size() >= 40


@pytest.mark.parametrize(
    "options",
    [
        {"objective": "least"},
        {"moves": "big"},
        {"restarts": 0},
        {"iterations": -1},
        {"delta": 2},
        {"seed": 0.5},
        {"schedule": 1},
        {"executor": 4},
        {"gate_set": ["hadamard"]},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(qme.InvalidArgumentError, match=next(iter(options))):
        qme.anneal(ref.ghz(2), NOISE, **options)


def test_on_a_tie_the_inputs_own_gate_is_written():
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    circuit.z(0)
    circuit.cx(0, 1)
    assert dict(qme.anneal(circuit, {"X": 0.01}, seed=1).circuit.count_ops()) == {"z": 1}
