"""What a target can run, and copies with other errors or fewer edges that steer Qiskit's passes."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Mapping
from statistics import median

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.transpiler import InstructionProperties, PassManagerConfig, Target

from .._algebra import graphs
from .._annealing.cost import DEAD, chance_on_neighbours, fault_probability
from .._annealing.instructions import flattened
from .._noise.channels import ErrorChannel, depolarizing
from .._noise.rules import Qubits, Rule, Rules
from .._program.gate_noise import GateNoise

# A readout this bad says next to nothing.
_USELESS_READOUT = 0.45
# Qubits differ more widely than edges do, and matter less.
_QUBIT_LENIENCE = 3.0


def real_target(config: PassManagerConfig) -> Target | None:
    """The target, unless it is the empty one that stands for no constraints on gates."""
    return config.target if config.target is not None and len(config.target) else None


def unsupported(circuit: QuantumCircuit, config: PassManagerConfig) -> set[tuple[str, Qubits]]:
    """The names and qubits of the instructions that the device cannot run."""
    instructions, target = list(flattened(circuit)), real_target(config)
    places = {(name, qubits) for name, qubits, _ in instructions if name != "barrier"}
    if target is None:
        if config.coupling_map is None:
            return set()
        edges = {frozenset(edge) for edge in config.coupling_map.get_edges()}
        return {(name, on) for name, on in places if len(on) == 2 and frozenset(on) not in edges}
    missing = {place for place in places if not target.instruction_supported(*place)}
    bounded = {name for name in target.operation_names if target.gate_has_angle_bounds(name)}
    for name, qubits, instruction in instructions if bounded else ():
        has_bounds = name in bounded and not instruction.is_parameterized()
        if has_bounds and not target.supported_angle_bound(name, instruction.params):
            missing.add((name, qubits))
    return missing


def _entries(target: Target) -> Iterator[tuple[str, Qubits, InstructionProperties]]:
    """The gates and measurements that are listed for particular qubits."""
    for name in sorted(target.operation_names):
        if name == "measure" or isinstance(target.operation_from_name(name), Gate):
            for qubits, properties in target[name].items():
                if qubits:
                    yield name, qubits, properties or InstructionProperties()


def _infidelity(probability: float, width: int) -> float:
    """The average infidelity, which targets report, of a Pauli error with this probability."""
    return probability / (1 + 0.5**width)


def _is_dead(properties: InstructionProperties, width: int) -> bool:
    return (properties.error or 0.0) > _infidelity(DEAD, width)


def under_noise(target: Target, rules: Rules) -> Target:
    """The target with the errors of the noise in place of its own. Dead gates stay dead."""
    noise, priced = GateNoise(rules), copy.deepcopy(target)
    for name, qubits, properties in _entries(target):
        if name == "measure":
            infidelity = rules.readout_of(qubits[0]).mean
        elif _is_dead(properties, len(qubits)):
            continue
        else:
            gate = target.operation_from_name(name)
            try:
                error = noise.of_operation(gate, qubits)
            except TypeError:
                # A noise function has asked for an angle, which a target's gate does not have.
                continue
            spared = (1 - fault_probability(error)) * (
                1 - chance_on_neighbours(noise, gate, qubits)
            )
            infidelity = _infidelity(1 - spared, len(qubits))
        changed = InstructionProperties(duration=properties.duration, error=infidelity)
        priced.update_instruction_properties(name, qubits, changed)
    return priced


def on_device(rules: Rules, target: Target | None) -> Rules:
    """A user's noise together with the gates that the target has, and those that it has dead."""
    if target is None:
        return rules
    completed = rules.copy(target=target)
    for name, qubits, properties in _entries(target):
        if name != "measure" and _is_dead(properties, len(qubits)):
            certain = ErrorChannel.of(depolarizing(1.0, len(qubits)))
            completed.rules.append(Rule(certain, name=name, qubits=qubits))
    return completed


