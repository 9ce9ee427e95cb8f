"""P[anything errs], and the bounds that follow from it for every circuit."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..._noise.channels import log_complement
from ..._program.formulas import TRUE
from ..._program.program import Program
from ..answers import Answer, Interval, Overlap, Partial, Passage, bounded
from ..method import Method, Offer
from ..model import twirl_notes
from ..questions import Closeness, Failure, FirstPassage, MeanScore, NoFault, Question


class AnyFault(Method):
    """Multiplies the chances that each error does nothing."""

    def offer(self, question: Question[Any]) -> Offer[Any] | None:
        """The offer, or ``None`` if the method does not apply."""
        if isinstance(question, NoFault):
            return self._no_fault(question.times)
        if isinstance(question, Failure | Closeness):
            return self._about_outcomes(question)
        if not isinstance(question, MeanScore | FirstPassage):
            return None
        view = self.model.states

        def answer(goal: float) -> Answer[Any]:
            unknown = np.ones(view.program.num_steps + 1)
            if question.distance.is_builtin and _starts_clean(view.program):
                unknown = -np.expm1(-view.program.fault_weights())
            if isinstance(question, FirstPassage):
                return Passage(np.zeros(len(unknown)), unknown).answer(question.last)
            partials = (
                Partial(np.zeros(1), 1 - unknown[[t]], unknown.item(t)) for t in question.times
            )
            return question.collect(partials, goal)

        # It goes last among the slow offers too, so that it never hides an exact answer.
        return Offer(answer, math.inf, view.state_notes)

    def _no_fault(self, times: np.ndarray) -> Offer[np.ndarray] | None:
        whole = self.model.program
        program = whole.until(int(times.max(initial=0)))
        if any(op.condition != TRUE and op.error for op in program.ops):
            return None
        if whole.is_state_dependent:
            view = self.model.states
            if view.given is not whole or not whole.has_matrices:
                return None
            program = view.program
        notes = twirl_notes(whole.twirled_faults)
        return Offer(lambda _: Answer(program.fault_weights()[times]), approximations=notes)

    def _about_outcomes(self, question: Failure | Closeness) -> Offer[Any] | None:
        """A run without any fault has the ideal outcomes."""
        program = self.model.program
        if program.parameters:
            return None
        notes = twirl_notes(op.name for op in program.non_unitary_ops)
        is_void = isinstance(question, Failure) and question.correct is not None
        if (
            is_void
            or not _starts_clean(program)
            or (notes and not self.model.options.may_approximate)
        ):
            is_void, notes = True, ()

        def answer(_: float) -> Answer[Any]:
            faulty = 1.0 if is_void else most_failure(program) / question.kept.acceptance.lower
            bounds = bounded(0, faulty)
            if isinstance(question, Failure):
                return bounds
            return question.answer(Overlap(bounds.value, Interval(1 - bounds.value.upper, 1.0)))

        return Offer(answer, math.inf, notes)


def _starts_clean(program: Program) -> bool:
    return program.faulty_start is None and not program.is_state_dependent


def most_failure(program: Program) -> float:
    """P[some gate or some measurement errs], which no failure probability exceeds."""
    if not _starts_clean(program):
        return 1.0
    log_perfect = -float(program.fault_weights()[-1])
    for _, measurement in program.measurements.values():
        if measurement.error and (
            measurement.atom in program.acted_on or not measurement.is_classical
        ):
            log_perfect += measurement.error.log_no_fault + log_complement(max(measurement.readout))
        else:
            log_perfect += log_complement(max(measurement.flips))
    return 0.0 - math.expm1(log_perfect)
