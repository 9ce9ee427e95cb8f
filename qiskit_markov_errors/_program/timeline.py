"""When each instruction runs, and when each qubit waits. The analysis and the optimiser share it.

Without control flow, the times are those of Qiskit's ALAP and ASAP schedulers. A box or a branch is
one slot for all of its qubits, as long as its longest block, and has a timeline of its own inside.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .._noise.rules import Qubits
from .formulas import TRUE, Formula

# Times are whole numbers, so that equal sums of lengths are equal.
TICKS_PER_SECOND = 10**24
# A wait shorter than this is what rounding lengths to ticks has left.
SHORTEST_WAIT = 10**10


def ticks(seconds: float, dt: float | None) -> int:
    """A length, as the same number of ticks for each dt if it is a multiple of that."""
    if dt and abs(seconds / dt - round(seconds / dt)) < 1e-6:
        return round(seconds / dt) * round(dt * TICKS_PER_SECOND)
    return round(seconds * TICKS_PER_SECOND)


@dataclass(slots=True, eq=False)
class Slot:
    """The time that one instruction takes on its qubits."""

    qubits: Qubits
    length: int
    writes: Sequence[Hashable] = ()
    """Classical things that it changes. It follows the last slot that changed any of them."""
    reads: Sequence[Hashable] = ()
    """Classical things that it needs. Several slots may read one thing at the same time."""
    is_delay: bool = False
    condition: Formula = TRUE
    """It runs only if this holds. In the other runs of its block, its qubits wait."""
    blocks: Sequence[Timeline] = ()
    """For a box or a branch, its contents."""
    is_timed: bool = False
    """Whether it is a box whose length the user has given."""
    stretches: dict[Hashable, float] | None = None
    """The multiples of stretches that its length is still short of."""
    start: int = 0

    @property
    def stop(self) -> int:
        """When it ends."""
        return self.start + self.length


@dataclass(eq=False)
class Timeline:
    """Slots in the order of the circuit, which run if a condition holds."""

    qubits: Qubits
    condition: Formula = TRUE
    slots: list[Slot] = field(default_factory=list)

    def predecessors(self) -> list[list[int]]:
        """For each slot, the places of those that must end before it starts."""
        last: dict[Hashable, int] = {}
        found = []
        for place, slot in enumerate(self.slots):
            wires = (*slot.qubits, *slot.writes)
            found.append([last[wire] for wire in (*wires, *slot.reads) if wire in last])
            for wire in wires:
                last[wire] = place
        return found

    def every_slot(self) -> Iterator[Slot]:
        """The slots in order, each followed by those inside it."""
        for slot in self.slots:
            yield slot
            for block in slot.blocks:
                yield from block.every_slot()


class Wait(NamedTuple):
    """A time in which a qubit has nothing to do, in the runs in which a condition holds."""

    qubit: int
    start: int
    stop: int
    condition: Formula
    slot: Slot | None
    """The delay that it is, or else the slot that the qubit waits for; ``None`` at the end."""
    is_delay: bool
    is_written: bool
    """Whether the circuit says so: in a delay, or inside a box with a length."""


def schedule(block: Timeline, is_late: bool) -> int:
    """Start each slot as late or as soon as possible, and return the length of the whole."""
    length = _soonest(block)
    _place(block, 0, length, is_late)
    return length


def _soonest(block: Timeline) -> int:
    """Start each slot as soon as possible after the start of its own block."""
    slots = block.slots
    for slot, earlier in zip(slots, block.predecessors()):
        if slot.blocks:
            slot.length = max(slot.length, *map(_soonest, slot.blocks))
        slot.start = max([slots[place].stop for place in earlier], default=0)
    return max([slot.stop for slot in slots], default=0)


def _place(block: Timeline, start: int, stop: int, is_late: bool) -> None:
    slots = block.slots
    if is_late:
        deadlines = [stop] * len(slots)
        for place, earlier in reversed(list(enumerate(block.predecessors()))):
            latest = slots[place].start = deadlines[place] - slots[place].length
            for other in earlier:
                deadlines[other] = min(deadlines[other], latest)
    for slot in slots:
        slot.start += 0 if is_late else start
        for inner in slot.blocks:
            _place(inner, slot.start, slot.stop, is_late)


def waits(block: Timeline, start: int, stop: int, is_timed: bool = False) -> Iterator[Wait]:
    """Every wait in a block that has been scheduled from ``start`` to ``stop``."""
    free = dict.fromkeys(block.qubits, start)
    for slot in block.slots:
        skipped = block.condition ^ slot.condition
        for qubit in slot.qubits:
            if slot.start - free[qubit] >= SHORTEST_WAIT:
                yield Wait(qubit, free[qubit], slot.start, block.condition, slot, False, is_timed)
            free[qubit] = slot.stop
            if slot.is_delay and slot.length >= SHORTEST_WAIT:
                yield Wait(qubit, slot.start, slot.stop, slot.condition, slot, True, True)
            if skipped and slot.length >= SHORTEST_WAIT:
                yield Wait(qubit, slot.start, slot.stop, skipped, slot, False, is_timed)
        for inner in slot.blocks:
            yield from waits(inner, slot.start, slot.stop, is_timed or slot.is_timed)
    for qubit, since in free.items():
        if stop - since >= SHORTEST_WAIT:
            yield Wait(qubit, since, stop, block.condition, None, False, is_timed)
