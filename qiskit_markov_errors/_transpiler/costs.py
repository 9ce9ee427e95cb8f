"""The noise that the stage assumes when the user gives none."""

from __future__ import annotations

from collections import defaultdict
from functools import partial

from qiskit.circuit import Gate, QuantumCircuit
from qiskit.transpiler import Target

from .._annealing.instructions import flattened
from .._noise.bridges.devices import rules_from_target
from .._noise.channels import ErrorChannel, depolarizing
from .._noise.rules import Function, Rule, Rules, Step
from .._program.kinds import is_gate

# Stand-in errors by width, which make the fault weight count two-qubit gates first.
_COUNTING = {1: 1e-12, 2: 1e-6}


def reported_rules(target: Target | None, circuit: QuantumCircuit) -> Rules | None:
    """The target's own errors, or ``None`` if it says nothing about the gates that matter."""
    if target is None:
        return None
    rules = rules_from_target(target, relaxation=False)
    if any(rule.error.num_qubits == 2 for rule in rules.rules):
        return rules
    return rules if rules.rules and not circuit.num_nonlocal_gates() else None


def counting_rules(target: Target | None, circuit: QuantumCircuit) -> Rules:
    """Noise under which fewer two-qubit gates are always better, with the target's readouts."""
    widths: dict[str, set[int]] = defaultdict(set)
    for name, qubits, instruction in flattened(circuit):
        if is_gate(instruction):
            widths[name].add(len(qubits))
    rules = Rules(ignore_labels=True, target=target)
    if target is not None:
        rules.readout = rules_from_target(target, relaxation=False).readout
        for operation in target.operations:
            if isinstance(operation, Gate):
                widths[operation.name].add(operation.num_qubits)
    errors = {
        width: ErrorChannel.of(depolarizing(chance, width)) for width, chance in _COUNTING.items()
    }
    for name, (width, *others) in sorted(widths.items()):
        if not others and width in errors:
            rules.rules.append(Rule(errors[width], name=name))
    # A rule has one width, but a name such as "unitary" may have several.
    if varying := {name for name, own in widths.items() if len(own) > 1}:
        rules.functions = (Function(partial(_counted_by_width, varying)),)
    return rules


def _counted_by_width(names: set[str], step: Step) -> dict[str, float] | None:
    width = len(step.qubits)
    if step.operation.name not in names or width not in _COUNTING:
        return None
    return {"X" * width: _COUNTING[width]}
