"""The figures of a noise that a fit varies, and the variables behind each."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from .._exceptions import InvalidArgumentError
from .._methods.contraction import pieces
from .._methods.contraction.pieces import MAX_TRANSFER_QUBITS, Piece
from .._noise import names
from .._noise.channels import ErrorChannel, Factor
from .._noise.combining import kind_of
from .._noise.rules import Coherence, Qubits, Readout, Rule, Rules
from .._noise.waiting import WaitingError
from .._program.formulas import Formula
from .._program.program import Op, Program
from . import varied
from .varied import LARGEST_LOG, ScaledError

_GATE_KINDS = ("one_qubit_gates", "two_qubit_gates")


@dataclass(eq=False)
class Figure:
    """One number that the user is told, such as the error of a pair's gates."""

    kind: str
    qubits: Qubits | None
    name: str
    value: Callable[[np.ndarray], float]
    """From the values of all variables."""
    variables: tuple[int, ...] = ()
    """Those that it depends on. It has none if no run involves it."""


@dataclass(eq=False)
class _Strengths:
    """Errors that share one variable: those of one rule, or of all gates on some qubits."""

    kind: str
    qubits: Qubits | None
    members: dict[ErrorChannel, tuple[str, int]] = field(default_factory=dict)
    """Each with its gate's name, and the number of qubits on which it acts side by side."""
    uses: Counter[ErrorChannel] = field(default_factory=Counter)