def with_slow_gates(target: Target, rates: Mapping[int, float], seconds: float) -> Target:
    """The target with each two-qubit gate's error raised by that of both qubits waiting a while."""
    priced = copy.deepcopy(target)
    for name, qubits, properties in _entries(target):
        if len(qubits) == 2:
            waiting = seconds * sum(rates.get(qubit, 0.0) for qubit in qubits)
            error = 1 - (1 - (properties.error or 0.0)) * math.exp(-_infidelity(waiting, 2))
            changed = InstructionProperties(duration=properties.duration, error=error)
            priced.update_instruction_properties(name, qubits, changed)
    return priced


def least_errors(target: Target) -> dict[Qubits, tuple[float, str]]:
    """The chance of an error and the name of each readout, and of each sorted pair's best gate."""
    found: dict[Qubits, tuple[float, str]] = {}
    for name, qubits, properties in _entries(target):
        if name == "measure":
            found[qubits] = properties.error or 0.0, name
        elif len(qubits) == 2:
            # Without error data, the number of gates decides.
            own, pair = (
                ((properties.error or 1e-9) / _infidelity(1.0, 2), name),
                tuple(sorted(qubits)),
            )
            found[pair] = min(own, found.get(pair, own))
    return found


def avoided(target: Target, tolerance: float) -> frozenset[tuple[str, Qubits]]:
    """The two-qubit gates to route around.

    They are dead, err over ``tolerance`` times as often as the median, or touch such a qubit.
    """
    errors: dict[str, dict[Qubits, float]] = {}
    for name, qubits, properties in _entries(target):
        errors.setdefault(name, {})[qubits] = properties.error or 0.0
    bad = set()
    for name, own in errors.items():
        width = len(next(iter(own)))
        most = _USELESS_READOUT if name == "measure" else _infidelity(DEAD, width)
        if typical := median(own.values()):
            most = min(most, typical * tolerance * (_QUBIT_LENIENCE if width == 1 else 1))
        bad |= {(name, qubits) for qubits, error in own.items() if error > most}
    bad_qubits = {qubits[0] for _, qubits in bad if len(qubits) == 1}
    return frozenset(
        (name, qubits)
        for name, own in errors.items()
        for qubits in own
        if len(qubits) == 2 and ((name, qubits) in bad or not bad_qubits.isdisjoint(qubits))
    )


def keeping_connected(
    target: Target, gates: frozenset[tuple[str, Qubits]], num_qubits: int
) -> frozenset[tuple[str, Qubits]]:
    """The gates to avoid, less the best ones that it takes to connect this many qubits."""
    entries = sorted(_entries(target), key=lambda entry: entry[2].error or 0.0)
    kept = {on for name, on, _ in entries if len(on) == 2 and (name, on) not in gates}
    component = graphs.joined_by(target.num_qubits, kept)
    for name, on, _ in entries:
        if np.bincount(component).max() >= num_qubits:
            break
        if (name, on) in gates and component[on[0]] != component[on[1]]:
            component[component == component[on[0]]] = component[on[1]]
            gates -= {(name, on), (name, on[::-1])}
    return gates


def with_edges(target: Target, edges: set[frozenset[int]]) -> Target:
    """The target for layout and routing, with two-qubit gates on some edges alone."""
    gates = {(name, on) for name, on, _ in _entries(target) if len(on) == 2}
    return without(target, frozenset(gate for gate in gates if frozenset(gate[1]) not in edges))


def without(target: Target, gates: frozenset[tuple[str, Qubits]]) -> Target:
    """The target for layout and routing, without some of its gates."""
    pruned = Target(num_qubits=target.num_qubits, dt=target.dt)
    for name in sorted(target.operation_names):
        operation = target.operation_from_name(name)
        if isinstance(operation, type):
            pruned.add_instruction(operation, name=name)
        elif kept := {on: its for on, its in target[name].items() if (name, on) not in gates}:
            pruned.add_instruction(operation, kept, name=name)
    return pruned
