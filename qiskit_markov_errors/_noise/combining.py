"""New noise from old: a sum, a power, or a part."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from .._exceptions import InvalidArgumentError, listing
from . import names, powers
from .channels import ErrorChannel
from .rules import Coherence, Layer, Readout, Rule, Rules, describe, gate_kind, instruction_kind

_Place = TypeVar("_Place")


def added(a: Rules, b: Rules) -> Rules:
    """The errors of both, those of ``a`` first."""
    shared = a.waiting_kinds & b.waiting_kinds
    if differing := shared & (a.twirled_kinds ^ b.twirled_kinds):
        raise InvalidArgumentError(
            f"Both noises have {listing(differing)}, but only one is twirled. Twirl the sum."
        )
    if a.waiting and b.waiting and a.waiting != b.waiting:
        raise InvalidArgumentError(
            f"One noise has waiting={a.waiting!r} and the other waiting={b.waiting!r}. Give both "
            "the same, or leave it out of one."
        )
    if a.dt and b.dt and not math.isclose(a.dt, b.dt):
        raise InvalidArgumentError(
            f"The noises are for devices with dt={a.dt:g} and dt={b.dt:g}. Use one device."
        )
    ignore_labels = all(side.ignore_labels for side in (a, b) if side.rules)
    ignore_labels &= a.ignore_labels or b.ignore_labels
    rules, functions = list[Rule](), []
    for side, first in (a, 0), (b, a.num_addends):
        by_name = side.ignore_labels and not ignore_labels
        for rule in side.rules:
            rules.append(replace(rule, addend=first + rule.addend, by_name=rule.by_name or by_name))
        functions += [each._replace(addend=first + each.addend) for each in side.functions]
    coherence = a.coherence | b.coherence
    for qubit in a.coherence.keys() & b.coherence.keys():
        coherence[qubit] = _both_decays(a.coherence[qubit], b.coherence[qubit])
    return Rules(
        rules=rules,
        layers=_both_layers(a, b),
        readout=_both_readouts(a, b, "measure"),
        other_readout={
            name: _both_readouts(a, b, name) for name in a.other_readout | b.other_readout
        },
        coherence=coherence,
        dt=a.dt or b.dt,
        detuning=_summed(a.detuning, b.detuning),
        zz=_summed(a.zz, b.zz),
        twirled_kinds=(a.twirled_kinds & a.waiting_kinds) | (b.twirled_kinds & b.waiting_kinds),
        waiting=a.waiting or b.waiting,
        lengths=b.lengths | a.lengths,
        functions=tuple(functions),
        ignore_labels=ignore_labels,
        from_aer=a.from_aer or b.from_aer,
        basis=a.basis or b.basis,
        target=b.target if a.target is None else a.target,
        delay_hint=None if a.waiting_kinds != b.waiting_kinds else a.delay_hint or b.delay_hint,
    )


def _summed(a: dict[_Place, float], b: dict[_Place, float]) -> dict[_Place, float]:
    return {place: a.get(place, 0.0) + b.get(place, 0.0) for place in a | b}


def _both_decays(a: Coherence, b: Coherence) -> Coherence:
    """Rates add."""
    rate = 1 / a.t1 + 1 / b.t1
    t2 = 1 / (1 / a.t2 + 1 / b.t2)
    if not rate:
        return Coherence(math.inf, t2)
    return Coherence(1 / rate, min(t2, 2 / rate), (a.excited / a.t1 + b.excited / b.t1) / rate)


def _both_readouts(a: Rules, b: Rules, name: str) -> dict[int | None, Readout]:
    tables = [
        table for side in (a, b) for table in (side.readout, side.other_readout.get(name, {}))
    ]
    qubits = {qubit for table in tables for qubit in table}
    found = {}
    for qubit in sorted(qubits, key=lambda qubit: -1 if qubit is None else qubit):
        # No qubit has the index −1, so it gets what holds for all.
        first, second = (side.readout_of(-1 if qubit is None else qubit, name) for side in (a, b))
        found[qubit] = Readout(
            first[0] * (1 - second[1]) + (1 - first[0]) * second[0],
            first[1] * (1 - second[0]) + (1 - first[1]) * second[1],
        )
    return found


def _both_layers(a: Rules, b: Rules) -> tuple[Layer, ...]:
    layers = {layer.gates: layer for layer in a.layers}
    for layer in b.layers:
        if earlier := layers.get(layer.gates):
            qubits = tuple(dict.fromkeys(earlier.qubits + layer.qubits))
            parts = [
                (each.error, tuple(map(qubits.index, each.qubits))) for each in (earlier, layer)
            ]
            layer = Layer(layer.gates, qubits, ErrorChannel.joined(len(qubits), parts))
        layers[layer.gates] = layer
    return tuple(layers.values())


def kind_of(rule: Rule) -> str | None:
    """The kind of noise that a rule is, or ``None`` if that depends on the gate that it meets."""
    if rule.kind != "gate":
        return "relaxation" if rule.kind == "idle" else gate_kind(rule.error.num_qubits)
    if rule.unitary is not None:
        return gate_kind(len(rule.unitary).bit_length() - 1)
    width = names.standard_widths().get(rule.name or "")
    if width is None and rule.qubits and (len(rule.qubits) > 1 or not rule.spread):
        width = len(rule.qubits)
    if width is None and rule.error.num_qubits > 1 and rule.on is None:
        width = rule.error.num_qubits
    kind = instruction_kind(rule.name, width or 1)
    return kind if width or kind == "readout" else None


def scaled(rules: Rules, factor: float) -> Rules:
    """Each error to a power, but for those of measurements."""
    known: dict[ErrorChannel, ErrorChannel] = {}

    def of_rule(rule: Rule) -> Rule:
        if kind_of(rule) == "readout" or (factor and is_dead(rule)):
            return rule
        if rule.error not in known:
            known[rule.error] = powers.scaled(rule.error, factor, describe(rule.title, rule.qubits))
        return replace(rule, error=known[rule.error])

    layers = [
        layer._replace(error=powers.scaled(layer.error, factor, f"Learned layer {number}"))
        for number, layer in enumerate(rules.layers)
    ]
    change = partial(powers.scaled, factor=factor, title="An error of the noise function")
    coherence = {
        qubit: Coherence(t1 / factor, t2 / factor, excited)
        for qubit, (t1, t2, excited) in (rules.coherence.items() if factor else ())
    }
    return rules.copy(
        rules=list(map(of_rule, rules.rules)),
        layers=tuple(layers),
        functions=tuple(each._replace(changes=(*each.changes, change)) for each in rules.functions),
        coherence=coherence,
        detuning={qubit: factor * hertz for qubit, hertz in rules.detuning.items()},
        zz={pair: factor * hertz for pair, hertz in rules.zz.items()},
        delay_hint=rules.delay_hint if factor else None,
    )


def is_dead(rule: Rule) -> bool:
    """Whether the rule is a device's way of saying that a gate does not work at all.

    Its error is worse than a random state, and has no powers that are not whole.
    """
    width = rule.error.num_qubits
    if rule.spread or rule.qubits is None or width > 2 or rule.error.transfer.trace() > 1.5:
        return False
    return bool(np.abs(rule.error.transfer[1:, 1:]).max() <= 1 / (4**width - 1) + 1e-9)


def without(rules: Rules, kinds: frozenset[str]) -> Rules:
    """The noise without some kinds. Rules stay, with no error, so that no gate lacks a match."""

    def of_rule(rule: Rule) -> Rule:
        if kind_of(rule) is None:
            return replace(rule, spares=rule.spares | kinds - {"detuning", "zz"})
        return (
            replace(rule, error=ErrorChannel(rule.error.num_qubits, []))
            if kind_of(rule) in kinds
            else rule
        )

    found = rules.copy(
        rules=list(map(of_rule, rules.rules)),
        functions=tuple(each._replace(spares=each.spares | kinds) for each in rules.functions),
    )
    if "two_qubit_gates" in kinds:
        found.layers = tuple(
            each._replace(error=ErrorChannel(len(each.qubits), [])) for each in rules.layers
        )
    if "readout" in kinds:
        found.readout, found.other_readout = {None: Readout()} if rules.readout else {}, {}
    if "relaxation" in kinds:
        found.coherence, found.delay_hint = {}, None
    if "detuning" in kinds:
        found.detuning = {}
    if "zz" in kinds:
        found.zz = {}
    if rules.waiting_kinds and not (found.waiting_kinds or found.rules or found.readout):
        # No noise at all is what was asked for, and no mismatch to warn of.
        found.readout = {None: Readout()}
    return found
