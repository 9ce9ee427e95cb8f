"""Wherever plain ``transpile`` works, the plugin works, is valid for the target and is no worse."""

import numpy as np
import pytest
from device_checks import (
    GATES,
    assert_same_operator,
    both,
    fault_weight,
    line_edges,
    make_target,
    mixed_circuit,
    off_target,
    places,
    total_weight,
    waiting_weight,
)
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.quantum_info import random_clifford, random_unitary
from qiskit.transpiler import CouplingMap, InstructionProperties, PassManagerConfig, TranspilerError
from qiskit_aer import AerSimulator

from qiskit_markov_errors._annealing.waiting import Waiting, with_waiting
from qiskit_markov_errors._noise.rules import Rules
from qiskit_markov_errors._transpiler.devices import unsupported

BASES = {
    "cz": ["cz", "rz", "sx", "x"],
    "ecr": ["ecr", "rz", "sx", "x"],
    "cx and u": ["cx", "u"],
    "fractional": ["cz", "rzz", "rx", "rz", "sx", "x"],
    "ions": ["rxx", "rx", "ry", "rz"],
    "iswap": ["iswap", "rz", "sx"],
    "clifford+t": ["cx", "h", "s", "sdg", "t", "tdg"],
    "clifford+t with paulis": ["cz", "h", "s", "t", "x", "z"],
}
SHAPES = {
    "line": line_edges(4),
    "one way": line_edges(4, both_ways=False),
    "star": [(0, 1), (0, 2), (3, 0)],
}
FEW = settings(max_examples=max(settings().max_examples // 8, 1))


def sample(basis, seed, is_unbound, num_measured):
    kind = "unbound" if is_unbound else "any"
    circuit = mixed_circuit(3 + seed % 2, 14, seed, "clifford+t" if "+t" in basis else kind)
    if num_measured:
        circuit.add_register(ClassicalRegister(num_measured))
        circuit.measure(range(num_measured), range(num_measured))
    return circuit


@pytest.mark.usefixtures("short_searches")
@pytest.mark.parametrize("basis", BASES)
@FEW
@given(
    seed=st.integers(0, 10**6),
    shape=st.sampled_from(sorted(SHAPES)),
    level=st.integers(0, 3),
    is_unbound=st.booleans(),
    num_measured=st.integers(0, 3),
    has_errors=st.sampled_from([True, True, False]),
)
def test_on_a_target(basis, seed, shape, level, is_unbound, num_measured, has_errors):
    target = make_target(BASES[basis], SHAPES[shape], seed, has_errors)
    circuit = sample(basis, seed, is_unbound, num_measured)
    options = {"target": target, "optimization_level": level, "seed_transpiler": seed}
    try:
        plain = transpile(circuit, **options)
    except TranspilerError:
        # Qiskit cannot translate every gate into every basis. The plugin then owes nothing.
        reject()
    ours = transpile(circuit, optimization_method="markov", **options)
    assert off_target(ours, target) <= off_target(plain, target)
    assert_same_operator(ours, plain)
    assert set(ours.parameters) <= set(circuit.parameters)
    if not has_errors:
        assert ours.num_nonlocal_gates() <= plain.num_nonlocal_gates()
    elif not off_target(plain, target):
        assert fault_weight(ours, target) <= fault_weight(plain, target) + 1e-12
        assert total_weight(ours, target) <= total_weight(plain, target) + 1e-12


@pytest.mark.usefixtures("short_searches")
@pytest.mark.parametrize("basis", ["cx and u", "fractional", "clifford+t", None])
@FEW
@given(seed=st.integers(0, 10**6), level=st.integers(0, 3), is_coupled=st.booleans())
def test_on_loose_constraints(basis, seed, level, is_coupled):
    circuit = sample(basis or "any", seed, seed % 3 == 0, 0)
    coupling = CouplingMap.from_line(4) if is_coupled else None
    if basis == "clifford+t":
        # Qiskit's level 0 cannot translate these into that basis.
        circuit.data = [instruction for instruction in circuit.data if instruction.name != "id"]
    options = {"basis_gates": BASES.get(basis), "coupling_map": coupling}
    plain, ours = both(circuit, optimization_level=level, **options)
    assert_same_operator(ours, plain)
    assert basis is None or set(ours.count_ops()) <= set(BASES[basis])
    assert not is_coupled or all(max(on) - min(on) <= 1 for _, on in places(ours) if len(on) == 2)
    pairs = [sum(len(on) == 2 for _, on in places(result)) for result in (plain, ours)]
    assert pairs[1] <= pairs[0]


@pytest.mark.parametrize("level", range(4))
def test_t_gates_cancel_as_in_qiskits_own_stage_for_them(level):
    target, circuit = make_target(BASES["clifford+t"], line_edges(2)), QuantumCircuit(2)
    for _ in range(4):
        for name in ("t", "x", "t", "h"):
            getattr(circuit, name)(0)
        if level:
            circuit.id(1)
        circuit.cx(0, 1)
    plain, ours = both(circuit, target=target, optimization_level=level)
    assert not off_target(ours, target)
    assert fault_weight(ours, target) <= fault_weight(plain, target)
    assert level < 3 or not {"t", "tdg"} & set(ours.count_ops())


def test_one_name_may_have_two_widths():
    circuit = QuantumCircuit(3)
    circuit.unitary(random_unitary(2, seed=1), [0])
    circuit.compose(random_clifford(3, seed=1).to_circuit(), inplace=True)
    circuit.unitary(random_unitary(4, seed=1), [1, 2])
    plain, ours = both(circuit, AerSimulator())
    assert_same_operator(ours, plain)
    assert ours.num_nonlocal_gates() <= plain.num_nonlocal_gates()


def test_no_measurement_moves_to_a_qubit_without_one():
    target = make_target(BASES["cz"], line_edges(4), unmeasurable=[0])
    circuit = QuantumCircuit(4, 1).compose(random_clifford(4, seed=1).to_circuit())
    circuit.measure(0, 0)
    try:
        transpile(circuit, target=target, optimization_level=3, seed_transpiler=1)
    except TranspilerError:
        pytest.skip("This Qiskit cannot transpile a measurement for such a target by itself.")
    plain, ours = both(circuit, target=target, optimization_level=3)
    assert not off_target(ours, target)
    assert fault_weight(ours, target) < fault_weight(plain, target)


def test_fractional_gates_are_kept_where_they_are_cheaper():
    target, circuit = make_target(BASES["fractional"], line_edges(4)), QuantumCircuit(4)
    for layer in range(3):
        for qubit in range(3):
            circuit.rzz(0.3 + 0.1 * layer, qubit, qubit + 1)
        circuit.rx(0.7, range(4))
    plain, ours = both(circuit, target=target, optimization_level=3)
    assert ours.num_nonlocal_gates() == plain.num_nonlocal_gates() == 9


def test_an_angle_outside_the_targets_bounds_is_unsupported():
    target, circuit = make_target(BASES["cz"], line_edges(2)), QuantumCircuit(2)
    entry = {(0, 1): InstructionProperties(error=0.001)}
    target.add_instruction(GATES["rzz"], entry, angle_bounds=[(0, np.pi / 2)])
    circuit.rzz(1.0, 0, 1)
    assert not unsupported(circuit, PassManagerConfig(target=target))
    circuit.rzz(-1.0, 0, 1)
    assert unsupported(circuit, PassManagerConfig(target=target)) == {("rzz", (0, 1))}


@given(st.integers(0, 999), st.sampled_from(["alap", "asap"]))
def test_waiting_is_that_of_qiskits_schedule(seed, method):
    target, circuit = make_target(BASES["cz"], line_edges(5), seed), mixed_circuit(4, 6, seed)
    circuit.barrier(0, 2)
    circuit.delay(77, 1)
    circuit.compose(sample("cz", seed, False, 0), inplace=True)
    circuit.add_register(ClassicalRegister(2))
    circuit.measure([0, 3], [0, 1])
    fitted = transpile(circuit, target=target, optimization_level=0, seed_transpiler=1)
    ours = Waiting(with_waiting(Rules(), target, method)).weight(fitted)
    assert ours == pytest.approx(waiting_weight(fitted, target, method), rel=1e-9)
