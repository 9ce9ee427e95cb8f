"""Clifford gates and Pauli errors from any state: a walk on the Paulis at t = 0.

The faulty state is always U_t P |Ψ₀⟩ for a Pauli P, so its distance from U_t |ψ₀⟩ depends on P
alone. That is 4ⁿ numbers and no state vectors.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._parallel import tracked
from ..._program.program import Program
from ..answers import Partial, Passage
from ..distances import Distance, exceeds
from ..states.ensembles import angles_from_fidelities
from ..syndromes.chain import Sweep, error_walk
from ..syndromes.walk import Walk, convolve
from ..syndromes.walsh import transform

MAX_QUBITS = 12


def fits(program: Program) -> bool:
    """Whether this route applies."""
    small = program.num_qubits <= MAX_QUBITS
    return small and program.has_pauli_noise and program.has_clifford_gates


class PauliOrbit:
    """The walk, and the distance at each of its positions."""

    def __init__(self, program: Program, distance: Distance) -> None:
        width = program.num_qubits
        walk = Walk.joined(
            [
                error_walk(sites, ops, rows.paulis[:, :1] << np.uint64(width) | rows.paulis[:, 1:])
                for sites, ops, rows in Sweep(program, []).batches()
            ]
        )
        self._walk, rank = walk.compressed
        self._times = program.times[walk.sites]
        paulis = np.zeros(1, dtype=np.int64)
        for axis in range(rank):
            basis = walk.vectors[np.argmax(self._walk.vectors[:, 0] == 1 << axis), 0]
            paulis = np.concatenate([paulis, paulis ^ int(basis)])
        ideal, faulty = program.start_vectors()
        every = np.arange(2**width)
        fidelities = (
            np.abs(transform(ideal.conj()[every[:, None] ^ every] * faulty)).ravel()[paulis] ** 2
        )
        self._distances = distance.of_angles(angles_from_fidelities(fidelities, 1 - fidelities))

    def _run(self, last: int, keep: np.ndarray | None) -> Iterator[np.ndarray]:
        chances = np.zeros(len(self._distances))
        chances[0] = 1.0
        starts = np.searchsorted(self._times, np.arange(last + 2))
        for time in tracked(range(last + 1), "Pauli errors"):
            for move in range(starts[time], starts[time + 1]):
                chances = convolve(chances, *self._walk.move(move))
            yield chances
            chances = chances if keep is None else chances * keep

    def partials(self, times: np.ndarray) -> Iterator[Partial]:
        """The distribution of D at each time."""
        wanted = set(times.tolist())
        for time, chances in enumerate(self._run(max(wanted, default=0), None)):
            if time in wanted:
                yield Partial(self._distances, chances)

    def passage(self, last: int, delta: float) -> Passage:
        """First passage."""
        bad = exceeds(self._distances, delta).astype(float)
        return Passage(
            np.array([row @ bad for row in self._run(last, 1 - bad)]), np.zeros(last + 1)
        )
