"""The error budget: which gates, qubits and readouts cause the error."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, overload

import numpy as np

from .._algebra import matrices
from .._methods.single_errors.sites import Site
from .._noise.channels import PauliChannel, log_complement
from .._program.program import Program

_MEANINGS = {
    "failure": "gives a wrong measured answer",
    "state": "changes the state (its infidelity), or flips a recorded bit",
    "any_fault": "errs at all",
}


@dataclass(frozen=True)
class BudgetEntry:
    """One source of error, or the sum of several."""

    name: str
    """The name or label of the gate, ``"readout"``, ``"idle"`` or ``"step"``."""
    qubits: tuple[int, ...]
    """Its qubits in the circuit."""
    index: int | None
    """Its place in ``circuit.data``, if it is one instruction."""
    probability: float
    """The probability that it errs."""
    harm: float
    """The error that it would cause if nothing else erred."""
    share: float
    """Its part of the sum of ``harm`` over the single sources."""
    harmless: tuple[str, ...] = ()
    """The Pauli errors, as labels on ``qubits``, that do no harm there."""


@dataclass(frozen=True, repr=False)
class ErrorBudget(Sequence[BudgetEntry]):
    """The sources of error in a circuit, the most harmful first. Print it for a table."""

    entries: tuple[BudgetEntry, ...]
    measure: str
    """What ``harm`` means: ``"failure"``, ``"state"`` or ``"any_fault"``."""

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
        """The budget summed by qubit and by pair, with the readouts kept apart."""
        return self._summed(
            lambda e: ("readout" if e.name == "readout" else "gates", tuple(sorted(e.qubits)))
        )

    def _summed(self, key: Callable[[BudgetEntry], tuple[str, tuple[int, ...]]]) -> ErrorBudget:
        groups: dict[tuple[str, tuple[int, ...]], list[BudgetEntry]] = {}
        for entry in self.entries:
            groups.setdefault(key(entry), []).append(entry)
        sums = [
            BudgetEntry(
                *place,
                None,
                _any_of(entry.probability for entry in group),
                _any_of(entry.harm for entry in group),
                math.fsum(entry.share for entry in group),
            )
            for place, group in groups.items()
        ]
        return ErrorBudget(tuple(sorted(sums, key=lambda entry: -entry.share)), self.measure)

    def to_records(self) -> list[dict[str, Any]]:
        """One dictionary for each entry, ready for ``pandas.DataFrame`` or ``json``."""
        return [asdict(entry) for entry in self.entries]

    def table(self, rows: int | None = 10) -> str:
        """The first ``rows`` entries as text, or all of them for ``None``."""
        cells = [("source", "qubits", "index", "errs", "harm", "share", "harmless")]
        for entry in self.entries[:rows]:
            cells.append(
                (
                    entry.name if entry.name.isprintable() else repr(entry.name),
                    _shortened([str(qubit) for qubit in entry.qubits]),
                    "" if entry.index is None else str(entry.index),
                    f"{entry.probability:.3e}",
                    f"{entry.harm:.3e}",
                    f"{entry.share:.1%}",
                    _shortened(entry.harmless),
                )
            )
        widths = [max(map(len, column)) for column in zip(*cells)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
        if rest := self.entries[len(cells) - 1 :]:
            lines.append(f"and {len(rest)} more, with {sum(e.share for e in rest):.1%} of the harm")
        return "\n".join(
            [*lines, f"harm: the chance that this source alone {_MEANINGS[self.measure]}"]
        )

    def __repr__(self) -> str:
        return self.table()


def _shortened(items: Sequence[str]) -> str:
    return ",".join([*items[:7], "..."] if len(items) > 7 else items)


def _any_of(probabilities: Iterable[float]) -> float:
    return 0.0 - math.expm1(sum(map(log_complement, probabilities)))


def _ranked(entries: list[BudgetEntry], measure: str) -> ErrorBudget:
    total = math.fsum(entry.harm for entry in entries) or 1.0
    shared = [replace(entry, share=entry.harm / total) for entry in entries]
    return ErrorBudget(tuple(sorted(shared, key=lambda entry: -entry.harm)), measure)


def error_budget(
    program: Program, sites: list[Site], readout_harms: list[float], measure: str
) -> ErrorBudget:
    """Gather the sites by instruction, and add the readouts."""
    groups: dict[tuple[Any, ...], list[Site]] = {}
    for site in sites:
        groups.setdefault(
            (site.op.name, site.origin.qubits, site.op.index, site.op.time), []
        ).append(site)
    entries = []
    for (name, qubits, index, _), group in groups.items():
        hidden = measure == "failure" and group[0].op.after_measurement
        harms = [np.nan_to_num(np.sin(site.angles) ** 2, nan=1.0) * (not hidden) for site in group]
        entries.append(
            BudgetEntry(
                name,
                tuple(program.active[qubit] for qubit in qubits),
                index,
                _any_of(site.probabilities.sum() for site in group),
                _any_of(site.probabilities @ harm for site, harm in zip(group, harms)),
                0.0,
                tuple(sorted({label for pair in zip(group, harms) for label in _harmless(*pair)})),
            )
        )
    for measurement, harm in zip(program.measurements, readout_harms):
        if any(measurement.flips):
            qubits = (program.active[measurement.qubit],)
            chance = harm or measurement.flips.mean
            entries.append(BudgetEntry("readout", qubits, measurement.index, chance, harm, 0.0))
    return _ranked(entries, measure)


def _harmless(site: Site, harms: np.ndarray) -> list[str]:
    qubits, channel, positions = site.origin
    if not isinstance(channel, PauliChannel):
        return []
    codes = np.zeros((int((harms == 0).sum()), len(qubits)), dtype=np.uint8)
    codes[:, list(positions)] = channel.codes[harms == 0]
    return [matrices.pauli_label(row) for row in codes]
