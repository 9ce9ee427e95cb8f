"""Answers for Clifford gates, Pauli noise and a stabilizer start, at any width."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..._program.checks import passing_outcomes
from ..answers import Answer, Interval, OutOfReachError, Overlap, bounded, overlap
from ..method import Method, Offer
from ..model import STRAY_TWIRL, View, rounding_notes
from ..questions import (
    MAX_LISTED_BITS,
    AboutDistance,
    Closeness,
    Expectations,
    Failure,
    FirstPassage,
    Listing,
    MeanScore,
    OneOutcome,
    Question,
)
from .chain import SyndromeChain, solver_for
from .expectation import pauli_values
from .recorded_bits import RecordedBits

_MOST_SUPPORT_BITS = 6


class Syndromes(Method):
    """An error matters only by the bits that it flips when it is pulled back to t = 0."""

    def offer(self, question: Question[Any]) -> Offer | None:
        """The offer, or ``None`` if the method does not apply."""
        if isinstance(question, AboutDistance | FirstPassage):
            return self._about_distance(question)
        if isinstance(question, Expectations):
            return self._about_paulis(question)
        if isinstance(question, Failure | Closeness | Listing | OneOutcome):
            return self._about_outcomes(question)
        return None

    @cached_property
    def _chain(self) -> SyndromeChain:
        form = self.model.states.form
        assert form is not None
        return SyndromeChain(form.program, self.model.options.executor)

    def _about_distance(self, question: AboutDistance[Any] | FirstPassage) -> Offer | None:
        view, tolerance = self.model.states, self.model.options.tolerance
        if not question.distance.is_builtin:
            return None
        is_linear = isinstance(question, MeanScore) and question.is_linear
        notes = _notes(view, is_linear, question.threshold)
        if notes is None:
            return None

        def answer(goal: float) -> Answer[Any]:
            if isinstance(question, FirstPassage):
                return self._chain.passage(tolerance).answer(question.last)
            largest = question.distance.largest
            return question.collect(self._chain.partials(question.times, largest, tolerance), goal)

        return Offer(answer, approximations=view.state_notes + notes)

    def _about_paulis(self, question: Expectations) -> Offer | None:
        view = self.model.states
        if view.given is not self.model.program or (notes := _notes(view, True)) is None:
            return None
        assert view.form is not None
        leftovers = view.form.leftovers
        return Offer(
            lambda _: Answer(pauli_values(question.paulis, self._chain, leftovers)[:, None]),
            approximations=view.state_notes + notes,
        )

    def _about_outcomes(self, question: Question[Any]) -> Offer | None:
        view, deferred = self.model.outcomes, self.model.deferred
        if view is None or deferred is None or (notes := _notes(view, True)) is None:
            return None
        assert view.form is not None
        measurements = view.program.measurements.values()
        if not view.form.measures_paulis or not all(its.is_classical for _, its in measurements):
            return None
        if not deferred.holds_on_failure and not isinstance(question, Failure | Closeness):
            return None
        return Offer(lambda _: self._outcomes(question), approximations=view.outcome_notes + notes)

    def _bits_of(self, clbits: tuple[int, ...]) -> RecordedBits:
        view = self.model.outcomes
        assert view is not None and view.form is not None
        program = view.form.program
        outputs = [program.outputs[clbit] for clbit in clbits]
        solver = solver_for(program, self.model.options.executor)
        return RecordedBits(program, view.results, outputs, solver)

    @cached_property
    def _bits(self) -> RecordedBits:
        return self._bits_of(tuple(self.model.program.outputs))

    @cached_property
    def _failure(self) -> Answer[Interval[float]]:
        lower, upper = self._bits.log_success(self.model.options.tolerance)
        return bounded(0.0 - math.expm1(upper), 0.0 - math.expm1(lower))

    def _outcomes(self, question: Question[Any]) -> Answer[Any]:
        if isinstance(question, Failure):
            return self._failure
        if isinstance(question, Listing):
            recorded = self._bits_of(question.clbits)
            if not recorded.is_plain:
                raise OutOfReachError
            return Answer(recorded.distribution()[0])
        if self._bits.has_hidden_switches:
            raise OutOfReachError
        if isinstance(question, OneOutcome):
            logs = self._bits.log_outcome(question.outcome, self.model.options.tolerance)
            return bounded(*np.exp(logs))
        return self._closeness()

    def _closeness(self) -> Answer[Overlap]:
        recorded, num_bits = self._bits, len(self.model.program.outputs)
        if recorded.is_even_on_success:
            lower, upper = failure = self._failure.value
            return Overlap(failure, Interval(1 - upper, 1 - lower)).answer()
        num_free = num_bits - len(recorded.checks)
        if num_free <= _MOST_SUPPORT_BITS:
            share = self.model.options.tolerance / 2**num_free
            right = passing_outcomes(recorded.checks, num_bits)
            sides = np.exp([recorded.log_outcome(outcome, share) for outcome in right]).T
            return overlap(np.full(len(right), 0.5**num_free), *sides)
        if num_bits > MAX_LISTED_BITS or not recorded.is_plain:
            raise OutOfReachError
        chances, failing = recorded.distribution()
        return overlap(~failing * 0.5**num_free, chances, chances)


def _notes(view: View, is_linear: bool, threshold: float = 1.0) -> tuple[str, ...] | None:
    """What the chain approximates beside relaxation, or ``None`` if it does not apply.

    To a question that ``is_linear`` in the state, errors need only be Paulis on average.
    """
    form = view.form
    if form is None:
        return None
    rounding = rounding_notes(form.deviation, threshold)
    if form.program.has_pauli_noise:
        return rounding
    if is_linear and view.program.has_pauli_noise and form.keeps_channels:
        return rounding
    return (*rounding, STRAY_TWIRL) if view.has_stray_twirl else None
