"""Exact answers for any gates and any noise, wherever the circuit's network can be contracted."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from ..._program.formulas import TRUE, Formula
from ..._program.program import Program
from ..answers import Answer, Interval
from ..method import Method, Offer
from ..model import Model, twirl_notes
from ..questions import (
    Blame,
    Closeness,
    Expectations,
    Failure,
    Harms,
    HarmsTo,
    Listing,
    Means,
    MeanScore,
    NoFault,
    OneOutcome,
    Question,
    Selection,
)
from ..single_errors import budget
from ..support import NOTHING_IS_WRONG
from ..work import limited_to
from . import fidelity, observables
from .blame import Sources, WeightedPlans
from .contractor import Contractor
from .kept import KeptRuns


class Contraction(Method):
    """Each gate with its error is a real matrix on the Paulis, and the circuit is their network."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._by_selection: dict[Selection, KeptRuns] = {}

    def offer(self, question: Question[Any]) -> Offer[Any] | None:
        """The offer, or ``None`` if the method does not apply. Only planning is done here."""
        if self.model.program.is_state_dependent:
            return None
        match question:
            case MeanScore() if question.is_linear:
                return self._infidelity(question.times)
            case Expectations():
                return self._expectations(question)
            case Listing():
                return self._runs(question.kept).listing(question)
            case OneOutcome():
                return self._runs(question.kept).one_outcome(question)
            case Failure():
                return self._runs(question.kept).failure(question)
            case Closeness():
                return self._runs(question.kept).closeness(question)
            case NoFault() if self.model.program.conditions:
                return self._no_fault(question.times)
            case HarmsTo() if not self.model.program.parameters:
                return self._harms_to(question)
            case Harms() if budget.is_beyond_single_errors(self.model):
                return self._harms_to_the_state()
        return None

    def _contractor(self, program: Program) -> Contractor:
        return Contractor(program, self.model.options)

    def _runs(self, kept: Selection) -> KeptRuns:
        if kept not in self._by_selection:
            self._by_selection[kept] = KeptRuns(self.model, kept)
        return self._by_selection[kept]

    def _infidelity(self, times: np.ndarray) -> Offer[Means]:
        work, seconds = fidelity.fidelities(self._contractor(self.model.states.given), times)

        def answer(_: float) -> Answer[Means]:
            values = np.clip(1 - work(), 0.0, 1.0)
            return Means(Interval(values, values), values, np.zeros(len(values))).answer()

        return Offer(answer, seconds)

    def _expectations(self, question: Expectations) -> Offer[np.ndarray]:
        kept, codes, options = question.kept, question.codes, self.model.options
        program = self.model.program.without_final_measurements(dict(kept.values))
        values = question.values or {}
        runs, most = len(next(iter(values.values()), [0])), observables.most_runs(codes)

        def prepared(first: int) -> tuple[Contractor, list[observables.Group], int]:
            some = {parameter: column[first : first + most] for parameter, column in values.items()}
            contractor = Contractor(program, options, some or None, selected=kept.values)
            count = min(most, runs - first)
            return contractor, observables.groups(contractor, codes, count, question.effects), count

        start = prepared(0)
        seconds = start[0].seconds(*(group.plan for group in start[1])) * math.ceil(runs / most)

        def answer(_: float) -> Answer[np.ndarray]:
            columns = []
            for first in range(0, runs, most):
                # The limits hold for each batch of runs, since a long sweep is many questions.
                with limited_to(options.max_work):
                    columns.append(observables.values(*(prepared(first) if first else start)))
            found = np.clip(np.hstack(columns) / kept.acceptance.midpoint, -1.0, 1.0)
            return Answer(found, kept.doubt * question.weight)

        return Offer(answer, seconds)

    def _harms_to(self, question: HarmsTo) -> Offer[Blame]:
        quantity, program, options = question.quantity, self.model.program, self.model.options
        if isinstance(quantity, Failure):
            runs = self._runs(quantity.kept)
            table_of, notes = runs.success(quantity)
            sources = Sources(
                program, options, lambda each: [table_of(each).summed()], quantity.kept
            )
            caution = NOTHING_IS_WRONG if runs.is_void(quantity) else None
            return Offer(
                lambda _: Answer(Blame(sources.harms(-1), "failure"), caution=caution),
                sources.seconds,
                notes,
            )
        if quantity is None:
            sources = self._sources_of_infidelity()
            return Offer(lambda _: Answer(Blame(sources.harms(-1), "fidelity")), sources.seconds)
        weights, codes = question.weights, quantity.codes
        assert weights is not None

        def terms(contractor: Contractor) -> WeightedPlans:
            found = observables.groups(contractor, codes, 1) if len(codes) else []
            return observables.weighted(found, weights)

        program = program.without_final_measurements(dict(quantity.kept.values))
        sources, size = Sources(program, options, terms, quantity.kept), quantity.weight
        return Offer(lambda _: Answer(Blame(sources.harms(1, size), "observable")), sources.seconds)

    def _sources_of_infidelity(self) -> Sources:
        def terms(contractor: Contractor) -> WeightedPlans:
            forward = contractor.pieces[len(contractor.preparation) :]
            return [(fidelity.mirrored(contractor, forward), np.ones(()))]

        return Sources(
            self.model.states.given.without_final_measurements(), self.model.options, terms
        )

    def _harms_to_the_state(self) -> Offer[Blame]:
        sources, readouts = self._sources_of_infidelity(), budget.of_readouts(self.model.program)
        return Offer(
            lambda _: Answer(Blame(sources.harms(-1) + readouts, "state")), sources.seconds
        )

    def _no_fault(self, times: np.ndarray) -> Offer[np.ndarray]:
        """Until the first fault the circuit is ideal, so its branches have their ideal chances.

        Each condition gets the chance that none of its operations errs as a weight.
        """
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
