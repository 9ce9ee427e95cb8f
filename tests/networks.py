"""Circuits and shortcuts that the tests of the network annealer share."""

from itertools import product

import numpy as np
import reference as ref
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import PermutationGate, UnitaryGate, get_standard_gate_name_mapping
from qiskit.quantum_info import DensityMatrix, Operator, SparsePauliOp, random_unitary

from qiskit_markov_errors._annealing.ends import Ends
from qiskit_markov_errors._annealing.objectives import Objective
from qiskit_markov_errors._annealing.search.decompose import Source
from qiskit_markov_errors._annealing.search.network import ROTATION
from qiskit_markov_errors._annealing.search.problem import problems
from qiskit_markov_errors._annealing.search.run import search_candidates
from qiskit_markov_errors._annealing.settings import Settings
from qiskit_markov_errors._annealing.waiting import Waiting, with_waiting
from qiskit_markov_errors._noise.spec import as_rules
from qiskit_markov_errors._program.gate_noise import GateNoise

NOISE = ref.uniform_noise(0.001, 0.01, pairs=["cx", "cz", "ecr"])
NARROW_GATES = sorted(
    name
    for name, gate in get_standard_gate_name_mapping().items()
    if 1 <= gate.num_qubits <= 2 and name not in ("measure", "reset", "delay")
)


def permuting(measured=()):
    return Ends(may_permute=True, measured=frozenset(measured))


def objective_of(circuit, noise, settings):
    rules = as_rules(noise)
    return Objective(circuit, rules, Waiting(with_waiting(rules, rules.target)), settings)


def candidates(circuit, noise, ends=None, idle_rates=None, **options):
    """All candidates, also those that would lose, since a wrong one could win another day."""
    defaults = {"iterations": 2000, "finalists": None, "objective": "any_fault"}
    settings = Settings(is_routed=circuit.layout is not None, **defaults | options)
    objective = objective_of(circuit, noise, settings)
    objective.waiting.rates = idle_rates or {}
    ends = ends or objective.ends
    found = list(search_candidates(circuit, objective.rules, settings, ends, objective.waiting))
    assert found
    return found


def every_circuit(circuit, noise, **options):
    return [candidate.circuit for candidate in candidates(circuit, noise, **options)]


def problem_of(circuit, noise, ends=None):
    """The circuit as a network, with as few gates kept as can be."""
    rules, source = as_rules(noise), Source(circuit, range(circuit.num_qubits))
    arguments = GateNoise(rules), Settings(is_routed=True), ends or Ends(), Waiting(rules)
    return list(problems(source, *arguments))[-1]


def count_rotations(circuit):
    """Those that are left after merging."""
    return sum(node.kind == ROTATION for node in problem_of(circuit, NOISE).network.nodes)


def assert_same_operator(found, circuit):
    """Phase included. Unbound circuits are compared at some values."""
    assert set(found.parameters) == set(circuit.parameters)
    values = np.random.default_rng(0).uniform(-7, 7, circuit.num_parameters)
    found, circuit = (Operator(c.assign_parameters(values)).data for c in (found, circuit))
    np.testing.assert_allclose(found, circuit, atol=1e-8)


def mixed_circuit(width, length, seed, unbound=False):
    """Every standard gate on one or two qubits, and unitaries, at angles that often add up."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(width, global_phase=0.3)
    a, b = Parameter("a"), Parameter("b")
    angles = [0.4, -0.4, np.pi / 2, np.pi / 4, np.pi / 2 - 0.4, -np.pi, 1.1, 7.0]
    angles += [a, -a, b, 2 * a + b] * unbound
    # These tell the annealer that it may rotate on every wire.
    circuit.rz(0.2, range(width))
    for name in rng.choice([*NARROW_GATES, *["cx", "h", "rz", "t", "unitary"] * 6], length):
        if name == "unitary":
            gate = UnitaryGate(random_unitary(rng.choice([2, 4]), seed=rng))
        else:
            gate = get_standard_gate_name_mapping()[name]
            if gate.params:
                gate = gate.base_class(*(angles[rng.integers(len(angles))] for _ in gate.params))
        circuit.append(gate, rng.permutation(width)[: gate.num_qubits].tolist())
    return circuit


def line_circuit(width, length, seed, turns=0.4):
    """CX gates on neighbours, with Cliffords and some rotations between them."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(width)
    for place in range(length):
        low = place if place < width - 1 else int(rng.integers(width - 1))
        for qubit in (low, low + 1):
            getattr(circuit, rng.choice(["h", "s", "sx", "id"]))(qubit)
            if rng.random() < turns:
                circuit.rz(rng.random(), qubit)
        circuit.cx(*rng.permutation([low, low + 1]).tolist())
    return circuit


