"""Choosing the engine for questions about measured bits and observables."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from .._algebra import matrices
from .._exceptions import ChainTooLargeError, InvalidArgumentError
from .._methods.answers import GaveUpError
from .._methods.single_errors import sites as single_errors
from .._methods.states import enumeration
from .._methods.states.ensembles import Ensemble
from .._methods.syndromes import expectation as observables
from .._methods.syndromes.recorded_bits import (
    MAX_LISTED_BITS,
    RecordedBits,
    basis_records,
    with_readout,
)
from .._noise.channels import log_complement
from .._program.program import Program
from . import budget, density
from .analysis import Analysis
from .results import Interval

# Up to this width the exact density matrix is quick enough to prefer to a twirl of the frames.
_QUICK_DENSITY_QUBITS = 10
# An ideal probability below this is the rounding of an impossible outcome.
_IMPOSSIBLE = 1e-12


class OutcomeRoutes:
    """Answers to within ``width``. Bit j of a record is the program's measurement j."""

    def __init__(self, analysis: Analysis, width: float) -> None:
        self._analysis = analysis
        self._program = analysis.program
        self._width = width

    def _use_syndromes(self) -> bool:
        """Whether to take the syndrome chain, which is announced here if it is approximate."""
        analysis = self._analysis
        if analysis.has_pauli_channels:
            return True
        quick = density.fits(self._program) and self._program.num_qubits <= _QUICK_DENSITY_QUBITS
        if analysis.may_twirl_frames and (analysis.twirls_frames or not quick):
            analysis.twirled_syndromes()
            return True
        return False

    @property
    def _has_checks(self) -> bool:
        form = self._analysis.form
        classical = all(measurement.is_classical for measurement in self._program.measurements)
        return form is not None and form.measures_paulis and classical

    @cached_property
    def _bits(self) -> RecordedBits:
        return RecordedBits(self._analysis.syndromes)

    @property
    def can_fail(self) -> bool:
        """Whether this is a Clifford circuit with outcomes that the ideal one never gives."""
        return self._has_checks and bool(self._bits.checks)

    def _clifford_bits(self) -> RecordedBits | None:
        if not self._program.measurements:
            raise InvalidArgumentError(
                "The circuit measures nothing. Add measurements, for example with measure_all(), "
                "or ask for error_probability."
            )
        return self._bits if self._has_checks and self._use_syndromes() else None

    def _measured(self, program: Program, ensemble: Ensemble) -> np.ndarray:
        chances = ensemble.probabilities @ np.abs(ensemble.states) ** 2
        records = basis_records(program.num_qubits, [m.qubit for m in program.measurements])
        return np.bincount(records, chances, 2 ** len(program.measurements))

    def _general_distribution(self, may_lose: float) -> tuple[np.ndarray, float]:
        """The probabilities of all records, and how much they leave unassigned."""
        program, lost = self._program.until_measured(), 0.0
        if density.fits(program):
            chances = self._density_distribution
        elif enumeration.fits(program):
            ensemble = enumeration.final_ensemble(program, may_lose)
            chances, lost = self._measured(program, ensemble), ensemble.lost
        else:
            raise GaveUpError
        return with_readout(chances, [m.flips for m in program.measurements]), lost

    @cached_property
    def _density_distribution(self) -> np.ndarray:
        return density.measured_distribution(self._program.until_measured())

    @cached_property
    def _impossible(self) -> np.ndarray:
        state = self._program.start_vectors()[0]
        for op in self._program.ops:
            state = matrices.apply(op.action.matrix, state, op.qubits) if op.action else state
        return self._measured(self._program, Ensemble(state[None], np.ones(1))) < _IMPOSSIBLE

    def failure_test(self) -> Callable[[int], bool]:
        """A function that tells whether the ideal circuit never gives a record."""
        if self._has_checks:
            return lambda record: not all(check.passes(record) for check in self._bits.checks)
        if not enumeration.fits(self._program):
            raise self._too_large("outcomes")
        return self._impossible.__getitem__

    def failure(self, strict: bool) -> Interval:
        """Bounds on the probability of a record that the ideal circuit never gives."""
        if recorded := self._clifford_bits():
            lower, upper = recorded.log_success(self._width)
            return Interval(0.0 - math.expm1(upper), 0.0 - math.expm1(lower))
        program, most = self._program.until_measured(), 1.0
        if program.faulty_start is None and not program.is_state_dependent:
            readouts = sum(log_complement(max(m.flips)) for m in program.measurements)
            most = 0.0 - math.expm1(readouts - program.fault_weights()[-1])
        with suppress(GaveUpError):
            chances, lost = self._general_distribution(self._width if strict else most)
            impossible = self._impossible
            least = min(float(chances[impossible].sum()), most)
            return Interval(least, min(least + lost * bool(impossible.any()), most))
        return Interval(0.0, most)

    def distribution(self) -> np.ndarray:
        """The probability of every record."""
        count = len(self._program.measurements)
        if count > MAX_LISTED_BITS:
            raise ChainTooLargeError(
                f"Listing the outcomes of {count} measured bits is past the limit of "
                f"{MAX_LISTED_BITS}. Use outcome_probability(bits) or failure_bounds()."
            )
        if recorded := self._clifford_bits():
            return recorded.distribution()
        try:
            return self._general_distribution(self._width / 2)[0]
        except GaveUpError:
            raise self._too_large("outcomes") from None

    def outcome(self, record: int) -> float:
        """The probability of one record."""
        recorded = self._clifford_bits()
        if recorded is None:
            return float(self.distribution()[record])
        bounds = recorded.log_outcome(record, self._width)
        if bounds.gap > self._width:
            raise self._too_large("outcomes")
        return (math.exp(bounds.lower) + math.exp(bounds.upper)) / 2

    def expectation(self, given: Any) -> float:
        """The noisy value of an observable at the end of the circuit."""
        program, form = self._program, self._analysis.form
        observable = observables.on_active_qubits(given, program)
        if form is not None and self._use_syndromes():
            return observables.clifford_expectation(
                observable, self._analysis.syndromes, form.frames
            )
        if density.fits(program):
            return density.expectation(program, observable)
        if enumeration.fits(program):
            with suppress(GaveUpError):
                may_lose = self._width / 2 / (np.abs(observable.coeffs).sum() or 1.0)
                return _mean_value(observable, enumeration.final_ensemble(program, may_lose))
        raise self._too_large("expectation value")

    def _too_large(self, what: str) -> ChainTooLargeError:
        return ChainTooLargeError(
            f"The {what} of this circuit on {self._program.num_qubits} active qubits cannot be had "
            f"within the tolerance; any circuit works up to {density.MAX_QUBITS}. failure_bounds() "
            "and error_bounds() give proven intervals, and NoiseSpec.twirled() makes the noise of "
            "a Clifford circuit tractable."
        )

    def error_budget(self) -> budget.ErrorBudget:
        """The sources of error, ranked by what each does alone."""
        analysis, program = self._analysis, self._program
        if not analysis.starts_clean:
            raise InvalidArgumentError(
                "An error budget needs noise that does not depend on the state, and a faulty_state "
                "that is the initial state up to a Pauli."
            )
        harms = [measurement.flips.mean for measurement in program.measurements]
        if analysis.form is None or not self.can_fail:
            blind = any(np.isnan(site.angles).any() for site in analysis.sites)
            return budget.error_budget(
                program, analysis.sites, harms, "any_fault" if blind else "state"
            )
        checks = self._bits.checks
        harms = [harm * any(c.members >> bit & 1 for c in checks) for bit, harm in enumerate(harms)]
        for check in checks:
            if check.members.bit_count() == 1:
                harms[check.own_bit] = program.measurements[check.own_bit].flips[check.parity]
        sites = single_errors.clifford_sites(analysis.form, [check.mask for check in checks])
        return budget.error_budget(program, sites, harms, "failure")


def _mean_value(observable: SparsePauliOp, ensemble: Ensemble) -> float:
    images = (observable.to_matrix(sparse=True) @ ensemble.states.T).T
    return float(ensemble.probabilities @ (ensemble.states.conj() * images).sum(axis=1).real)
