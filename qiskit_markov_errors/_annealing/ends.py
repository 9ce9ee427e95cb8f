"""What a rewriting must preserve at the two ends of a circuit, and where it may leave qubits."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from .._program.program import Program


@dataclass(frozen=True)
class Ends:
    """All that the search knows of what comes before a circuit and after it.

    By default it knows nothing, so it keeps the whole operator and counts every error. The blocks
    of control flow are always rewritten so. ``search/problem.py`` is the one place that reads this.
    """

    may_permute: bool = False
    """Whether the operator need only be the same up to a ``Permutation``."""
    measured: frozenset[int] = frozenset()
    """The qubits that are measured afterward, on whichever qubits they then are."""
    ideal: Program | None = None
    """The circuit with its initial state, if errors that leave its state alone are harmless."""
    only_outcomes: bool = False
    """Whether errors are harmless too if they only lead to outcomes that ``ideal`` can give."""


class Permutation(NamedTuple):
    """What started or ended on qubit q in the input now does so on ``starts[q]``, ``stops[q]``."""

    starts: list[int]
    stops: list[int]

    def embedded(self, qubits: list[int], num_qubits: int) -> Permutation:
        """The same on some qubits of a larger register."""
        whole = Permutation(list(range(num_qubits)), list(range(num_qubits)))
        for qubit, start, stop in zip(qubits, self.starts, self.stops):
            whole.starts[qubit], whole.stops[qubit] = qubits[start], qubits[stop]
        return whole
