"""Choosing the rules that apply to an instruction."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from .._exceptions import InvalidArgumentError
from . import channels
from .channels import Error
from .rules import Qubits, Rule, Rules, twirled


class Matcher:
    """Finds the errors of instructions, and remembers them so that equal errors are one object."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self._table: dict[tuple[Any, Qubits | None], list[Rule]] = {}
        self._timed: dict[int, list[Rule]] = {}
        for rule in rules.rules:
            if rule.kind == "gate" and rule.steps is None:
                self._table.setdefault((rule.key, rule.qubits), []).append(rule)
            elif rule.kind == "gate":
                for index in rule.steps or ():
                    self._timed.setdefault(index, []).append(rule)
        self._ambient = [rule for rule in rules.rules if rule.kind != "gate"]
        self.unitary_sizes = {len(r.unitary) for r in rules.rules if r.unitary is not None}
        self._local = any(rule.qubits is not None for rule in rules.rules)
        self._found: dict[Any, Error | None] = {}
        self._joined: dict[Any, Error] = {}
        self._numbers = {rule: number for number, rule in enumerate(rules.rules)}
        self._acting: set[Rule] = set()
        self._overruled: set[Rule] = set()

    def gate_error(
        self,
        name: str,
        qubits: Qubits,
        index: int | None = None,
        unitary_key: bytes | None = None,
        is_gate: bool = True,
    ) -> Error | None:
        """The error after an instruction. ``is_gate`` is false for a delay, measure or reset."""
        memo = (name, qubits if self._local else len(qubits), unitary_key, is_gate)
        timed = self._timed.get(index) if self._timed and index is not None else None
        if timed is None and memo in self._found:
            return self._found[memo]
        keys = [name, *([unitary_key] if unitary_key else []), *([None] if is_gate else [])]
        parts = self._most_specific(keys, name, qubits)
        for rule in timed or ():
            if rule.key in keys and rule.qubits in (None, qubits):
                parts += _placed(rule, name, qubits)
            elif rule.key in keys and rule.qubits and len(rule.qubits) == 1 and rule.spread:
                parts += [(rule.error, (i,)) for i, q in enumerate(qubits) if (q,) == rule.qubits]
        error = self.join(len(qubits), parts)
        if timed is None:
            self._found[memo] = error
        return error

    def _most_specific(
        self, keys: list[Any], name: str, qubits: Qubits
    ) -> list[tuple[Error, Qubits]]:
        """The errors under the first key that has any, each with its positions."""
        acting = next(filter(None, (self._matches(key, name, qubits) for key in keys)), [])
        self._acting.update(rule for rule, _ in acting)
        latest = max((self._numbers[rule] for rule, _ in acting), default=math.inf)
        for key, where in product(keys, [None, *((qubit,) for qubit in qubits), qubits]):
            for rule in self._table.get((key, where), ()):
                fits = rule.error.num_qubits in (1, len(qubits))
                if (
                    fits
                    and (rule.spread or where in (None, qubits))
                    and self._numbers[rule] > latest
                ):
                    self._overruled.add(rule)
        return [(rule.error, positions) for rule, positions in acting]

    def _matches(self, key: Any, name: str, qubits: Qubits) -> list[tuple[Rule, Qubits]]:
        def placed(where: Qubits | None) -> list[tuple[Rule, Qubits]]:
            rules = self._table.get((key, where), ())
            return [(rule, on) for rule in rules for _, on in _placed(rule, name, qubits)]

        if exact := placed(qubits):
            return exact
        own: list[tuple[Rule, Qubits]] = [
            (rule, (position,))
            for position, qubit in enumerate(qubits)
            for rule in self._table.get((key, (qubit,)), ())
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

    def join(self, num_qubits: int, parts: Sequence[tuple[Error, Qubits]]) -> Error | None:
        """Several errors in a row as one object."""
        if not parts:
            return None
        memo = (num_qubits, *parts)
        if memo not in self._joined:
            self._joined[memo] = Error.joined(num_qubits, parts)
        return self._joined[memo]

    @property
    def has_ambient(self) -> bool:
        """Whether some noise acts on qubits that no gate touches."""
        return bool(self._ambient)

    @property
    def strikes_bystanders(self) -> bool:
        """Whether a qubit may err although no instruction names it."""
        return self.has_ambient

    def ambient(
        self, index: int, busy: set[int], num_qubits: int
    ) -> Iterator[tuple[str, Error, Qubits]]:
        """The errors at the end of a step: those of idle qubits, and those of the step itself."""
        rules = [rule for rule in self._ambient if rule.covers(index)]
        own = {rule.qubits for rule in rules if rule.kind == "idle" and rule.steps is None}
        for rule in rules:
            if rule.qubits is not None:
                places = [rule.qubits] if max(rule.qubits) < num_qubits else []
            elif rule.error.num_qubits == 1:
                replaced = own if rule.kind == "idle" and rule.steps is None else set()
                places = [(q,) for q in range(num_qubits) if (q,) not in replaced]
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

    def delay_error(self, qubit: int, seconds: float) -> Error | None:
        """The relaxation during a delay."""
        coherence = self.rules.coherence.get(qubit)
        if coherence is None or not seconds:
            return None
        memo = ("delay", coherence, seconds)
        if memo not in self._found:
            error = Error.of(channels.relaxation(coherence.t1, coherence.t2, seconds, coherence[2]))
            self._found[memo] = twirled(error) if self.rules.twirl_all else error
        return self._found[memo]


def _placed(rule: Rule, name: str, qubits: Qubits) -> list[tuple[Error, Qubits]]:
    return place(rule.error, name, qubits, rule.spread)


def place(error: Error, name: str, qubits: Qubits, spread: bool) -> list[tuple[Error, Qubits]]:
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
