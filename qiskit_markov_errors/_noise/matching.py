"""Choosing the rules that apply to an instruction."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import product
from typing import Any, NamedTuple

from .._exceptions import InvalidArgumentError
from .channels import ErrorChannel
from .rules import Qubits, Rule, Rules, instruction_kind

PlacedErrors = list[tuple[ErrorChannel, Qubits]]
"""Errors in a row, each with its positions among the qubits of an instruction."""


class Key(NamedTuple):
    """All that the rules for an instruction may be filed under."""

    label: str
    """Its label, or its name if it has none or labels are ignored."""
    name: str | None = None
    """Its name, if that differs."""
    unitary: bytes | None = None
    is_gate: bool = True

    def in_order(self, by_name: bool) -> list[Any]:
        """The keys of the rules that match, the most specific first."""
        first = self.name if by_name and self.name else self.label
        return [first, *([self.unitary] if self.unitary else []), *([None] if self.is_gate else [])]


class Matcher:
    """Finds the errors of instructions, and remembers them so that equal errors are one object."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self._table: dict[tuple[int, Any, Qubits | None], list[Rule]] = {}
        self._timed: dict[int, list[Rule]] = {}
        self._on_neighbours: dict[Any, list[Rule]] = {}
        for rule in rules.rules:
            if rule.on is not None:
                self._on_neighbours.setdefault(rule.key, []).append(rule)
            elif rule.kind == "gate" and rule.steps is None:
                self._table.setdefault((rule.addend, rule.key, rule.qubits), []).append(rule)
            elif rule.kind == "gate":
                for index in rule.steps or ():
                    self._timed.setdefault(index, []).append(rule)
        self._ambient = [rule for rule in rules.rules if rule.kind != "gate"]
        self._addends = range(rules.num_addends)
        self._by_name = {rule.addend for rule in rules.rules if rule.by_name}
        self.unitary_sizes = {len(r.unitary) for r in rules.rules if r.unitary is not None}
        self._local = any(rule.qubits is not None for rule in rules.rules)
        self._found: dict[Any, ErrorChannel | None] = {}
        self._joined: dict[Any, ErrorChannel] = {}
        self._numbers = {rule: number for number, rule in enumerate(rules.rules)}
        self._acting: set[Rule] = set()
        self._overruled: set[Rule] = set()

    def gate_error(
        self,
        keys: Sequence[Key],
        qubits: Qubits,
        index: int | None = None,
        of_functions: Mapping[int, ErrorChannel] | None = None,
    ) -> ErrorChannel | None:
        """The error of an instruction in a step. Each addend takes the first key that it knows.

        ``of_functions`` has the errors that functions gave, by their addend.
        """
        memo = (*keys, qubits if self._local else len(qubits))
        timed = self._timed.get(index) if self._timed and index is not None else None
        is_plain = timed is None and not of_functions
        if is_plain and memo in self._found:
            return self._found[memo]
        parts: PlacedErrors = []
        for addend in self._addends:
            order = [each for key in keys for each in key.in_order(addend in self._by_name)]
            matches = self._most_specific(addend, order, keys[0].label, qubits)
            for rule in timed or ():
                if rule.addend == addend and rule.key in order:
                    matches += _timed_matches(rule, keys[0].label, qubits)
            kind = instruction_kind(None if keys[0].is_gate else keys[-1].label, len(qubits))
            parts += [
                (_nothing(len(on)) if kind in rule.spares else rule.error, on)
                for rule, on in matches
            ]
            if of_functions and addend in of_functions:
                parts.append((of_functions[addend], tuple(range(len(qubits)))))
        error = self.join(len(qubits), parts)
        if is_plain:
            self._found[memo] = error
        return error

    def on_neighbours(self, keys: Sequence[Key], qubits: Qubits, index: int | None) -> PlacedErrors:
        """The errors that an instruction causes on given qubits, with those qubits."""
        if not self._on_neighbours:
            return []
        names = {each for key in keys for each in key.in_order(False) + key.in_order(True)}
        rules = [rule for name in names for rule in self._on_neighbours.get(name, ())]
        kind, parts = instruction_kind(None if keys[0].is_gate else keys[-1].label, len(qubits)), []
        for rule in sorted(rules, key=self._numbers.__getitem__):
            by_name = rule.addend in self._by_name
            is_named = any(rule.key in key.in_order(by_name) for key in keys)
            is_here = rule.qubits in (None, qubits, *((qubit,) for qubit in qubits if rule.spread))
            if is_named and is_here and rule.covers(index) and kind not in rule.spares:
                assert rule.on is not None
                places = [(q,) for q in rule.on] if rule.error.num_qubits == 1 else [rule.on]
                parts += [(rule.error, on) for on in places]
        return parts

    def _most_specific(
        self, addend: int, keys: list[Any], name: str, qubits: Qubits
    ) -> list[tuple[Rule, Qubits]]:
        """The rules under the first key that has any, each with the positions of its error."""
        acting = next(filter(None, (self._matches(addend, key, name, qubits) for key in keys)), [])
        self._acting.update(rule for rule, _ in acting)
        latest = max((self._numbers[rule] for rule, _ in acting), default=math.inf)
        for key, where in product(keys, [None, *((qubit,) for qubit in qubits), qubits]):
            for rule in self._table.get((addend, key, where), ()):
                fits = rule.error.num_qubits in (1, len(qubits))
                if (
                    fits
                    and (rule.spread or where in (None, qubits))
                    and self._numbers[rule] > latest
                ):
                    self._overruled.add(rule)
        return acting

    def _matches(
        self, addend: int, key: Any, name: str, qubits: Qubits
    ) -> list[tuple[Rule, Qubits]]:
        def placed(where: Qubits | None) -> list[tuple[Rule, Qubits]]:
            rules = self._table.get((addend, key, where), ())
            return [(rule, on) for rule in rules for _, on in _placed(rule, name, qubits)]

        if exact := placed(qubits):
            return exact
        own: list[tuple[Rule, Qubits]] = [
            (rule, (position,))
            for position, qubit in enumerate(qubits)
            for rule in self._table.get((addend, key, (qubit,)), ())
            if rule.spread
        ]
        taken = {positions for _, positions in own}
        return [match for match in placed(None) if match[1] not in taken] + own

    @property
    def hidden_rules(self) -> list[Rule]:
        """The rules that have only ever lost to more specific rules that were there before them.

        Whoever adds the specific rule later means to replace the general one.
        """
        return sorted(self._overruled - self._acting, key=self._numbers.__getitem__)

    def join(
        self, num_qubits: int, parts: Sequence[tuple[ErrorChannel, Qubits]]
    ) -> ErrorChannel | None:
        """Several errors in a row as one object."""
        if not parts:
            return None
        memo = (num_qubits, *parts)
        if memo not in self._joined:
            self._joined[memo] = ErrorChannel.joined(num_qubits, parts)
        return self._joined[memo]

    @property
    def has_ambient(self) -> bool:
        """Whether some noise acts on qubits that no gate touches."""
        return bool(self._ambient)

    @property
    def strikes_bystanders(self) -> bool:
        """Whether a qubit may err although no instruction names it."""
        return self.has_ambient or bool(self._on_neighbours)

    def ambient(
        self, index: int, busy: set[int], num_qubits: int
    ) -> Iterator[tuple[str, ErrorChannel, Qubits]]:
        """The errors at the end of a step: those of idle qubits, and those of the step itself."""
        rules = [rule for rule in self._ambient if rule.covers(index)]
        own = {(r.addend, r.qubits) for r in rules if r.kind == "idle" and r.steps is None}
        for rule in rules:
            if rule.qubits is not None:
                places = [rule.qubits] if max(rule.qubits) < num_qubits else []
            elif rule.error.num_qubits == 1:
                replaced = own if rule.kind == "idle" and rule.steps is None else set()
                places = [(q,) for q in range(num_qubits) if (rule.addend, (q,)) not in replaced]
            elif rule.error.num_qubits == num_qubits:
                places = [tuple(range(num_qubits))]
            else:
                raise InvalidArgumentError(
                    f"The error after each step acts on {rule.error.num_qubits} qubits and the "
                    f"circuit has {num_qubits}. Say which qubits it acts on, with qubits=."
                )
            for qubits in places:
                if rule.kind == "step" or busy.isdisjoint(qubits):
                    yield rule.kind, rule.error, qubits


