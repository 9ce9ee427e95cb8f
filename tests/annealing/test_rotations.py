"""Rotations merge, move to other wires and are built anew, and the operator stays the same."""

import numpy as np
import pytest
import reference as ref
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import (
    NARROW_GATES,
    NOISE,
    assert_same_operator,
    candidates,
    count_rotations,
    every_circuit,
    line_circuit,
    mixed_circuit,
    permuting,
    problem_of,
)
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Measure, Parameter, ParameterVector
from qiskit.circuit.library import PermutationGate, efficient_su2, get_standard_gate_name_mapping
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator

import qiskit_markov_errors as qme
from qiskit_markov_errors._annealing.search.angles import total
from qiskit_markov_errors._annealing.search.decompose import Source
from qiskit_markov_errors._annealing.search.fresh import rebuilding
from qiskit_markov_errors._annealing.search.fresh.regions import fresh_starts
from qiskit_markov_errors._annealing.search.writing.bases import choose_gates
from qiskit_markov_errors._annealing.search.writing.writer import write

seeds = st.integers(0, 10**6)
BASES = [
    ("cz", "rz", "sx", "x"),
    ("ecr", "rz", "sx", "x"),
    ("cx", "u"),
    ("cz", "r"),
    ("cx", "p", "sx"),
    ("cz", "rx", "ry"),
    ("cz", "rzz", "rx", "rz", "sx", "x"),
]


def line_target(width, basis, measured=()):
    """A line of one-way edges."""
    target = Target(num_qubits=width)
    for name in basis:
        gate = get_standard_gate_name_mapping()[name]
        places = [tuple(range(q, q + gate.num_qubits)) for q in range(width + 1 - gate.num_qubits)]
        error = 0.0 if name in ("rz", "p") else 10.0 ** (gate.num_qubits - 4)
        properties = {on: InstructionProperties(1e-7, error * (1 + on[0] / 9)) for on in places}
        target.add_instruction(gate, properties)
    if measured:
        target.add_instruction(
            Measure(), {(q,): InstructionProperties(1e-6, 0.01) for q in measured}
        )
    return target


def fitted(circuit, target, level=1):
    return transpile(circuit, target=target, optimization_level=level, seed_transpiler=1)


def assert_fits(circuit, target):
    assert all(target.instruction_supported(op.name, on) for op, on in ref.placed(circuit))


def relabelled(circuit, ends):
    """The input, with its qubits starting and stopping where the candidate's do."""
    result = QuantumCircuit(circuit.num_qubits)
    result.append(PermutationGate(ends.starts), result.qubits)
    result.compose(circuit, inplace=True)
    result.append(PermutationGate(np.argsort(ends.stops)), result.qubits)
    return result


@given(seeds, st.integers(2, 5), st.booleans(), st.sampled_from([None, 0.02]))
def test_mixed_circuits_keep_operator_and_phase(seed, width, unbound, heat):
    circuit = mixed_circuit(width, 6 * width, seed, unbound)
    for found in every_circuit(circuit, NOISE, seed=seed, schedule=heat and (lambda _: heat)):
        assert_same_operator(found, circuit)


@given(seeds, st.sampled_from(BASES), st.booleans(), st.booleans())
def test_routed_circuits_keep_their_operator_and_fit_the_target(seed, basis, unbound, loose):
    target = line_target(5, basis)
    # Qiskit's own level 3 fails on some unbound angles that cancel.
    circuit = fitted(mixed_circuit(5, 20, seed, unbound), target, seed % (4 - unbound))
    for found in candidates(circuit, target, permuting() if loose else None, seed=seed):
        assert loose or found.permutation.starts == found.permutation.stops == list(range(5))
        assert_same_operator(found.circuit, relabelled(circuit, found.permutation))
        assert_fits(found.circuit, target)


