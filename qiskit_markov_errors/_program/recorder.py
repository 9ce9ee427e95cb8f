"""Building the timeline of a circuit while it is read."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from qiskit.circuit import BoxOp, Delay

from .._exceptions import InvalidArgumentError
from .._noise.rules import Qubits, Rules
from .emitter import Emitter
from .formulas import Formula, Logic
from .lengths import length_of
from .timeline import Slot, Timeline, ticks


class Contents(NamedTuple):
    """What the reader made of the instruction in a slot."""

    places: range
    """The places of its operations among the emitter's."""
    step: int
    index: int  # type: ignore[assignment]
    restarted: dict[int, bool]
    """As in ``Emitter``."""


class Recorder:
    """Gives each instruction a slot, after the emitter has taken it. If off, it does nothing."""

    def __init__(self, out: Emitter, rules: Rules, logic: Logic, width: int, is_on: bool) -> None:
        self.is_on = is_on
        self.whole = Timeline(tuple(range(width)))
        self.contents: dict[Slot, Contents] = {}
        self.unknown_lengths: set[str] = set()
        """The names of the instructions that were given no time because theirs is not known."""
        self.problem: InvalidArgumentError | None = None
        """Why the times would be wrong. It matters only if they are used."""
        self._out, self._rules, self._logic = out, rules, logic
        self._open = [self.whole]
        self._covered = 0
        self._ticks: dict[tuple[str, Qubits], int] = {}
        # No atom up to this one is still being measured.
        self._settled = 0

    def instruction(
        self, name: str | None, qubits: Qubits, writes: tuple[Hashable, ...] = ()
    ) -> None:
        """A gate, a measurement or a reset. Without a name, something that takes no time."""
        if self.is_on:
            self._add(Slot(qubits, 0 if name is None else self._length(name, qubits), writes))

    def _length(self, name: str, qubits: Qubits) -> int:
        if (name, qubits) not in self._ticks:
            seconds = self._rules.length_of(name, qubits)
            if seconds is None:
                self.unknown_lengths.add(name)
            self._ticks[name, qubits] = ticks(seconds or 0.0, self._rules.dt)
        return self._ticks[name, qubits]

    def delay(self, delay: Delay, qubits: Qubits) -> None:
        """A delay."""
        if self.is_on:
            self._add(self._with_length(Slot(qubits, 0, is_delay=True), delay))

    def _with_length(self, slot: Slot, operation: Delay | BoxOp) -> Slot:
        length = length_of(operation)
        try:
            if not length.is_known:
                raise InvalidArgumentError(
                    f"Instruction {self._out.index} ({operation.name}) has no fixed duration. "
                    "Assign its parameter first."
                )
            slot.length = ticks(length.seconds(self._rules.dt, slot.qubits[0]), self._rules.dt)
        except InvalidArgumentError as error:
            self.problem = self.problem or error
        slot.stretches = length.stretches
        return slot

    def _add(self, slot: Slot) -> None:
        out = self._out
        places, self._covered = range(self._covered, len(out.ops)), len(out.ops)
        slot.condition = out.condition
        self.contents[slot] = Contents(
            places, out.clock.reached(slot.qubits), out.index, out.restarted
        )
        out.restarted = {}
        self._open[-1].slots.append(slot)

    @contextmanager
    def box(self, box: BoxOp, qubits: Qubits) -> Iterator[None]:
        """Around the contents of a box."""
        with self.branching(qubits, []) as slot, self.branch(slot):
            if self.is_on and box.duration is not None and qubits:
                self._with_length(slot, box).is_timed = True
            yield

    @contextmanager
    def branching(self, qubits: Qubits, conditions: list[Formula]) -> Iterator[Slot]:
        """Around the branches of an ``if`` or a ``switch``. They wait for what they test."""
        slot = Slot(qubits, 0)
        if self.is_on:
            self._add(slot)
        yield slot
        if self.is_on:
            inside = [inner for block in slot.blocks for inner in block.slots]
            slot.writes = list({wire for inner in inside for wire in inner.writes})
            read = {wire for inner in inside for wire in inner.reads}
            slot.reads = [*read, *(("result", atom) for atom in self._unsettled(conditions))]

    def _unsettled(self, formulas: list[Formula]) -> set[int]:
        found, waiting = set[int](), list(formulas)
        while waiting:
            new = [atom for atom in waiting.pop() if atom > self._settled and atom not in found]
            found.update(new)
            waiting += [factor for atom in new for factor in self._logic.factors.get(atom, ())]
        return found

    @contextmanager
    def branch(self, slot: Slot) -> Iterator[None]:
        """Around one block of a slot, which runs under the emitter's present condition."""
        block = Timeline(slot.qubits, self._out.condition)
        slot.blocks = [*slot.blocks, block]
        self._open.append(block)
        try:
            yield
        finally:
            self._open.pop()

    @contextmanager
    def round(self, qubits: Qubits, entered: Formula) -> Iterator[None]:
        """Around a round of a loop that was entered under some condition.

        A round that may not run takes time only if it does, so every qubit waits for it. Inside a
        box or a branch, whose length is fixed, its qubits wait in its place.
        """
        condition = self._out.condition
        if not self.is_on or condition == entered:
            yield
            return
        is_outermost = len(self._open) == 1
        if is_outermost:
            qubits, self._settled = self.whole.qubits, self._logic.num_atoms
        with self.branching(qubits, [condition]) as slot, self.branch(slot):
            if is_outermost:
                slot.condition = self.whole.condition
            yield
