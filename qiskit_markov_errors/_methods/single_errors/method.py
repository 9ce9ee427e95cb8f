"""Answers and bounds from what each error does when it is the only one."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import count
from typing import Any

from ..answers import Answer
from ..method import Method, Offer
from ..model import View, rounding_notes
from ..questions import AboutDistance, Blame, Failure, FirstPassage, Harms, HarmsTo, Question
from ..work import seconds_left, spend
from . import budget, distances, sites
from .sites import Site

_PARTS_DO_NOT_CANCEL = (
    "For an error with several independent parts, the harm is the chance that any part does harm, "
    "although two of them may cancel."
)


class SingleErrors(Method):
    """Exact up to the second harmful error, from the ideal state alone."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._known: list[Site] = []

    def offer(self, question: Question[Any]) -> Offer[Any] | None:
        """The offer, or ``None`` if the method does not apply."""
        if isinstance(question, Harms):
            return self._harms()
        if isinstance(question, HarmsTo):
            return self._harms_to(question)
        if not isinstance(question, AboutDistance | FirstPassage):
            return None
        view = self.model.states
        if not (question.distance.is_builtin and _sites_suffice(view)):
            return None

        def answer(goal: float) -> Answer[Any]:
            if isinstance(question, FirstPassage):
                return distances.passage(self._sites(), question, goal).answer(question.last)
            return question.collect(distances.partials(self._sites(), question, goal), goal)

        notes = view.state_notes + _rounding(view, question.threshold)
        return Offer(answer, _seconds(view), notes)

    def _failure_harms(self) -> Offer[Blame]:
        view = self.model.outcomes
        assert view is not None
        notes = view.outcome_notes + _rounding(view)
        return Offer(lambda _: Answer(Blame(budget.of_failure(view), "failure")), 0.0, notes)

    def _harms(self) -> Offer[Blame] | None:
        model, view = self.model, self.model.states
        if budget.measures_failure(model):
            return self._failure_harms()
        if view.given is not model.program or not _sites_suffice(view):
            return None
        # Without the ideal state, every fault counts as harm.
        is_blind = view.form is None and (
            not sites.has_state_vector(view.program) or _seconds(view) > seconds_left()
        )

        def answer(_: float) -> Answer[Blame]:
            found = sites.of_program(view.program, False) if is_blind else self._sites()
            harms = budget.of_state(view.program, list(found)) + budget.of_readouts(view.program)
            return Answer(Blame(harms, "any_fault" if is_blind else "state"))

        seconds = math.inf if is_blind else _seconds(view)
        return Offer(answer, seconds, view.outcome_notes + _rounding(view))

    def _harms_to(self, question: HarmsTo) -> Offer[Blame] | None:
        """The budgets that a circuit has although it may not contract."""
        quantity, model, view = question.quantity, self.model, self.model.states
        if isinstance(quantity, Failure):
            is_plain = quantity.correct is None and not quantity.kept.values
            if not is_plain or model.clifford_checks is None or not budget.can_fail(model.outcomes):
                return None
            offer = self._failure_harms()
        elif quantity is None and view.given is model.program and _sites_suffice(view):
            if view.form is None and not sites.has_state_vector(view.program):
                return None

            def answer(_: float) -> Answer[Blame]:
                return Answer(Blame(budget.of_state(view.program, list(self._sites())), "fidelity"))

            offer = Offer(answer, _seconds(view), view.state_notes + _rounding(view))
        else:
            return None
        if any(len(error.draws) > 1 for error in model.program.errors):
            return offer._replace(approximations=(*offer.approximations, _PARTS_DO_NOT_CANCEL))
        return offer

    def _sites(self) -> Iterator[Site]:
        """The sites in order. They are worked out once, and only as far as they are asked for."""
        for place in count():
            if place == len(self._known):
                try:
                    self._known.append(next(self._source))
                except StopIteration:
                    return
                except BaseException:
                    # An interrupted generator is spent, and would pass for a finished one.
                    self._known.clear()
                    vars(self).pop("_source", None)
                    raise
            yield self._known[place]

    @cached_property
    def _source(self) -> Iterator[Site]:
        view = self.model.states
        if view.form:
            return sites.of_form(view.form)
        spend(_seconds(view), "The ideal state vector")
        return sites.of_program(view.program, sites.has_state_vector(view.program))


def _sites_suffice(view: View) -> bool:
    """Whether the sites describe all the noise."""
    same_start = view.program.faulty_start is None or view.form is not None
    return same_start and not view.program.is_state_dependent and not view.program.has_resets


def _rounding(view: View, threshold: float = 1.0) -> tuple[str, ...]:
    return rounding_notes(view.form.deviation, threshold) if view.form else ()


def _seconds(view: View) -> float:
    program = view.program
    if view.form is not None or not sites.has_state_vector(program):
        return 0.0
    return len(program.ops) * 2**program.num_qubits * 1e-8