@settings(max_examples=15)
@given(seeds, st.booleans(), st.sampled_from([0.0, 0.4]))
def test_every_fresh_start_is_the_same_operator(seed, loose, turns):
    """Also those that are too long to be of use, and with fences that make several regions."""
    circuit = line_circuit(6, 25, seed, turns)
    circuit.barrier(range(seed % 6 + 1))
    circuit.compose(line_circuit(5, 20, seed + 1, turns), inplace=True)
    problem = problem_of(circuit, NOISE, permuting() if loose else None)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rebuilding, "_PROMISING", 99)
        starts = fresh_starts(problem.network, problem.estimates, seed, 0.5)
    assert starts
    for start in starts:
        ends = start.permutation.embedded(list(range(6)), 6)
        assert_same_operator(
            write(choose_gates(start, problem), problem), relabelled(circuit, ends)
        )


@pytest.mark.parametrize("unbound", [False, True])
def test_every_narrow_gate_takes_part(unbound):
    scale = np.array([Parameter("a") if unbound else 1.0])
    circuit = QuantumCircuit(2)
    for name in NARROW_GATES:
        gate = get_standard_gate_name_mapping()[name]
        if gate.params:
            gate = gate.base_class(*(scale * np.linspace(0.3, 1.2, len(gate.params))), label=None)
        circuit.append(gate, range(gate.num_qubits))
    assert all(gate.parts is not None for gate in Source(circuit, range(2)).instructions)
    assert_same_operator(every_circuit(circuit, NOISE)[0], circuit)


def test_rotations_merge_across_wires_minding_their_signs():
    a, circuit = Parameter("a"), QuantumCircuit(2)
    for control, angle in ((0, a), (1, 0.5)):
        circuit.cx(control, 1 - control)
        circuit.rz(angle, 1 - control)
        circuit.cx(control, 1 - control)
        circuit.x(0)
    found = qme.anneal(circuit, NOISE, seed=1).circuit
    assert_same_operator(found, circuit)
    assert found.num_nonlocal_gates() == 2
    assert count_rotations(circuit) == 1


@pytest.mark.parametrize(("between", "count"), [("cz", 0), ("h", 2), ("barrier", 2), ("rx", 3)])
def test_only_what_commutes_lets_rotations_merge(between, count):
    circuit = QuantumCircuit(2)
    circuit.t(0)
    getattr(circuit, between)(*{"cz": (0, 1), "rx": (Parameter("a"), 0)}.get(between, (0,)))
    circuit.t(0)
    assert count_rotations(circuit) == count


@given(seeds)
def test_a_total_of_angles_has_the_value_of_their_sum(seed):
    rng, (a, b, c) = np.random.default_rng(seed), ParameterVector("x", 3)
    forms = [0.3, a, -a, 2 * a + b - 1, (b + c) / 2, a * b, b.sin(), 1 / c, abs(a), a - a + c]
    angles = [forms[place] for place in rng.integers(len(forms), size=6)]
    values = dict(zip((a, b, c), rng.uniform(-3, 3, 3).tolist()))

    def value(angle):
        return angle if isinstance(angle, float) else angle.bind_all(values)

    assert value(total(angles)) == pytest.approx(sum(map(value, angles)), abs=1e-9)
    assert total([a + b, 0.5, -a, -b]) == 0.5


@pytest.mark.parametrize("basis", [["u", "cx"], ["p", "sx", "cx"]])
def test_the_phase_of_many_unbound_gates_has_one_term_for_each_parameter(basis):
    """Qiskit would take hours to add up such a phase in halves."""
    circuit = efficient_su2(4, reps=25)
    found = transpile(
        circuit, basis_gates=basis, optimization_level=0, optimization_method="markov"
    )
    assert_same_operator(found, circuit)
    assert str(found.global_phase).count("θ") <= circuit.num_parameters


def test_two_long_sums_of_parameters_merge():
    circuit, angles = QuantumCircuit(2), ParameterVector("x", 240)
    for half in (angles[::2], angles[1::2]):
        circuit.p(sum((-0.5) ** (place % 2) * angle for place, angle in enumerate(half)), 0)
        circuit.cx(0, 1)
    found = qme.anneal(circuit, {"X": 0.01}, gate_set=["p", "cx"], seed=1).circuit
    assert dict(found.count_ops()) == {"p": 1}
    assert_same_operator(found, circuit)


