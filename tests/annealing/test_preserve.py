"""``preserve`` keeps the state, counts or values, and ``approximate`` says what it costs."""

import re
import warnings
from itertools import combinations

import numpy as np
import pytest
import reference as ref
from device_checks import make_target
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import (
    NOISE,
    assert_same_operator,
    every_circuit,
    line_circuit,
    preserving,
    problem_of,
    result_of,
    sparse_circuit,
)
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import ParameterVector
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from qiskit.synthesis import adder_ripple_c04, synth_qft_full

import qiskit_markov_errors as qme
from qiskit_markov_errors._annealing.approximation import simplified
from qiskit_markov_errors._annealing.ends import Ends, Preserved
from qiskit_markov_errors._annealing.search.fresh import rebuilding
from qiskit_markov_errors._annealing.search.fresh.regions import fresh_starts
from qiskit_markov_errors._annealing.search.writing.bases import choose_gates
from qiskit_markov_errors._annealing.search.writing.writer import write

seeds = st.integers(0, 10**6)
KINDS = ["state", "counts", "observables"]
ANY_GATE = {"X": 0.001}
QUICK = {"iterations": 500, "seed": 1, "objective": "any_fault"}


def ends_of(circuit, preserve, **more):
    return Ends(Preserved.checked(preserve, circuit, range(circuit.num_qubits)), **more)


def fences(circuit):
    names = ("measure", "reset", "barrier", "if_else")
    kept = [(op.name, on) for op, on in ref.placed(circuit) if op.name in names]
    return [[fence for fence in kept if qubit in fence[1]] for qubit in range(circuit.num_qubits)]


@settings(max_examples=2 * settings().max_examples)
@given(seeds, st.sampled_from(KINDS), st.booleans(), st.booleans())
def test_trimming_and_every_candidate_keep_the_result(seed, kind, has_fences, unbound):
    circuit = sparse_circuit(3 + seed % 2, 8 + seed % 17, seed, has_fences, unbound)
    circuit.rz(0.2, circuit.qubits)
    circuit, preserve = preserving(kind, circuit, seed)
    ends, expected = ends_of(circuit, preserve), result_of(circuit, preserve)
    options = {"seed": seed, "iterations": 500, "schedule": lambda _: 0.002}
    for found in (
        simplified(circuit, ends)[0],
        *every_circuit(circuit, ANY_GATE, ends=ends, **options),
    ):
        np.testing.assert_allclose(result_of(found, preserve), expected, atol=1e-8)
        assert fences(found) == fences(circuit)
        assert found.parameters == circuit.parameters


@settings(max_examples=settings().max_examples // 3)
@given(seeds, st.sampled_from([0.0, 0.1, 0.4]))
def test_every_fresh_start_from_zeros_gives_the_same_state(seed, turns):
    circuit = line_circuit(5, 30, seed, turns)
    circuit.barrier(range(seed % 5 + 1))
    circuit.compose(line_circuit(4, 12, seed + 1, turns), inplace=True)
    problem = problem_of(circuit, NOISE, ends_of(circuit, "state"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rebuilding, "_PROMISING", 99)
        starts = fresh_starts(problem.network, problem.estimates, seed, 0.5)
    assert starts
    for start in starts:
        assert Statevector(write(choose_gates(start, problem), problem)).equiv(Statevector(circuit))


def test_classical_arithmetic_shrinks_to_flips_at_any_width():
    circuit = QuantumCircuit(102)
    circuit.x([1, 2, 51, 100])
    circuit.compose(adder_ripple_c04(50), inplace=True)
    circuit = transpile(circuit, basis_gates=["cx", "h", "rz", "x"], optimization_level=0)
    found = qme.anneal(circuit.measure_all(inplace=False), ANY_GATE, preserve="counts", **QUICK)
    flipped = [
        on[0] for op, on in ref.placed(found.circuit) if op.name not in ("measure", "barrier")
    ]
    # 3 + (1 + 2⁴⁹), beside the first number.
    assert sorted(flipped) == [1, 2, 53, 100]


def test_only_the_light_cone_of_an_observable_stays_with_all_parameters():
    circuit, angles = QuantumCircuit(100), ParameterVector("x", 100)
    for qubit, angle in enumerate(angles):
        circuit.ry(angle, qubit)
    circuit.cx(range(0, 100, 2), range(1, 100, 2))
    circuit.cx(range(1, 99, 2), range(2, 100, 2))
    observable = SparsePauliOp.from_sparse_list([("Z", [50], 1)], 100)
    found = qme.anneal(circuit, ANY_GATE, preserve=observable, **QUICK).circuit
    assert {qubit for _, on in ref.placed(found) for qubit in on} == {48, 49, 50}
    assert found.parameters == circuit.parameters


@pytest.mark.parametrize(("between", "count"), [(None, 0), ("last", 0), ("first", 1), ("inner", 1)])
def test_only_the_barrier_before_the_final_measurements_is_no_obstacle(between, count):
    circuit = QuantumCircuit(2, 2)
    if between == "first":
        circuit.barrier()
        circuit.cx(0, 1)
    circuit.ry(0.3, [0, 1])
    circuit.cz(0, 1)
    if between in ("last", "inner"):
        circuit.barrier()
    if between == "inner":
        circuit.x(0)
    circuit.measure([0, 1], [0, 1])
    found = qme.anneal(circuit, ANY_GATE, preserve="counts", **QUICK).circuit
    assert sum(op.name in ("cx", "cz") for op, _ in ref.placed(found)) == count


def test_the_search_finds_what_trimming_does_not():
    circuit, options = line_circuit(3, 30, 1, turns=0.1), {"seed": 1, "objective": "any_fault"}
    trimmed = simplified(circuit, ends_of(circuit, "state")).circuit
    found = qme.anneal(circuit, NOISE, preserve="state", **options).circuit
    assert Statevector(found).equiv(Statevector(circuit))
    in_turn = qme.anneal(trimmed, NOISE, **options).circuit
    assert found.num_nonlocal_gates() < in_turn.num_nonlocal_gates()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"preserve": "counts"}, "needs measurements"),
        ({"preserve": "count"}, "preserve must be one of"),
        ({"preserve": None}, "preserve must be one of"),
        ({"preserve": "ZZZ"}, "on 3 qubits.*apply_layout"),
        ({"preserve": []}, "empty"),
        ({"preserve": "state", "initial_state": "01"}, "all zeros"),
        ({"preserve": "state", "moves": "group"}, "window"),
        ({"approximate": 0.1}, "True or False"),
        ({"correct": ["00"]}, "measures nothing"),
        ({"correct": ["00"], "objective": "error"}, "With correct"),
    ],
)
def test_what_has_no_meaning_is_refused(options, words):
    with pytest.raises(qme.InvalidArgumentError, match=words):
        qme.anneal(ref.ghz(2), NOISE, **options)


