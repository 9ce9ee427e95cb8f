"""Answers for Clifford gates, Pauli noise and a stabilizer start, at any width."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..._program.checks import passing_outcomes, restricts, share_selected
from ..answers import Answer, Interval, OutOfReachError, Overlap, bounded
from ..method import Method, Offer
from ..model import STRAY_TWIRL, Model, View, rounding_notes
from ..questions import (
    MAX_LISTED_BITS,
    AboutDistance,
    AboutRuns,
    Closeness,
    Expectations,
    Failure,
    FirstPassage,
    Listing,
    MeanScore,
    OneOutcome,
    Question,
    Selection,
)
from ..support import NOTHING_IS_WRONG, never_kept, overlap
from .chain import SyndromeChain, solver_for
from .expectation import pauli_values
from .recorded_bits import RecordedBits
from .returns import LogBounds

# Outcomes are solved one by one, so only this many are taken.
_MOST_SUPPORT_BITS = 6
_MOST_CORRECT = 1024


class Syndromes(Method):
    """An error matters only by the bits that it flips when it is pulled back to t = 0."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._log_success: dict[float, LogBounds] = {}

    def offer(self, question: Question[Any]) -> Offer[Any] | None:
        """The offer, or ``None`` if the method does not apply."""
        if isinstance(question, AboutDistance | FirstPassage):
            return self._about_distance(question)
        if isinstance(question, Expectations):
            return self._about_paulis(question)
        if isinstance(question, Failure) and len(question.correct or ()) > _MOST_CORRECT:
            return None
        if isinstance(question, AboutRuns):
            return self._about_outcomes(question)
        return None

    @cached_property
    def _chain(self) -> SyndromeChain:
        form = self.model.states.form
        assert form is not None
        return SyndromeChain(form.program, self.model.options.executor)

    def _about_distance(self, question: AboutDistance[Any] | FirstPassage) -> Offer[Any] | None:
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

    def _about_paulis(self, question: Expectations) -> Offer[np.ndarray] | None:
        view = self.model.states
        if question.kept.values or view.given is not self.model.program:
            return None
        if (notes := _notes(view, True)) is None:
            return None
        assert view.form is not None
        leftovers = view.form.leftovers
        return Offer(
            lambda _: Answer(pauli_values(question, self._chain, leftovers)[:, None]),
            approximations=view.state_notes + notes,
        )

    def _about_outcomes(self, question: AboutRuns[Any]) -> Offer[Any] | None:
        view, deferred = self.model.outcomes, self.model.deferred
        if view is None or deferred is None or (notes := _notes(view, True)) is None:
            return None
        assert view.form is not None
        measurements = view.program.measurements.values()
        if not view.form.measures_paulis or not all(its.is_classical for _, its in measurements):
            return None
        is_about_success = isinstance(question, Closeness) or (
            isinstance(question, Failure) and question.correct is None
        )
        if not deferred.holds_on_failure and not is_about_success:
            return None
        seconds = math.inf if self.model.reuses_few_qubits else 0.0
        return Offer(lambda _: self._outcomes(question), seconds, view.outcome_notes + notes)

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

    def _outcomes(self, question: AboutRuns[Any]) -> Answer[Any]:
        kept = question.kept
        # Dividing by the acceptance widens an interval.
        width = self.model.options.tolerance * (kept.acceptance.lower / 2 if kept.values else 1)
        if isinstance(question, Listing):
            return self._listing(question, width)
        if isinstance(question, OneOutcome):
            recorded = self._bits if question.clbits is None else self._bits_of(question.clbits)
            return kept.share(*_chances(recorded, [question.outcome], width).sum(axis=1))
        if isinstance(question, Closeness):
            return question.answer(self._overlap(kept, width))
        assert isinstance(question, Failure)
        if question.correct is None:
            return self._failure(kept, width)
        least, most = kept.share(*_chances(self._bits, question.correct, width).sum(axis=1)).value
        return bounded(1 - most, 1 - least)

    def _listing(self, question: Listing, width: float) -> Answer[np.ndarray]:
        kept, count = question.kept, len(question.clbits)
        clbits = (*question.clbits, *dict(kept.values))
        recorded, (_, wanted) = self._bits_of(clbits), kept.pattern(clbits)
        if recorded.is_plain and len(clbits) <= MAX_LISTED_BITS:
            lower = upper = recorded.distribution()[0][wanted : wanted + 2**count]
        elif kept.values and count <= _MOST_SUPPORT_BITS:
            lower, upper = _chances(recorded, range(wanted, wanted + 2**count), width)
        else:
            raise OutOfReachError
        gap = float((upper - lower).max()) / kept.acceptance.lower
        return Answer((lower + upper) / 2 / kept.acceptance.midpoint, gap + kept.doubt)

    def _failure(self, kept: Selection, width: float) -> Answer[Interval[float]]:
        recorded, pattern = self._bits, kept.pattern(self.model.program.outputs)
        if not restricts(recorded.checks, *pattern):
            return bounded(0, 0)._replace(caution=NOTHING_IS_WRONG)
        if width not in self._log_success:
            self._log_success[width] = recorded.log_success(width)
        lower, upper = self._log_success[width]
        if not kept.values:
            return bounded(0.0 - math.expm1(upper), 0.0 - math.expm1(lower))
        share = share_selected(recorded.checks, *pattern)
        if share in (0, 1) or recorded.is_even_on_success:
            least, most = kept.share(share * math.exp(lower), share * math.exp(upper)).value
        else:
            least, most = self._right_outcomes(kept, width).sum(axis=1)
        return bounded(1 - most, 1 - least)

    def _overlap(self, kept: Selection, width: float) -> Overlap:
        if self._bits.has_hidden_switches:
            raise OutOfReachError
        if not share_selected(self._bits.checks, *kept.pattern(self.model.program.outputs)):
            raise never_kept()
        if self._bits.is_even_on_success:
            lower, upper = failure = self._failure(kept, width).value
            return Overlap(failure, Interval(1 - upper, 1 - lower))
        lower_chances, upper_chances = self._right_outcomes(kept, width)
        ideal = np.full(len(lower_chances), 1 / len(lower_chances))
        return overlap(ideal, lower_chances, upper_chances)

    def _right_outcomes(self, kept: Selection, width: float) -> np.ndarray:
        """Lower and upper bounds on the chance of each right outcome, among the kept runs."""
        recorded, outputs = self._bits, self.model.program.outputs
        mask, wanted = kept.pattern(outputs)
        if len(outputs) - len(recorded.checks) <= _MOST_SUPPORT_BITS:
            right = passing_outcomes(recorded.checks, len(outputs))
            sides = _chances(recorded, [each for each in right if each & mask == wanted], width)
        elif len(outputs) <= MAX_LISTED_BITS and recorded.is_plain:
            chances, failing = recorded.distribution()
            sides = chances[~failing & (np.arange(len(chances)) & mask == wanted)][None]
        else:
            raise OutOfReachError
        return sides / np.array([[kept.acceptance.upper], [kept.acceptance.lower]])


def exact_view(model: Model) -> View | None:
    """The view whose Clifford form has exactly the model's outcomes, if there is one."""
    if (
        model.program.non_unitary_ops
        or model.deferred is None
        or not model.deferred.holds_on_failure
    ):
        return None
    view = model.outcomes
    if (
        view is None
        or view.form is None
        or _notes(view, True) != ()
        or not view.form.measures_paulis
    ):
        return None
    return view if all(its.is_classical for _, its in view.program.measurements.values()) else None


def _chances(recorded: RecordedBits, outcomes: Sequence[int], width: float) -> np.ndarray:
    """Lower and upper bounds on the chance of each outcome, whose sums are ``width`` apart."""
    if recorded.has_hidden_switches:
        raise OutOfReachError
    logs = [recorded.log_outcome(outcome, width / len(outcomes)) for outcome in outcomes]
    return np.exp(logs).reshape(-1, 2).T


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