def test_a_parameter_that_cancels_can_still_be_bound():
    a, circuit = Parameter("a"), QuantumCircuit(2)
    circuit.rzz(a, 0, 1)
    circuit.rzz(-a, 0, 1)
    circuit.rz(0.1, [0, 1])
    found = min(every_circuit(circuit, NOISE), key=len)
    assert dict(found.count_ops()) == {"rz": 2}
    assert_same_operator(found, circuit)
    # Qiskit fails at this on an angle such as a − a.
    assert_same_operator(fitted(found, line_target(2, BASES[0]), 3), circuit)


@given(seeds, st.sampled_from(["cz", "ecr", "cx"]))
def test_stray_angles_of_a_transpiled_clifford_all_cancel(seed, gate):
    assert not count_rotations(ref.routed_clifford(5, seed, gate, 3))


@given(seeds, st.sampled_from([("t", "tdg"), ("t",)]))
def test_clifford_and_t_stays_clifford_and_t(seed, turners):
    basis = ["cx", "h", "s", *turners]
    circuit = ref.random_circuit(4, 60, seed, ["h", "s", *turners], ["cx"])
    before = sum(circuit.count_ops().get(name, 0) for name in turners)
    for found in every_circuit(
        circuit, ref.uniform_noise(0.001, 0.01, basis[1:], ["cx"]), seed=seed
    ):
        assert_same_operator(found, circuit)
        assert set(found.count_ops()) <= set(basis)
        assert sum(found.count_ops().get(name, 0) for name in turners) <= before


@pytest.mark.parametrize(("angle", "count"), [(1e17, 2), (1e9 + 0.1, 3), (9e-10, 500)])
def test_huge_and_tiny_angles_are_not_lost(angle, count):
    circuit = QuantumCircuit(2)
    for _ in range(count):
        circuit.rz(angle, 0)
        circuit.cx(0, 1)
    circuit.rz(0.3, 0)
    circuit.rz(Parameter("a"), 1)
    for found in every_circuit(circuit, NOISE):
        assert_same_operator(found, circuit)


def test_a_gate_of_the_users_own_is_not_taken_for_the_one_of_its_name():
    inner, circuit = QuantumCircuit(1, name="rz"), QuantumCircuit(2)
    inner.h(0)
    for _ in range(3):
        circuit.append(inner.to_gate(), [0])
        circuit.rz(0.2, [0, 1])
        circuit.cx(0, 1)
    for found in every_circuit(circuit, NOISE):
        assert_same_operator(found, circuit)


def test_a_gate_set_of_cliffords_still_lets_the_rotations_move():
    circuit = line_circuit(5, 40, 1)
    found = qme.anneal(circuit, NOISE, gate_set=["cz", "h", "s"], seed=1).circuit
    assert_same_operator(found, circuit)
    assert set(found.count_ops()) == {"cz", "h", "s", "rz"}
    assert found.count_ops()["cz"] < 30


def test_all_parities_of_three_qubits_take_six_gates():
    """That is the least for a doubly controlled phase, which is written here with ten."""
    circuit = QuantumCircuit(3)
    for number, members in enumerate([(0,), (1,), (2,), (0, 1), (1, 2), (0, 2), (0, 1, 2)]):
        for control in members[:-1]:
            circuit.cx(control, members[-1])
        circuit.rz(Parameter(f"a{number}"), members[-1])
        for control in members[:-1]:
            circuit.cx(control, members[-1])
    found = qme.anneal(circuit, NOISE, seed=1).circuit
    assert_same_operator(found, circuit)
    assert found.num_nonlocal_gates() <= 6