@given(seeds, st.sampled_from([0.1, 0.39]))
def test_what_is_left_out_bounds_the_change_of_the_operator(seed, negligible):
    circuit = sparse_circuit(3, 25, seed)
    circuit.rzz(0.05, 0, 1)
    found, _, left_out = simplified(circuit, Ends(negligible=negligible))
    assert max(left_out, default=0) <= negligible
    difference = Operator(found).data - Operator(circuit).data
    assert np.linalg.norm(difference, 2) <= sum(left_out) / 2 + 1e-8


def fourier(width):
    circuit = QuantumCircuit(width, width)
    circuit.ry(1.0, range(width))
    return circuit.compose(synth_qft_full(width, do_swaps=False))


@pytest.mark.parametrize("kind", ["operator", *KINDS])
def test_an_approximation_is_closer_than_the_exact_rewriting_and_says_how_far_it_is(kind):
    target = make_target(["cz", "rz", "sx", "x"], list(combinations(range(4), 2)))
    for properties in target["cz"].values():
        properties.error = 0.06
    circuit, preserve = fourier(4), kind
    if kind == "counts":
        circuit.measure(range(4), range(4))
    circuit = transpile(circuit, target=target, optimization_level=0, seed_transpiler=1)
    if kind == "observables":
        preserve = [SparsePauliOp(label).apply_layout(circuit.layout) for label in ("IIIZ", "IIIX")]
    options = {"preserve": preserve, "seed": 1, "iterations": 5000}
    exact = qme.anneal(circuit, target, **options)
    with pytest.warns(qme.ApproximationWarning, match="left out") as said:
        rough = qme.anneal(circuit, target, approximate=True, **options)
    assert rough.after < exact.after
    assert rough.approximations == (str(said[0].message),)
    told = float(re.search(r"by (?:at most )?(\S+)\.$", rough.approximations[0])[1])
    if kind == "operator":
        assert (
            0 < np.linalg.norm((Operator(rough.circuit) - Operator(circuit)).data, 2) <= told * 1.01
        )
        return
    ideal = result_of(circuit, preserve)

    def miss(result):
        if kind == "state":
            return 1 - np.vdot(ideal, result).real
        return np.abs(result - ideal).sum() / 2

    assert told == pytest.approx(miss(result_of(rough.circuit, preserve)), rel=0.01)


def test_nothing_is_left_out_where_the_gates_are_good():
    circuit = fourier(4)
    with warnings.catch_warnings(action="error"):
        found = qme.anneal(circuit, {"X": 1e-7}, approximate=True, **QUICK)
    assert_same_operator(found.circuit, circuit)


def test_failure_takes_the_right_outcomes():
    circuit = line_circuit(3, 12, 1).measure_all(inplace=False)
    result = qme.anneal(circuit, NOISE, correct=iter(["000", "101"]), iterations=2000, seed=1)
    chains = [qme.CircuitChain(c, NOISE, correct={"000", "101"}) for c in (circuit, result.circuit)]
    assert result.objective == "failure"
    assert [result.before, result.after] == pytest.approx([c.failure_probability() for c in chains])
    assert 0.1 < result.after <= result.before
