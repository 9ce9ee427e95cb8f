"""The exact survival of each sequence of a qiskit-experiments run."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from .. import _private_api
from .._chains import density
from .._chains.analysis import Analysis
from .._chains.outcome_routes import OutcomeRoutes
from .._exceptions import InvalidArgumentError
from .._methods.syndromes.recorded_bits import with_readout
from .._noise.mismatch import warn_on_mismatch
from .._noise.rules import Rules
from .._noise.spec import as_rules
from .._parallel import tracked
from .._program.program import Program
from .._program.reader import Reader


@dataclass(frozen=True, eq=False)
class SequenceSurvivals:
    """One entry for each circuit of a benchmarking experiment, in its order."""

    lengths: np.ndarray
    """The number of random Cliffords."""
    interleaved: np.ndarray
    """Whether the circuit has the interleaved gate."""
    survival: np.ndarray
    """The exact probability of recording all zeros."""

    def by_length(self, interleaved: bool = False) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The distinct lengths, with the mean and standard deviation of their sequences."""
        chosen = self.interleaved == interleaved
        lengths = np.unique(self.lengths[chosen])
        groups = [self.survival[chosen & (self.lengths == length)] for length in lengths]
        return lengths, np.array([g.mean() for g in groups]), np.array([g.std() for g in groups])

    def __repr__(self) -> str:
        rows = [
            f"{length:>8}  {mean:.6f}  {spread:.2e}{'  interleaved' * kind}"
            for kind in (False, True)
            for length, mean, spread in zip(*self.by_length(kind))
        ]
        return "\n".join(["  length  survival  spread", *rows])


def sequence_survivals(experiment: Any, noise: Any) -> SequenceSurvivals:
    """The exact survival of each sequence, and so the spread between sequences that a fit hides.

    Args:
        experiment: A ``StandardRB`` or ``InterleavedRB`` of qiskit-experiments, with its backend
            and a seed, or its circuits transpiled to native gates.
        noise: As for :class:`CircuitChain`. Relaxation is exact here, not twirled.
    """
    circuits = (
        _private_api.transpiled_circuits(experiment)
        if hasattr(experiment, "circuits")
        else experiment
    )
    circuits = list(circuits) if isinstance(circuits, Iterable) else []
    if not circuits or not all(
        isinstance(c, QuantumCircuit) and "xval" in c.metadata for c in circuits
    ):
        raise InvalidArgumentError(
            "Expected a StandardRB or an InterleavedRB, or its circuits with the length in "
            "metadata['xval']."
        )
    rules = as_rules(noise)
    readers = [Reader(rules) for _ in circuits]
    pairs = tracked(list(zip(readers, circuits)), "Sequences")
    survival = [_survival(circuit, reader.read(circuit), rules) for reader, circuit in pairs]
    # A short sequence may well have no noisy gate, so the whole experiment is judged.
    seen = set().union(*(reader.seen for reader in readers))
    warn_on_mismatch(rules, seen, any(reader.noisy for reader in readers))
    return SequenceSurvivals(
        np.array([circuit.metadata["xval"] for circuit in circuits]),
        np.array([bool(circuit.metadata.get("interleaved")) for circuit in circuits]),
        np.array(survival),
    )


def _survival(circuit: QuantumCircuit, program: Program, rules: Rules) -> float:
    if program.non_unitary_places() and program.measurements and density.fits(program):
        chances = density.measured_distribution(program.until_measured())
        return with_readout(chances, [m.flips for m in program.measurements])[0]
    return OutcomeRoutes(Analysis(circuit, rules, twirl=False, read=program), 0.0).outcome(0)
