"""Clifford gates and Pauli errors from any state: a walk on the Paulis at t = 0.

The faulty state is always U_t P |Ψ₀⟩ for a Pauli P, so its distance from U_t |ψ₀⟩ depends on P
alone. That is 4ⁿ numbers and no state vectors.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._algebra import bits
from ..._parallel import tracked
from ..._program.program import Program
from ..._program.pullback import Sweep
from ..answers import Answer, Partial, Passage
from ..distances import Distance, angles, exceeds
from ..method import Method, Offer
from ..model import rounding_notes
from ..questions import AboutDistance, FirstPassage, Question
from ..syndromes.chain import error_walk
from ..syndromes.walk import Walk, convolve
from ..syndromes.walsh import transform
from ..work import spend

MAX_QUBITS = 12
# An overlap holds an infidelity to about 1e-16, so smaller ones than this need the states.
_SMALL_INFIDELITY = 1e-6


def fits(program: Program) -> bool:
    """Whether the method applies."""
    if program.num_qubits > MAX_QUBITS or program.has_resets:
        return False
    return program.has_pauli_noise and program.has_clifford_gates


class PauliOrbit(Method):
    """Keeps a probability for each Pauli at t = 0."""

    _orbit: _Orbit | None = None

    def offer(self, question: Question[Any]) -> Offer[Any] | None:
        """The offer, or ``None`` if the method does not apply."""
        if not isinstance(question, AboutDistance | FirstPassage):
            return None
        view = self.model.states
        if not question.distance.is_builtin or not fits(view.program):
            return None

        def answer(goal: float) -> Answer[Any]:
            spend(seconds, "The walk on the Paulis")
            orbit = self._orbit = self._orbit or _Orbit(view.program)
            if isinstance(question, FirstPassage):
                return orbit.passage(question).answer(question.last)
            return question.collect(orbit.partials(question.times, question.distance), goal)

        rounding = rounding_notes(view.program.clifford_deviation, question.threshold)
        seconds = len(view.program.ops) * 4**view.program.num_qubits * 1e-8
        return Offer(answer, seconds, view.state_notes + rounding)


class _Orbit:
    """The walk, and the angle from the ideal state at each of its positions."""

    def __init__(self, program: Program) -> None:
        width, walks = program.num_qubits, []
        for sites, ops, rows in Sweep(program, []).batches():
            vectors = rows.paulis[:, :1] << np.uint64(width) | rows.paulis[:, 1:]
            walks.append(error_walk(sites, ops, vectors).pruned())
        walk = Walk.joined(walks)
        self._walk, rank = walk.compressed
        self._times = program.times[walk.sites]
        paulis = np.zeros(1, dtype=np.int64)
        for axis in range(rank):
            basis = walk.vectors[np.argmax(self._walk.vectors[:, 0] == 1 << axis)]
            paulis = np.concatenate([paulis, paulis ^ bits.to_int(basis)])
        ideal, faulty = program.start_vectors()
        every = np.arange(2**width)
        overlaps = np.abs(transform(ideal.conj()[every[:, None] ^ every] * faulty)).ravel()[paulis]
        self._angles = np.arccos(np.minimum(overlaps, 1.0))
        for place in np.flatnonzero(1 - overlaps**2 < _SMALL_INFIDELITY):
            x, z = divmod(int(paulis[place]), 2**width)
            signs = 1.0 - 2.0 * (np.bitwise_count(every & z) & 1)
            self._angles[place] = angles(ideal, (signs * faulty)[every ^ x])

    def _run(self, last: int, keep: np.ndarray | None) -> Iterator[np.ndarray]:
        chances = np.zeros(len(self._angles))
        chances[0] = 1.0
        starts = np.searchsorted(self._times, np.arange(last + 2))
        for time in tracked(range(last + 1), "Pauli errors"):
            for move in range(starts[time], starts[time + 1]):
                chances = convolve(chances, *self._walk.move(move))
            yield chances
            chances = chances if keep is None else chances * keep

    def partials(self, times: np.ndarray, distance: Distance) -> Iterator[Partial]:
        """The distribution of D at each time."""
        wanted, values = set(times.tolist()), distance.of_angles(self._angles)
        for time, chances in enumerate(self._run(max(wanted, default=0), None)):
            if time in wanted:
                yield Partial(values, chances)

    def passage(self, question: FirstPassage) -> Passage:
        """First passage."""
        bad = exceeds(question.distance.of_angles(self._angles), question.threshold).astype(float)
        hits = [row @ bad for row in self._run(question.last, 1 - bad)]
        return Passage(np.array(hits), np.zeros(question.last + 1))