def sparse_circuit(width, length, seed, fences=False, unbound=False):
    """Gates of the kinds that leave qubits in known states, or that commute with a measurement."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(width, width)
    angles = [0.4, -0.4, 1.1, np.pi / 2, np.pi / 4, 0.07]
    angles += [Parameter("a"), Parameter("b")] * unbound
    names = ["x", "x", "h", "s", "t", "cx", "cx", "cx", "cz", "cy", "swap"]
    names += ["rz", "rz", "ry", "rzz", "rzz", "rxx", "ryy", "cp", "cry"]
    names += ["measure", "reset", "barrier", "if"] * fences
    if fences:
        circuit.reset(seed % width)
    for name in rng.choice(names, length):
        qubits = rng.permutation(width).tolist()
        if name == "measure":
            circuit.measure(qubits[0], qubits[1])
        elif name == "if":
            with circuit.if_test((qubits[0], 1)):
                circuit.h(qubits[1])
        elif name == "barrier":
            circuit.barrier(qubits[:2])
        else:
            gate = get_standard_gate_name_mapping()[name]
            given = [angles[rng.integers(len(angles))] for _ in gate.params]
            getattr(circuit, name)(*given, *qubits[: gate.num_qubits])
    return circuit


def final_states(circuit):
    """For each value of the clbits, the density matrix from all zeros, times its chance."""
    values = {parameter: {"a": 0.37, "b": -1.9}[parameter.name] for parameter in circuit.parameters}
    circuit = circuit.assign_parameters(values)
    states = {0: DensityMatrix.from_int(0, 2**circuit.num_qubits)}
    for instruction, (operation, on) in zip(circuit.data, ref.placed(circuit)):
        on, old = list(on), states
        if operation.name == "measure":
            bit, states = 1 << circuit.find_bit(instruction.clbits[0]).index, {}
            for (record, state), value in product(old.items(), (0, 1)):
                key, part = (
                    record & ~bit | bit * value,
                    state.evolve(np.diag([1 - value, value]), on),
                )
                states[key] = states[key] + part if key in states else part
        elif operation.name == "if_else":
            bit = 1 << circuit.find_bit(operation.condition[0]).index
            body = Operator(operation.blocks[0])
            states = {k: state.evolve(body, on) if k & bit else state for k, state in old.items()}
        elif operation.name == "reset":
            states = {record: state.reset(on) for record, state in old.items()}
        elif operation.name not in ("barrier", "delay"):
            gate = Operator(operation)
            states = {record: state.evolve(gate, on) for record, state in old.items()}
    return states


def result_of(circuit, preserve, places=None):
    """What ``preserve`` keeps, as an array. The user's qubits end on ``places``."""
    states, width = final_states(circuit), circuit.num_qubits
    places = list(range(width)) if places is None else places
    if not isinstance(preserve, str):
        moved = [each.apply_layout(places, width) for each in preserve]
        return np.array([sum(s.expectation_value(o) for s in states.values()) for o in moved])
    records = range(2**circuit.num_clbits)
    if preserve == "counts":
        return np.array([states[k].trace().real if k in states else 0.0 for k in records])
    order = np.argsort([*places, *sorted(set(range(width)) - set(places))]).tolist()
    undo = Operator(PermutationGate(np.argsort(order))).data
    return np.array([undo @ states[k].data @ undo.T if k in states else 0 * undo for k in records])


def preserving(kind, circuit, seed):
    """The circuit, with final measurements where they are needed, and a ``preserve`` argument."""
    rng, width = np.random.default_rng(seed), circuit.num_qubits
    if kind == "observables":
        terms = [(rng.choice(["X", "Y", "Z", "ZZ", "XY"]), rng.permutation(width)) for _ in "abc"]
        terms = [(str(word), on[: len(word)], rng.normal()) for word, on in terms]
        return circuit, [SparsePauliOp.from_sparse_list(t, width) for t in (terms[:1], terms[1:])]
    if kind == "counts":
        measured = rng.permutation(width)[: rng.integers(1, width + 1)].tolist()
        circuit = circuit.copy()
        if seed % 2:
            circuit.barrier()
        circuit.measure(measured, range(len(measured)))
    return circuit, kind
