"""The error budget: which gates, qubits and readouts cause the error."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import overload

from .._methods.questions import Harm
from .._methods.single_errors.budget import any_of
from .tables import aligned, printable, shortened

_MEANINGS = {
    "failure": "the chance that this source alone gives a wrong measured answer",
    "state": (
        "the chance that this source alone changes the state (its infidelity), or flips a recorded "
        "bit"
    ),
    "any_fault": "the chance that this source alone errs at all",
}
_SIGNED_MEANINGS = {
    "failure": "how much this source alone raises the chance of a wrong answer",
    "fidelity": "how much this source alone lowers the fidelity",
    "observable": "how far this source alone shifts the value, and in which direction",
}


@dataclass(frozen=True)
class BudgetEntry:
    """One row of an :class:`ErrorBudget`: a source of error, or the sum of several.

    >>> from qiskit import QuantumCircuit
    >>> from qiskit_markov_errors import CircuitChain
    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.x(0)
    >>> entry = CircuitChain(circuit, {"X": 0.01, "Z": 0.02}).error_budget()[0]
    >>> entry.name, round(entry.probability, 9), round(entry.harm, 9), entry.harmless
    ('x', 0.03, 0.01, ('Z',))
    """

    name: str
    """A gate's name or label, ``"readout"``, ``"waiting"``, ``"zz"``, ``"idle"`` or ``"step"``."""
    qubits: tuple[int, ...]
    """Its qubits in the circuit."""
    index: int | None
    """Its place in ``circuit.data``, if it is one instruction."""
    probability: float
    """The probability that it errs. With ``of``, a coherent error counts by its infidelity."""
    harm: float
    """The error that it would cause if nothing else erred. With ``of`` it may be negative."""
    share: float
    """Its part of the sum of the sizes of ``harm`` over the single sources."""
    harmless: tuple[str, ...] = ()
    """The Pauli errors, as labels on ``qubits``, that do no harm there. Empty with ``of``."""


@dataclass(frozen=True, repr=False)
class ErrorBudget(Sequence[BudgetEntry]):
    """The sources of error in a circuit, the most harmful first. Print it for a table.

    :meth:`CircuitChain.error_budget` makes it. It is a sequence of :class:`BudgetEntry`.

    >>> from qiskit import QuantumCircuit
    >>> from qiskit_markov_errors import CircuitChain, NoiseSpec
    >>> bell = QuantumCircuit(2)
    >>> _ = bell.h(0), bell.cx(0, 1), bell.measure_all()
    >>> noise = NoiseSpec().add({"X": 0.05}, "h").add({"IX": 0.01}, "cx")
    >>> budget = CircuitChain(bell, noise).error_budget()
    >>> [(entry.name, entry.share) for entry in budget.by_gate()]
    [('cx', 1.0), ('h', 0.0)]
    """

    entries: tuple[BudgetEntry, ...]
    measure: str
    """What ``harm`` is about: ``"failure"``, ``"fidelity"``, ``"observable"``, ``"state"`` or
    ``"any_fault"``."""
    is_signed: bool = False
    """Whether each harm is a change of a quantity, so that the harms of a group add and may cancel.
    Otherwise each is a chance, and a group has the chance that any of its members does harm."""

    def __len__(self) -> int:
        return len(self.entries)

    @overload
    def __getitem__(self, place: int) -> BudgetEntry: ...

    @overload
    def __getitem__(self, place: slice) -> Sequence[BudgetEntry]: ...

    def __getitem__(self, place: int | slice) -> BudgetEntry | Sequence[BudgetEntry]:
        return self.entries[place]

    def by_gate(self) -> ErrorBudget:
        """The budget summed by gate name."""
        return self._summed(lambda entry: (entry.name, ()))

    def by_qubits(self) -> ErrorBudget:
        """The budget summed by qubit and by pair, with readouts, waiting and ZZ kept apart."""
        apart = ("readout", "waiting", "zz")
        return self._summed(
            lambda e: (e.name if e.name in apart else "gates", tuple(sorted(e.qubits)))
        )

    def _summed(self, key: Callable[[BudgetEntry], tuple[str, tuple[int, ...]]]) -> ErrorBudget:
        groups: dict[tuple[str, tuple[int, ...]], list[BudgetEntry]] = {}
        for entry in self.entries:
            groups.setdefault(key(entry), []).append(entry)
        together = math.fsum if self.is_signed else any_of
        sums = [
            BudgetEntry(
                *place,
                None,
                any_of(entry.probability for entry in group),
                together(entry.harm for entry in group),
                math.fsum(entry.share for entry in group),
            )
            for place, group in groups.items()
        ]
        sums.sort(key=lambda entry: -abs(entry.harm) if self.is_signed else -entry.share)
        return replace(self, entries=tuple(sums))

    def to_records(self) -> list[dict[str, str | int | float | tuple[int | str, ...] | None]]:
        """One dictionary for each entry, ready for ``pandas.DataFrame`` or ``json``."""
        return [asdict(entry) for entry in self.entries]

    def table(self, rows: int | None = 10) -> str:
        """The first ``rows`` entries as text, or all of them for ``None``."""
        cells: list[tuple[str, ...]] = [
            ("source", "qubits", "index", "errs", "harm", "share", "harmless")
        ]
        for entry in self.entries[:rows]:
            cells.append(
                (
                    printable(entry.name),
                    shortened(entry.qubits),
                    "" if entry.index is None else str(entry.index),
                    f"{entry.probability:.3e}",
                    f"{entry.harm:+.3e}" if self.is_signed else f"{entry.harm:.3e}",
                    f"{entry.share:.1%}",
                    shortened(entry.harmless),
                )
            )
        if not any(row[-1] for row in cells[1:]) and self.is_signed:
            cells = [row[:-1] for row in cells]
        lines = aligned(cells)
        if rest := self.entries[len(cells) - 1 :]:
            lines.append(f"and {len(rest)} more, with {sum(e.share for e in rest):.1%} of the harm")
        meaning = (_SIGNED_MEANINGS if self.is_signed else _MEANINGS)[self.measure]
        return "\n".join([*lines, f"harm: {meaning}"])

    def __repr__(self) -> str:
        return self.table()


def ranked(harms: Sequence[Harm], measure: str, is_signed: bool) -> ErrorBudget:
    """The budget of some sources of error."""
    total = math.fsum(abs(source.harm) for source in harms) or 1.0
    entries = [
        BudgetEntry(name, qubits, index, probability, harm, abs(harm) / total, harmless)
        for name, qubits, index, probability, harm, harmless in harms
    ]
    return ErrorBudget(
        tuple(sorted(entries, key=lambda entry: -abs(entry.harm))), measure, is_signed
    )
