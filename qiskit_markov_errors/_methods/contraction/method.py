"""Exact answers for any gates and any noise, wherever the circuit's network can be contracted."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from ..._program.checks import passing_outcomes
from ..._program.formulas import TRUE, Formula
from ..._program.program import Program
from ..answers import Answer, Interval, OutOfReachError, Overlap, bounded, overlap
from ..method import Method, Offer
from ..model import rounding_notes, twirl_notes
from ..questions import (
    MAX_LISTED_BITS,
    Closeness,
    Expectations,
    Failure,
    Listing,
    Means,
    MeanScore,
    NoFault,
    OneOutcome,
    Question,
)
from . import fidelity, observables, outcomes
from .contractor import Contractor
from .outcomes import Support, Table, one_row


class Contraction(Method):
    """Each gate with its error is a real matrix on the Paulis, and the circuit is their network."""

    def offer(self, question: Question[Any]) -> Offer | None:
        """The offer, or ``None`` if the method does not apply. Only planning is done here."""
        if self.model.program.is_state_dependent:
            return None
        if isinstance(question, MeanScore) and question.is_linear:
            return self._infidelity(question.times)
        if isinstance(question, Expectations):
            return self._expectations(question)
        if isinstance(question, Listing):
            listed = [self.model.program.outputs[clbit] for clbit in question.clbits]
            return self._from(Table(self._noisy, [], one_row([]), listed), Answer)
        if isinstance(question, OneOutcome):
            table = self._table_of([question.outcome])
            return self._from(table, lambda values: bounded(values[0], values[0]))
        if isinstance(question, Failure):
            return self._failure
        if isinstance(question, Closeness):
            return self._on_support(lambda ideal, noisy: overlap(ideal, noisy, noisy))
        if isinstance(question, NoFault) and self.model.program.conditions:
            return self._no_fault(question.times)
        return None

    def _contractor(self, program: Program) -> Contractor:
        return Contractor(program, self.model.options)

    @cached_property
    def _noisy(self) -> Contractor:
        return self._contractor(self.model.program)

    @cached_property
    def _outputs(self) -> list[Formula]:
        return list(self.model.program.outputs.values())

    def _from(self, table: Table, answer: Callable[[np.ndarray], Answer[Any]]) -> Offer:
        # An exact answer does not depend on the goal, so a kept offer need not work twice.
        values = cache(table.values)
        return Offer(lambda _: answer(values().ravel()), self._noisy.seconds(table.plan))

    def _rows(self, numbers: list[int]) -> np.ndarray:
        places = range(len(self._outputs))
        return np.array([[number >> j & 1 for j in places] for number in numbers], dtype=np.uint8)

    def _table_of(self, numbers: list[int]) -> Table:
        return Table(self._noisy, self._outputs, self._rows(numbers))

    def _infidelity(self, times: np.ndarray) -> Offer:
        program = self.model.states.given
        contractor = self._noisy if program is self.model.program else self._contractor(program)
        work, seconds = fidelity.fidelities(contractor, times)

        def answer(_: float) -> Answer[Means]:
            values = np.clip(1 - work(), 0.0, 1.0)
            return Means(Interval(values, values), values, np.zeros(len(values))).answer()

        return Offer(answer, seconds)

    def _expectations(self, question: Expectations) -> Offer:
        program = self.model.program.without_final_measurements()
        codes = (question.paulis.x + 2 * question.paulis.z).astype(np.uint8)
        values = question.values or {}
        runs, most = len(next(iter(values.values()), [0])), observables.most_runs(codes)

        def prepared(first: int) -> tuple[Contractor, list[observables.Group], int]:
            some = {parameter: column[first : first + most] for parameter, column in values.items()}
            contractor = Contractor(program, self.model.options, some or None)
            count = min(most, runs - first)
            return contractor, observables.groups(contractor, codes, count), count

        # The limits hold for each batch of runs, since a long sweep is many questions.
        start = prepared(0)
        seconds = start[0].seconds(*(group.plan for group in start[1])) * math.ceil(runs / most)

        def answer(_: float) -> Answer[np.ndarray]:
            rest = [observables.values(*prepared(first)) for first in range(most, runs, most)]
            return Answer(np.hstack([observables.values(*start), *rest]))

        return Offer(answer, seconds)

    @cached_property
    def _failure(self) -> Offer:
        def from_success(chances: np.ndarray) -> Answer[Interval[float]]:
            return bounded(1 - chances.sum(), 1 - chances.sum())

        if self.model.clifford_checks is None:
            return self._on_support(lambda _, noisy: from_success(noisy), if_all=bounded(0, 0))
        checks, deviation = self.model.clifford_checks
        offer = Offer(lambda _: bounded(0, 0))
        if checks:
            offer = self._from(outcomes.passing(self._noisy, checks), from_success)
        return offer._replace(approximations=rounding_notes(deviation))

    def _on_support(
        self,
        answer: Callable[[np.ndarray, np.ndarray], Answer[Interval[float]] | Answer[Overlap]],
        if_all: Answer[Any] | None = None,
    ) -> Offer:
        """An answer from the ideal and the noisy probability of each ideally possible outcome."""

        def work(_: float) -> Answer[Any]:
            if if_all and len(self._support.rows) == 2 ** len(self._outputs):
                return if_all
            return answer(self._support.probabilities, self._noisy_on_support)

        return Offer(work, self._seconds_for_one_outcome)

    @cached_property
    def _seconds_for_one_outcome(self) -> float:
        """This refuses what is out of reach before any work goes into the ideal circuit."""
        return 2 * self._noisy.seconds(self._table_of([0]).plan)

    @cached_property
    def _support(self) -> Support:
        found, count = self.model.clifford_checks, len(self._outputs)
        if found is not None and not rounding_notes(found[1]):
            size = 2 ** (count - len(found[0]))
            if size <= outcomes.MAX_SUPPORT:
                rows = self._rows(passing_outcomes(found[0], count))
                return Support(rows, np.full(size, 1 / size))
            if count > MAX_LISTED_BITS:
                raise outcomes.too_many_outcomes()
        return outcomes.ideal_support(self._contractor(self.model.program.ideal()))

    @cached_property
    def _noisy_on_support(self) -> np.ndarray:
        if abs(self._support.probabilities.sum() - 1) > 1e-7:
            raise OutOfReachError("Too much of the ideal distribution is in very rare outcomes.")
        return Table(self._noisy, self._outputs, self._support.rows).values().ravel()

    def _no_fault(self, times: np.ndarray) -> Offer:
        """Until the first fault the circuit is ideal, and each branch weighs what it may do."""
        program = self.model.program
        perfect = [op._replace(error=None) for op in program.ops]
        contractor = self._contractor(replace(program, ops=perfect))
        known: dict[tuple[tuple[Formula, float], ...], float] = {(): 0.0}

        def weight(time: int) -> float:
            logs: dict[Formula, float] = defaultdict(float)
            for op in (*program.erased, *program.ops):
                if op.error and op.time <= time:
                    logs[op.condition] += op.error.log_no_fault
            certain, branches = logs.pop(TRUE, 0.0), tuple(logs.items())
            if branches not in known:
                wiring = contractor.wiring(formulas=logs)
                for condition, log in branches:
                    wiring.add(np.exp([0.0, log]), wiring.bit(condition))
                chance = float(contractor.value(contractor.plan(wiring)))
                known[branches] = -math.log(min(chance, 1.0)) if chance > 0 else math.inf
            return known[branches] - certain

        notes = twirl_notes(program.twirled_faults)
        # The latest time goes first, since it is the one that may be out of reach.
        return Offer(
            lambda _: Answer(np.array([weight(time) for time in times[::-1].tolist()])[::-1]),
            math.inf,
            notes,
        )