def test_a_fresh_start_finds_what_moves_do_not():
    circuit, target = QuantumCircuit(7), line_target(7, BASES[0])
    for layer in range(3):
        for qubit in range(7):
            circuit.ry(Parameter(f"a{layer}{qubit}"), qubit)
        for high in range(7):
            for low in range(high):
                circuit.cz(low, high)
    circuit = fitted(circuit, target)
    moved, fresh = (
        every_circuit(circuit, target, effort=effort, iterations=30_000, seed=1)[0]
        for effort in (0.1, 1.0)
    )
    assert_same_operator(fresh, circuit)
    assert fresh.num_nonlocal_gates() < 0.7 * moved.num_nonlocal_gates()


def test_native_two_qubit_rotations_are_kept_and_the_rest_improves():
    circuit = QuantumCircuit(3)
    for _ in range(3):
        circuit.rzz(0.3, [0, 1], [1, 2])
        circuit.rx(0.2, range(3))
        circuit.cz([0, 1, 0, 1], [1, 2, 1, 2])
    found = qme.anneal(circuit, line_target(3, BASES[-1]), seed=1).circuit
    assert_same_operator(found, circuit)
    assert found.num_nonlocal_gates() == found.count_ops()["rzz"] == 6


def test_pricing_the_waiting_gives_shallower_circuits():
    target, depths = line_target(8, BASES[0]), np.zeros((2, 8))
    for seed in range(8):
        circuit = fitted(ref.random_circuit(8, 90, seed), target)
        for row, rates in enumerate([None, dict.fromkeys(range(8), 2e5)]):
            found = every_circuit(circuit, target, idle_rates=rates, iterations=40_000, seed=1)[0]
            depths[row, seed] = found.depth(lambda gate: len(gate.qubits) == 2)
    assert depths[1].sum() < 0.85 * depths[0].sum()


@settings(max_examples=10)
@given(seeds)
def test_no_measured_qubit_ends_where_it_cannot_be_measured(seed):
    target = line_target(5, BASES[0], measured=[0, 1, 4])
    circuit = fitted(line_circuit(5, 30, seed), target, 0)
    for found in candidates(circuit, target, permuting([0, 1]), seed=seed):
        assert {found.permutation.stops[0], found.permutation.stops[1]} <= {0, 1, 4}


def test_a_fitted_circuit_keeps_to_its_own_gates_and_directions():
    backend = GenericBackendV2(
        5, ["ecr", "rz", "sx", "x"], coupling_map=[[0, 1], [2, 1], [2, 3], [4, 3]], seed=1
    )
    circuit = fitted(mixed_circuit(5, 30, 1), backend.target)
    for found in every_circuit(circuit, NOISE, seed=1):
        assert_fits(found, backend.target)


def test_blocks_are_rewritten_on_their_own_qubits():
    target, body = line_target(5, BASES[0]), QuantumCircuit(3)
    body.cz([0, 1, 0, 1, 0], [1, 2, 1, 2, 1])
    body.rz(0.3, 2)
    loop = QuantumCircuit(3)
    loop.for_loop(range(2), None, body, range(3), [])
    circuit = QuantumCircuit(5, 1)
    circuit.measure(0, 0)
    circuit.if_else((0, 1), body, loop, [2, 3, 4], [])
    branch, inner = qme.anneal(circuit, target, seed=1).circuit.data[-1].operation.blocks
    for block in (branch, inner.data[0].operation.blocks[0]):
        assert_same_operator(block, body)
        assert [on for _, on in ref.placed(block) if len(on) == 2] == [(0, 1)]


@settings(max_examples=10)
@given(seeds)
def test_a_condition_stays_after_a_measurement_that_it_does_not_list(seed):
    flip, circuit = QuantumCircuit(1), QuantumCircuit(3, 2)
    flip.x(0)
    circuit.x(0)
    circuit.cx([0] * 7, [1] * 7)
    circuit.measure(1, 0)
    circuit.if_test((0, 1), flip, [2], [])
    circuit.measure(2, 1)
    for found in every_circuit(circuit, NOISE, seed=seed):
        assert AerSimulator().run(found, shots=2).result().get_counts() == {"11": 2}
