"""Answers and bounds from what each error does when it is the only one."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import count
from typing import Any

from ..._program.program import Program
from ..answers import Answer
from ..method import Method, Offer
from ..model import View, rounding_notes
from ..questions import AboutDistance, FirstPassage, Harms, Question
from . import budget, distances, sites
from .sites import Site


class SingleErrors(Method):
    """Exact up to the second harmful error, from the ideal state alone."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._known: list[Site] = []

    def offer(self, question: Question[Any]) -> Offer | None:
        """The offer, or ``None`` if the method does not apply."""
        if isinstance(question, Harms):
            return self._harms()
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

    def _harms(self) -> Offer | None:
        model = self.model
        checks = model.clifford_checks if model.program.outputs else None
        view = model.outcomes
        if view and checks and (checks[0] or model.program.collapse) and _can_fail(view):
            notes = view.outcome_notes + _rounding(view)
            return Offer(lambda _: Answer(budget.of_failure(view)), approximations=notes)
        if model.states.given is not model.program or not _sites_suffice(model.states):
            return None
        states = model.states
        return Offer(
            lambda _: Answer(budget.of_state(states.program, list(self._sites()))),
            _seconds(states),
            states.outcome_notes + _rounding(states),
        )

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
                    del self._source
                    raise
            yield self._known[place]

    @cached_property
    def _source(self) -> Iterator[Site]:
        view = self.model.states
        return sites.of_form(view.form) if view.form else sites.of_program(view.program)


def _sites_suffice(view: View) -> bool:
    """Whether the sites describe all the noise."""
    same_start = view.program.faulty_start is None or view.form is not None
    return same_start and not view.program.is_state_dependent and not view.program.has_resets


def _can_fail(view: View) -> bool:
    """Whether the harm of each error can be read from the checks."""
    return view.form is not None and view.form.measures_paulis and _is_classical(view.program)


def _is_classical(program: Program) -> bool:
    return all(measurement.is_classical for _, measurement in program.measurements.values())


def _rounding(view: View, threshold: float = 1.0) -> tuple[str, ...]:
    return rounding_notes(view.form.deviation, threshold) if view.form else ()


def _seconds(view: View) -> float:
    program = view.program
    if view.form is not None or not sites.has_state_vector(program):
        return 0.0
    return len(program.ops) * 2**program.num_qubits * 1e-8