class Variables:
    """Gives out a variable for each figure that the runs involve, as their pieces are made."""

    def __init__(self, start: Rules, kinds: frozenset[str]) -> None:
        self._kinds = kinds
        self._groups: dict[Hashable, _Strengths] = {}
        self._group_of: dict[ErrorChannel, _Strengths] = {}
        rules = [self._own(part) for rule in start.rules for part in _by_kind(rule, kinds)]
        layers = [
            layer._replace(
                error=self._member(layer, "two_qubit_gates", layer.qubits, layer.error, "layer")
            )
            for layer in start.layers
        ]
        self.rules = start.copy(rules=rules, layers=tuple(layers))
        """The start, with an error object of its own for each rule that is varied."""
        self._numbers: dict[Hashable, int] = {}
        self._scaled: dict[ErrorChannel, list[tuple[ScaledError, Qubits]]] = {}
        self.upper: list[float] = []
        """The largest value of each variable. That of a frequency is infinite."""
        self.units: dict[Hashable, float] = {}
        """For each frequency, the hertz that turn the phase by 1 in the longest run."""
        self.ranges: dict[Hashable, float] = {}
        """For each frequency, the hertz that turn it by π between the two closest runs."""
        self.readout_pairs: list[tuple[int, int]] = []

    def _own(self, rule: Rule) -> Rule:
        kind = kind_of(rule) or next((each for each in _GATE_KINDS if each not in rule.spares), "")
        if kind not in self._kinds:
            return rule
        error, qubits = rule.error, rule.qubits and tuple(sorted(rule.qubits))
        key: Hashable = (kind, qubits, rule.on, rule.kind, rule.steps)
        if qubits is None:
            # One call of add() makes a rule for each gate, with equal errors.
            key = (key, error.transfer.round(14).tobytes() if error.num_qubits <= 2 else error)
        width = (
            2
            if kind == "two_qubit_gates" and rule.spread and (qubits is None or len(qubits) > 1)
            else 1
        )
        copies = width if error.num_qubits == 1 and rule.on is None else 1
        return replace(rule, error=self._member(key, kind, qubits, error, rule.title or "", copies))

    def _member(
        self,
        key: Hashable,
        kind: str,
        qubits: Qubits | None,
        error: ErrorChannel,
        name: str,
        copies: int = 1,
    ) -> ErrorChannel:
        if kind not in self._kinds or not error.factors:
            return error
        own = ErrorChannel(error.num_qubits, error.factors, error.source)
        group = self._group_of[own] = self._groups.setdefault(key, _Strengths(kind, qubits))
        group.members[own] = (name, copies)
        return own

    def _number(self, key: Hashable, upper: float) -> int:
        if key not in self._numbers:
            self._numbers[key] = len(self.upper)
            self.upper.append(upper)
        return self._numbers[key]

    def frequencies(self) -> dict[int, float]:
        """The variables that are frequencies, each with how far from 0 the runs can tell it."""
        return {
            self._numbers[key]: self.ranges[key] / unit
            for key, unit in self.units.items()
            if key in self._numbers
        }

    def measure_times(self, programs: list[Program]) -> None:
        """Choose the unit of each frequency. This comes before any pieces are made."""
        totals: dict[Hashable, set[float]] = defaultdict(set)
        for program in programs if self._kinds & {"detuning", "zz"} else ():
            seconds: dict[Hashable, float] = defaultdict(float)
            for error, _ in (leaf for op in program.ops for leaf in _leaves(op.error, op.qubits)):
                if isinstance(error, WaitingError) and error.cause.kind != "relaxation":
                    seconds[error.cause[:2]] += error.cause.seconds
            for key, time in seconds.items():
                totals[key].add(round(time, 13))
        for key, times in totals.items():
            if max(times):
                self.units[key] = 1 / (2 * math.pi * max(times))
                self.ranges[key] = 1 / (2 * np.diff(sorted({0.0, *times})).min())

    def pieces(self, program: Program) -> list[Piece]:
        """The pieces of a program, with variables where its noise is varied."""
        return [piece for op in program.ops for piece in self._of_op(op, program.active)]

    def _of_op(self, op: Op, active: list[int]) -> Iterator[Piece]:
        if op.measurement is not None:
            yield from self._of_error(op.measurement.error, op.qubits, op.condition)
            yield self._of_measurement(op, active[op.qubits[0]])
        elif op.error is None:
            yield from pieces.of_ops([op])
        else:
            if op.action:
                yield from pieces.of_ops([op._replace(error=None)])
            yield from self._of_error(op.error, op.qubits, op.condition)

    def _of_error(
        self, whole: ErrorChannel | None, where: Qubits, condition: Formula
    ) -> Iterator[Piece]:
        for error, qubits in _leaves(whole, where):
            if error in self._group_of:
                group = self._group_of[error]
                group.uses[error] += 1
                for content, on in self._scaled_parts(error):
                    yield Piece(
                        content, tuple([qubits[p] for p in on]), condition, (self._numbers[group],)
                    )
            elif isinstance(error, WaitingError) and error.cause.kind in self._kinds:
                yield self._of_waiting(error, qubits, condition)
            elif error.factors:
                yield from pieces.of_ops([Op(None, qubits, error, 0, None, "", condition)])

    def _scaled_parts(self, error: ErrorChannel) -> list[tuple[ScaledError, Qubits]]:
        """An error as one varied piece, or if it is wide as one for each of its channels."""
        if error in self._scaled:
            return self._scaled[error]
        group = self._group_of[error]
        number = self._number(group, LARGEST_LOG)
        for member, (name, _) in group.members.items():
            parts = [(list(member.factors), tuple(range(member.num_qubits)))]
            if member.num_qubits > 2:
                parts = [([Factor(each, tuple(range(len(on))))], on) for each, on in member.factors]
            if max(len(on) for _, on in parts) > MAX_TRANSFER_QUBITS:
                raise InvalidArgumentError(
                    f"The noise of {name!r} has a channel on more than {MAX_TRANSFER_QUBITS} "
                    f"qubits, which cannot be fitted. Leave {group.kind!r} out of vary."
                )
            self._scaled[member] = [(ScaledError(each, len(on), number), on) for each, on in parts]
            most = min(content.most for content, _ in self._scaled[member])
            self.upper[number] = min(self.upper[number], math.log(most))
        return self._scaled[error]

    def _of_waiting(self, error: WaitingError, qubits: Qubits, condition: Formula) -> Piece:
        (kind, where, seconds), rules = error.cause, self.rules
        is_twirled = kind in rules.twirled_kinds
        if kind == "relaxation":
            t1, t2 = (self._number((name, where[0]), LARGEST_LOG) for name in ("T1", "T2"))
            relaxation = varied.ScaledRelaxation(
                rules.coherence[where[0]], seconds, (t1, t2), is_twirled
            )
            return Piece(relaxation, qubits, condition, (t1, t2))
        hertz = rules.detuning[where[0]] if kind == "detuning" else rules.zz[where[0], where[1]]
        number, unit = (
            self._number((kind, where), math.inf),
            self.units.setdefault((kind, where), 1.0),
        )
        self.ranges.setdefault((kind, where), 0.0)
        phase = varied.ShiftedPhase(hertz, unit, seconds, len(where), number, is_twirled)
        return Piece(phase, qubits, condition, (number,))

    def _of_measurement(self, op: Op, qubit: int) -> Piece:
        assert op.measurement is not None
        measurement = op.measurement._replace(error=None)
        if "readout" not in self._kinds or not any(measurement.readout):
            return Piece(measurement, op.qubits, op.condition)
        tables = self.rules.readout_tables()
        places = (
            (name, where)
            for name in (*names.variants(op.name), "measure")
            for where in (qubit, None)
        )
        place = next((name, where) for name, where in places if where in tables.get(name, ()))
        # A bit that is misread more often than not would be a better one upside down.
        upper = max(0.0, math.log(0.5 / max(measurement.readout)))
        up, down = (self._number((place, side), upper) for side in (0, 1))
        if (up, down) not in self.readout_pairs:
            self.readout_pairs.append((up, down))
        return Piece(
            varied.ScaledReadout(measurement, (up, down)), op.qubits, op.condition, (up, down)
        )

    def _known(self, *keys: Hashable) -> tuple[int, ...]:
        return tuple(self._numbers[key] for key in keys if key in self._numbers)

    def _at(self, point: np.ndarray, *keys: Hashable) -> np.ndarray:
        return np.array(
            [point[self._numbers[key]] if key in self._numbers else 0.0 for key in keys]
        )

    def _error_at(self, error: ErrorChannel, point: np.ndarray) -> ErrorChannel:
        log = self._at(point, self._group_of.get(error))[0]
        if not log:
            return error
        parts = [(content.error(math.exp(log)), on) for content, on in self._scaled[error]]
        return ErrorChannel(error.num_qubits, ErrorChannel.joined(error.num_qubits, parts).factors)

    def _readout_at(self, name: str, qubit: int | None, point: np.ndarray) -> Readout:
        logs = self._at(point, ((name, qubit), 0), ((name, qubit), 1))
        return varied.scaled_readout(self.rules.readout_tables()[name][qubit], logs)

    def _coherence_at(self, qubit: int, point: np.ndarray) -> Coherence:
        return varied.scaled_coherence(
            self.rules.coherence[qubit], self._at(point, ("T1", qubit), ("T2", qubit))
        )

    def _hertz_at(self, kind: str, qubits: Qubits, start: float, point: np.ndarray) -> float:
        return start + self.units.get((kind, qubits), 0.0) * float(
            self._at(point, (kind, qubits))[0]
        )

    def rules_at(self, point: np.ndarray) -> Rules:
        """The noise at some values of the variables."""
        start = self.rules
        readouts = {
            name: {qubit: self._readout_at(name, qubit, point) for qubit in table}
            for name, table in start.readout_tables().items()
        }
        return start.copy(
            rules=[replace(rule, error=self._error_at(rule.error, point)) for rule in start.rules],
            layers=tuple(
                each._replace(error=self._error_at(each.error, point)) for each in start.layers
            ),
            readout=readouts.pop("measure"),
            other_readout=readouts,
            coherence={qubit: self._coherence_at(qubit, point) for qubit in start.coherence},
            detuning={
                q: self._hertz_at("detuning", (q,), hz, point) for q, hz in start.detuning.items()
            },
            zz={pair: self._hertz_at("zz", pair, hz, point) for pair, hz in start.zz.items()},
        )

    def figures(self) -> Iterator[Figure]:
        """Every figure of the kinds that are varied, also those that no run involves."""
        for group in self._groups.values():
            yield self._of_group(group)
        for name, table in self.rules.readout_tables().items() if "readout" in self._kinds else ():
            for qubit in (qubit for qubit, flips in table.items() if any(flips)):
                yield Figure(
                    "readout",
                    None if qubit is None else (qubit,),
                    name,
                    partial(lambda n, q, point: self._readout_at(n, q, point).mean, name, qubit),
                    self._known(((name, qubit), 0), ((name, qubit), 1)),
                )
        for qubit, times in self.rules.coherence.items() if "relaxation" in self._kinds else ():
            for place, name in enumerate(("T1", "T2")):
                if math.isfinite(times[place]):
                    value = partial(
                        lambda q, i, point: self._coherence_at(q, point)[i], qubit, place
                    )
                    yield Figure("relaxation", (qubit,), name, value, self._known((name, qubit)))
        frequencies = [
            ("detuning", (qubit,), hertz) for qubit, hertz in self.rules.detuning.items()
        ]
        for kind, qubits, hertz in [
            *frequencies,
            *(("zz", *each) for each in self.rules.zz.items()),
        ]:
            if kind in self._kinds:
                value = partial(self._hertz_at, kind, qubits, hertz)
                yield Figure(kind, qubits, "", value, self._known((kind, qubits)))

    def _of_group(self, group: _Strengths) -> Figure:
        """The figure is that of the error that the runs have most, and else of a device's sx."""
        error = max(
            group.members, key=lambda each: (group.uses[each], group.members[each][0] == "sx")
        )
        name, copies = group.members[error]

        def average_infidelity(point: np.ndarray) -> float:
            process = -math.expm1(
                copies * math.log1p(-min(self._error_at(error, point).chance, 1 - 1e-16))
            )
            return process / (1 + 0.5 ** (copies * error.num_qubits))

        return Figure(group.kind, group.qubits, name, average_infidelity, self._known(group))


def _by_kind(rule: Rule, kinds: frozenset[str]) -> list[Rule]:
    """A rule that meets gates of both kinds becomes one for each."""
    if (
        kind_of(rule) is not None
        or not rule.spares.isdisjoint(_GATE_KINDS)
        or kinds.isdisjoint(_GATE_KINDS)
    ):
        return [rule]
    return [replace(rule, spares=rule.spares | {kind}) for kind in reversed(_GATE_KINDS)]


def _leaves(error: ErrorChannel | None, qubits: Qubits) -> Iterator[tuple[ErrorChannel, Qubits]]:
    """The errors of single rules and waits that an error was joined from."""
    if error is not None and not error.parts:
        yield error, qubits
    for part, positions in error.parts if error else ():
        yield from _leaves(part, tuple([qubits[position] for position in positions]))
