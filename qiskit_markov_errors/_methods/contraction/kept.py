"""The questions about outcomes, for the runs that one selection keeps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from ..._program.checks import Check, passing_outcomes, restricts
from ..answers import Answer, Interval, Overlap, bounded
from ..method import Offer
from ..model import Model, rounding_notes
from ..questions import MAX_LISTED_BITS, Closeness, Failure, Listing, OneOutcome, Selection
from ..support import NOTHING_IS_WRONG, Support, never_kept, rows_of
from . import outcomes
from .contractor import Contractor
from .outcomes import Table, one_row

_NO_FAILURE = bounded(0, 0)._replace(caution=NOTHING_IS_WRONG)


class KeptRuns:
    """Makes the offers, and keeps the ideal outcomes and their noisy chances for later ones."""

    def __init__(self, model: Model, kept: Selection) -> None:
        self._model, self._kept = model, kept
        self._outputs = model.program.outputs
        self._acceptance = kept.acceptance.midpoint
        self.noisy = Contractor(model.program, model.options, selected=kept.values)

    def listing(self, question: Listing) -> Offer[np.ndarray]:
        """The offer for all values of some clbits."""
        listed = [self._outputs[clbit] for clbit in question.clbits]
        table = Table(self.noisy, [], one_row([]), listed)
        return Offer(
            lambda _: Answer(table.values().ravel() / self._acceptance, self._kept.doubt),
            self.noisy.seconds(table.plan),
        )

    def one_outcome(self, question: OneOutcome) -> Offer[Interval[float]]:
        """The offer for one value of some clbits."""
        table = self._table_of(self.noisy, [question.outcome], question.clbits)
        return self._from_sum(table, lambda answer: answer)

    def failure(self, question: Failure) -> Offer[Interval[float]]:
        """The offer for the failure probability."""
        if question.correct is not None:
            return self._from_sum(self._table_of(self.noisy, question.correct), _complement)
        if self._checks is None:
            return Offer(lambda _: self._failure_on_support(), self._seconds_for_one_outcome)
        checks, deviation = self._checks
        offer: Offer[Interval[float]] = Offer(lambda _: _NO_FAILURE)
        if not self.is_void(question):
            offer = self._from_sum(outcomes.passing(self.noisy, checks), _complement)
        return offer._replace(approximations=rounding_notes(deviation))

    def success(self, question: Failure) -> tuple[Callable[[Contractor], Table], tuple[str, ...]]:
        """What makes the table of the right outcomes, and what that approximates."""
        if question.correct:
            return lambda contractor: self._table_of(contractor, question.correct or ()), ()
        if self._checks is not None:
            checks, deviation = self._checks
            return lambda contractor: outcomes.passing(contractor, checks), rounding_notes(
                deviation
            )
        rows = self._support.rows[self._support.is_possible]
        if not len(rows):
            raise never_kept()
        return lambda contractor: Table(contractor, list(self._outputs.values()), rows), ()

    def is_void(self, question: Failure) -> bool:
        """Whether no outcome is a failure."""
        if question.correct is not None:
            return False
        if self._checks is not None:
            return not restricts(self._checks[0], *self._kept.pattern(self._outputs))
        free = len(self._outputs) - len(self._kept.values)
        return bool(self._support.is_possible.sum() == 2**free)

    def closeness(self, question: Closeness) -> Offer[Overlap]:
        """The offer for the total variation and the Hellinger fidelity."""

        def answer(_: float) -> Answer[Overlap]:
            found = question.answer(self._support.normalised().overlap(self._noisy_on_support))
            return found._replace(width=found.width + self._kept.doubt)

        return Offer(answer, self._seconds_for_one_outcome)

    def _table_of(
        self, contractor: Contractor, numbers: Sequence[int], clbits: Sequence[int] | None = None
    ) -> Table:
        given = [self._outputs[clbit] for clbit in (self._outputs if clbits is None else clbits)]
        return Table(contractor, given, rows_of(numbers, len(given)))

    def _from_sum(
        self, table: Table, finish: Callable[[Answer[Interval[float]]], Answer[Interval[float]]]
    ) -> Offer[Interval[float]]:
        def answer(_: float) -> Answer[Interval[float]]:
            total = float(table.values().sum())
            return finish(self._kept.share(total, total))

        return Offer(answer, self.noisy.seconds(table.plan))

    @cached_property
    def _checks(self) -> tuple[list[Check], float] | None:
        if self._model.reuses_few_qubits and len(self._outputs) <= MAX_LISTED_BITS:
            return None
        return self._model.clifford_checks

    @cached_property
    def _seconds_for_one_outcome(self) -> float:
        """This refuses what is out of reach before any work goes into the ideal circuit."""
        _, wanted = self._kept.pattern(self._outputs)
        return 2 * self.noisy.seconds(self._table_of(self.noisy, [wanted]).plan)

    def _failure_on_support(self) -> Answer[Interval[float]]:
        if self.is_void(Failure()):
            return _NO_FAILURE
        return self._support.failure(self._noisy_on_support, self._kept.doubt)

    @cached_property
    def _support(self) -> Support:
        count = len(self._outputs)
        if self._checks is not None and not rounding_notes(self._checks[1]):
            checks = self._checks[0]
            if 2 ** (count - len(checks)) <= outcomes.MAX_SUPPORT:
                mask, wanted = self._kept.pattern(self._outputs)
                right = [each for each in passing_outcomes(checks, count) if each & mask == wanted]
                return Support.uniform(rows_of(right, count))
            if count > MAX_LISTED_BITS and not self._kept.values:
                raise outcomes.too_many_outcomes()
        program, options = self._model.program.ideal(), self._model.options
        return outcomes.ideal_support(Contractor(program, options, selected=self._kept.values))

    @cached_property
    def _noisy_on_support(self) -> np.ndarray:
        if not len(self._support.rows):
            return np.zeros(0)
        table = Table(self.noisy, list(self._outputs.values()), self._support.rows)
        return table.values().ravel() / self._acceptance


def _complement(answer: Answer[Interval[float]]) -> Answer[Interval[float]]:
    return bounded(1 - answer.value.upper, 1 - answer.value.lower)