@cache
def _nothing(num_qubits: int) -> ErrorChannel:
    return ErrorChannel(num_qubits, [])


def _timed_matches(rule: Rule, name: str, qubits: Qubits) -> list[tuple[Rule, Qubits]]:
    if rule.qubits in (None, qubits):
        return [(rule, on) for _, on in _placed(rule, name, qubits)]
    return [
        (rule, (i,)) for i, qubit in enumerate(qubits) if (qubit,) == rule.qubits and rule.spread
    ]


def _placed(rule: Rule, name: str, qubits: Qubits) -> list[tuple[ErrorChannel, Qubits]]:
    return place(rule.error, name, qubits, rule.spread)


def place(
    error: ErrorChannel, name: str, qubits: Qubits, spread: bool
) -> list[tuple[ErrorChannel, Qubits]]:
    """The positions, among a gate's qubits, on which an error acts."""
    width = error.num_qubits
    if width == 1 and spread:
        return [(error, (position,)) for position in range(len(qubits))]
    if width == len(qubits) or (width < len(qubits) and not spread):
        return [(error, tuple(range(width)))]
    raise InvalidArgumentError(
        f"An error on {width} qubits cannot follow {name!r} on qubits {list(qubits)}. Name the "
        "gates that it belongs to, as in NoiseSpec().add(error, 'cx'), or use add_after_step."
    )
