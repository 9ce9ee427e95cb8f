"""Circuits and shortcuts that the tests of the network annealer share."""

import numpy as np
import reference as ref
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, random_unitary

from qiskit_markov_errors._annealing.ends import Ends
from qiskit_markov_errors._annealing.objectives import Objective
from qiskit_markov_errors._annealing.search.decompose import Source
from qiskit_markov_errors._annealing.search.network import ROTATION
from qiskit_markov_errors._annealing.search.problem import problems
from qiskit_markov_errors._annealing.search.run import search_candidates
from qiskit_markov_errors._annealing.settings import Settings
from qiskit_markov_errors._annealing.waiting import Waiting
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


def candidates(circuit, noise, ends=None, idle_rates=None, **options):
    """All candidates, also those that would lose, since a wrong one could win another day."""
    defaults = {"iterations": 2000, "finalists": None, "objective": "any_fault"}
    settings = Settings(is_routed=circuit.layout is not None, **defaults | options)
    objective = Objective(circuit, as_rules(noise), settings)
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
    arguments = GateNoise(rules), Settings(is_routed=True), ends or Ends(), Waiting(None, rules)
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
