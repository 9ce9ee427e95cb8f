"""Answers from a list of the faulty states."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._algebra import matrices
from ..._program.formulas import of_atom
from ..._program.program import Op, Program
from ..answers import Answer, Partial, bounded
from ..any_fault.method import most_failure
from ..method import Method, Offer
from ..model import View, rounding_notes
from ..questions import (
    AboutDistance,
    AboutRuns,
    Closeness,
    Expectations,
    Failure,
    FirstPassage,
    Harms,
    HarmsTo,
    Listing,
    NoFault,
    OneOutcome,
    Question,
    Transitions,
)
from ..readouts import basis_outcomes, with_readout
from ..support import NOTHING_IS_WRONG, Support
from . import enumeration
from .ensembles import Ensemble
from .enumeration import Enumeration

# Where a twirl would answer at once, an exact answer gets only a short try.
_TRIAL_STATES = 2**14


class States(Method):
    """Follows every faulty state, and drops the lightest when there are too many."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._listed: dict[tuple[object, ...], list[Partial]] = {}

    def offer(self, question: Question[Any]) -> Offer[Any] | None:
        """The offer, or ``None`` if the method does not apply."""
        view = self.model.states
        if isinstance(question, Harms | HarmsTo | NoFault) or not enumeration.fits(view.given):
            return None
        if isinstance(question, Transitions):
            arguments = (view.program, question.time, question.distance)
            return Offer(
                lambda _: Answer(enumeration.transition_matrix(*arguments)), 0.0, view.state_notes
            )
        if enumeration.is_futile(view.program, self.model.options.tolerance):
            return None
        if isinstance(question, AboutDistance | FirstPassage):
            return self._about_distance(question, view)
        if view.given is not self.model.program or view.has_stray_twirl:
            return None
        # Contraction answers these too, but not under noise that depends on the state, nor for a
        # dense circuit on 13 to 20 qubits. Its states can be listed if it has few errors.
        seconds = enumeration.seconds(view.program)
        if isinstance(question, Expectations):
            if question.kept.values:
                return None
            return Offer(lambda goal: self._values(question, goal), seconds, view.state_notes)
        if isinstance(question, AboutRuns) and self._measured:
            return Offer(lambda goal: self._outcomes(question, goal), seconds, view.outcome_notes)
        return None

    def _about_distance(
        self, question: AboutDistance[Any] | FirstPassage, view: View
    ) -> Offer[Any] | None:
        program, notes, is_trial = view.program, view.state_notes, False
        if question.distance.is_builtin and view.form is not None:
            rounding = rounding_notes(view.form.deviation, question.threshold)
            if rounding and self.model.options.may_approximate:
                program, notes = view.form.program, notes + rounding
            is_trial = view.has_stray_twirl
        if is_trial and program.num_qubits > enumeration.NARROW_QUBITS:
            return None

        def answer(goal: float) -> Answer[Any]:
            if is_trial:
                chain = Enumeration(program, self.model.options.tolerance, _TRIAL_STATES)
            else:
                chain = Enumeration(program, goal)
            if isinstance(question, FirstPassage):
                found = enumeration.passage(
                    chain, question.last, question.distance, question.threshold
                )
                return found.answer(question.last)
            return question.collect(self._partials(chain, question, notes), goal)

        return Offer(answer, enumeration.seconds(program), notes)

    def _partials(
        self, chain: Enumeration, question: AboutDistance[Any], notes: tuple[str, ...]
    ) -> Iterable[Partial]:
        """Several questions about one time share the work of listing its states."""
        partials = enumeration.partials(chain, question.times, question.distance)
        if len(question.times) != 1:
            return partials
        key = (question.last, question.distance, notes)
        if key not in self._listed:
            self._listed = {key: list(partials)}
        return self._listed[key]

    def _values(self, question: Expectations, goal: float) -> Answer[np.ndarray]:
        program = self.model.states.program
        states, chances, lost = enumeration.final_ensemble(program, goal / 2 / question.weight)
        values = []
        for row in question.codes:
            images = states
            for qubit in np.flatnonzero(row).tolist():
                effects = np.eye(4) if question.effects is None else question.effects[qubit]
                operator = np.tensordot(effects[row[qubit]], matrices.pauli_basis(1), 1)
                images = matrices.apply(operator, images, [qubit])
            values.append(chances @ (states.conj() * images).sum(axis=1).real)
        return Answer(np.array(values)[:, None], 2 * lost * question.weight)

    @cached_property
    def _measured(self) -> Program | None:
        """The program whose final state is measured, up to classical flips of the bits."""
        program, ops = self.model.states.program, []
        if not set(program.outputs.values()) <= set(map(of_atom, program.measurements)):
            return None
        done: set[int] = set()
        for op in program.ops:
            if done.isdisjoint(op.qubits):
                ops.append(op)
            elif op.measurement or not done.issuperset(op.qubits):
                return None
            if op.measurement:
                done.update(op.qubits)
                if not op.measurement.is_classical:
                    ops.append(
                        Op(None, op.qubits, op.measurement.error, op.time, op.index, op.name)
                    )
        is_distinct = len(set(program.outputs.values())) == len(program.outputs)
        return replace(program, ops=ops) if is_distinct else None

    def _outcomes(self, question: AboutRuns[Any], goal: float) -> Answer[Any]:
        program, kept = self._measured, question.kept
        assert program is not None
        clbits = tuple(program.outputs)
        if isinstance(question, Listing):
            clbits = (*question.clbits, *dict(kept.values))
        elif isinstance(question, OneOutcome) and question.clbits is not None:
            clbits = question.clbits
        found = [program.measurements[max(program.outputs[clbit])] for clbit in clbits]
        outcomes = basis_outcomes(program.num_qubits, [op.qubits[0] for op, _ in found])
        mask, wanted = kept.pattern(clbits)

        def measured(ensemble: Ensemble) -> np.ndarray:
            chances = ensemble.probabilities @ np.abs(ensemble.states) ** 2
            return np.bincount(outcomes, chances, 2 ** len(found))

        def noisy(may_lose: float) -> tuple[np.ndarray, float]:
            """Lower bounds on the chances among the kept runs, and what they leave unknown."""
            ensemble = enumeration.final_ensemble(program, may_lose * kept.acceptance.lower)
            chances = with_readout(measured(ensemble), [its.flips for _, its in found])
            unknown = ensemble.lost / kept.acceptance.lower + kept.doubt
            return chances / kept.acceptance.upper, unknown

        if isinstance(question, Listing):
            chances, unknown = noisy(goal / 2)
            return Answer(chances[wanted : wanted + 2 ** len(question.clbits)], 2 * unknown)
        if isinstance(question, OneOutcome):
            chances, unknown = noisy(goal)
            return bounded(chances[question.outcome], chances[question.outcome] + unknown)
        if isinstance(question, Failure) and question.correct is not None:
            chances, unknown = noisy(goal)
            most = 1 - chances[list(question.correct)].sum()
            return bounded(most - unknown, most)
        ideal = Support.of(measured(enumeration.final_ensemble(program.ideal(), 0.0)), mask, wanted)
        places = ideal.rows @ (1 << np.arange(len(clbits)))
        if isinstance(question, Closeness):
            chances, unknown = noisy(0.0)
            found_overlap = question.answer(ideal.normalised().overlap(chances[places]))
            return found_overlap._replace(width=found_overlap.width + unknown)
        if ideal.is_possible.sum() == 2 ** (len(clbits) - len(kept.values)):
            return bounded(0, 0)._replace(caution=NOTHING_IS_WRONG)
        most = most_failure(program) / kept.acceptance.lower
        chances, unknown = noisy(min(goal, most))
        answer = ideal.failure(chances[places], unknown)
        sides = (min(side, most) for side in answer.value)
        return bounded(*sides)._replace(caution=answer.caution)
