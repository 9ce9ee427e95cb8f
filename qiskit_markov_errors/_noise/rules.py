"""The table of noise rules, and the choice of the rules that apply to an instruction."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np

from .._algebra import matrices
from .._exceptions import InvalidArgumentError
from . import channels
from .channels import Error, Factor

Qubits = tuple[int, ...]


class Step(NamedTuple):
    """What a noise function is told about the gate or delay that its error follows."""

    index: int  # type: ignore[assignment]
    """The number of steps before this one, so the step leads from t = index to index + 1."""
    operation: Any
    """The Qiskit operation."""
    qubits: tuple[int, ...]
    """The indices of its qubits in the circuit."""


class Readout(NamedTuple):
    """P[recorded 1 | true 0] and P[recorded 0 | true 1]."""

    zero_as_one: float = 0.0
    one_as_zero: float = 0.0

    @property
    def mean(self) -> float:
        """The error of a bit that is as often 0 as 1."""
        return (self.zero_as_one + self.one_as_zero) / 2


class Coherence(NamedTuple):
    """A qubit's T1 and T2 in seconds, and the population that it relaxes to."""

    t1: float
    t2: float
    excited: float = 0.0


@dataclass(frozen=True, eq=False)
class Rule:
    """An error and the places where it acts.

    A ``"gate"`` rule matches ``name``, or else any gate that does what ``unitary`` does, or else
    every gate. A narrower error goes on each qubit of the gate if ``spread``, and otherwise on
    its first qubits, as in Aer.
    """

    error: Error
    kind: Literal["gate", "idle", "step"] = "gate"
    name: str | None = None
    unitary: np.ndarray | None = None
    qubits: Qubits | None = None
    steps: frozenset[int] | None = None
    spread: bool = True

    @cached_property
    def key(self) -> str | bytes | None:
        """What the rule is filed under."""
        return self.name if self.unitary is None else matrices.phase_free_key(self.unitary)

    def covers(self, index: int | None) -> bool:
        """Whether the rule acts in the step with this index."""
        return self.steps is None or index in self.steps


@dataclass(eq=False)
class Rules:
    """Everything that a ``NoiseSpec`` holds."""

    rules: list[Rule] = field(default_factory=list)
    readout: dict[int | None, Readout] = field(default_factory=dict)
    coherence: dict[int, Coherence] = field(default_factory=dict)
    dt: float | None = None
    # Also twirl the errors that no rule holds: those of delays and of the function.
    twirl_all: bool = False
    function: Callable[..., Any] | None = None
    state_dependent: bool = False
    # On a device a label changes nothing. In Aer it hides the gate's name.
    ignore_labels: bool = False
    # Aer runs a gate with open controls as the closed one between noisy X gates.
    from_aer: bool = False
    target: Any = None

    def copy(self, **changes: Any) -> Rules:
        """A copy that can be added to."""
        return replace(replace(self, rules=list(self.rules), readout=dict(self.readout)), **changes)

    def twirled(self) -> Rules:
        """A copy in which every error is replaced by its Pauli twirl."""
        rules = [replace(rule, error=twirled(rule.error)) for rule in self.rules]
        return self.copy(rules=rules, twirl_all=True)

    def key_of(self, name: str, label: str | None, params: Sequence[Any]) -> str:
        """The name under which an instruction's rules are filed."""
        if label is not None and not self.ignore_labels:
            return label
        return str(params[0]) if name == "pauli" else name

    def readout_of(self, qubit: int) -> Readout:
        """The readout error of a qubit."""
        return self.readout.get(qubit) or self.readout.get(None) or Readout()

    @property
    def names(self) -> set[str]:
        """The gate names and labels that have a rule."""
        return {rule.name for rule in self.rules if rule.name is not None}


def twirled(error: Error) -> Error:
    """The Pauli twirl of an error, worked out when it is first used."""
    return Error(error.num_qubits, partial(_twirled_factors, error))


def _twirled_factors(error: Error) -> list[Factor]:
    return [Factor(*factor) for factor in error.paulis]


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
        parts = next(filter(None, (self._parts(key, name, qubits) for key in keys)), [])
        for rule in timed or ():
            if rule.key in keys and rule.qubits in (None, qubits):
                parts += _placed(rule, name, qubits)
            elif rule.key in keys and rule.qubits and len(rule.qubits) == 1 and rule.spread:
                parts += [(rule.error, (i,)) for i, q in enumerate(qubits) if (q,) == rule.qubits]
        error = self.join(len(qubits), parts)
        if timed is None:
            self._found[memo] = error
        return error

    def _parts(self, key: Any, name: str, qubits: Qubits) -> list[tuple[Error, Qubits]]:
        exact = self._table.get((key, qubits))
        if exact:
            return [part for rule in exact for part in _placed(rule, name, qubits)]
        own = [
            (rule.error, (position,))
            for position, qubit in enumerate(qubits)
            for rule in self._table.get((key, (qubit,)), ())
            if rule.spread
        ]
        taken = {positions for _, positions in own}
        general = [
            p for rule in self._table.get((key, None), ()) for p in _placed(rule, name, qubits)
        ]
        return [part for part in general if part[1] not in taken] + own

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

    def delay_error(self, qubit: int, duration: float, unit: str) -> Error | None:
        """The relaxation during a delay."""
        coherence = self.rules.coherence.get(qubit)
        if coherence is None or not duration:
            return None
        memo = ("delay", coherence, duration, unit)
        if memo not in self._found:
            scale = {"dt": self.rules.dt, "s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
            unit_seconds = scale.get(unit)
            if unit_seconds is None:
                raise InvalidArgumentError(
                    f"A delay on qubit {qubit} is in the unit {unit!r}, whose length the noise "
                    "does not give. Write the delay in seconds."
                )
            seconds = duration * unit_seconds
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
