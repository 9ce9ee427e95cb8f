"""A chain's questions about its recorded bits, with its right outcomes and its selection."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np
from qiskit.circuit import Clbit, QuantumCircuit

from .._exceptions import ChainTooLargeError, InvalidArgumentError, warn
from .._methods.answers import Answer, Interval, Overlap, Value
from .._methods.choice import Chooser
from .._methods.questions import (
    EVERY_RUN,
    MAX_LISTED_BITS,
    Closeness,
    Failure,
    Listing,
    OneOutcome,
    Question,
    Selection,
)
from .._methods.support import Support, never_kept
from . import refusals
from .count_keys import CountKeys, Postselect, correct_outcomes, selected_bits


class Outcomes:
    """Asks about the outcomes of the runs that are kept."""

    def __init__(
        self,
        circuit: QuantumCircuit,
        chooser: Chooser,
        correct: Iterable[str] | str | None = None,
        postselect: Postselect | None = None,
    ) -> None:
        self.circuit, self.chooser = circuit, chooser
        self._written = chooser.model.program.outputs
        self._answers: dict[str, Answer] = {}
        if correct is not None or postselect:
            self.check_measured()
        self.selected = (
            {} if postselect is None else selected_bits(circuit, self._written, postselect)
        )
        """The value that each selected clbit must have."""
        self._pattern = Selection(tuple(self.selected.items())).pattern(self._written)
        self.correct: tuple[int, ...] | None = None
        """The right outcomes that pass the selection, if the user has named any."""
        if correct is not None:
            self.correct = tuple(
                filter(self.is_kept, correct_outcomes(circuit, self._written, correct))
            )
            if not self.correct:
                raise InvalidArgumentError(
                    "postselect discards every outcome in correct. Keys keep all their bits, so "
                    "give each the selected values."
                )

    def is_kept(self, outcome: int) -> bool:
        """Whether an outcome passes the selection."""
        return outcome & self._pattern[0] == self._pattern[1]

    def check_measured(self) -> None:
        """Refuse a circuit without outcomes."""
        if not self._written:
            raise InvalidArgumentError(
                "The circuit measures nothing. Add measurements, for example with measure_all(), "
                "or ask for the fidelity."
            )

    def _ask(
        self, question: Question[Value], what: str, instead: str, strict: bool
    ) -> Answer[Value]:
        self.check_measured()
        answer = self.chooser.ask(question, strict=strict)
        if answer is None:
            raise refusals.unanswered(self.chooser, what, instead, needs_unitaries=False)
        return answer

    def _once(
        self, question: Question[Value], what: str, instead: str, strict: bool
    ) -> Answer[Value]:
        """``_ask`` for a question that is the same each time. A number and its bounds share it."""
        answer = self._answers.get(what)
        if answer is None or (strict and answer.width > self.chooser.model.options.tolerance):
            answer = self._answers[what] = self._ask(question, what, instead, strict)
        self.chooser.announce(answer.approximations)
        return answer

    def _cheaper(self, num_bits: int) -> str:
        return refusals.for_fewer_bits(self.chooser.model.program, num_bits)

    @property
    def _acceptance_question(self) -> OneOutcome:
        _, wanted = Selection(tuple(self.selected.items())).pattern(self.selected)
        return OneOutcome(wanted, tuple(self.selected))

    def acceptance(self) -> Interval[float]:
        """The share of the runs that is kept."""
        if not self.selected:
            return EVERY_RUN.acceptance
        instead = self._cheaper(len(self.selected))
        return self._once(self._acceptance_question, "The acceptance", instead, True).value

    @cached_property
    def kept(self) -> Selection:
        """The selection, with an acceptance that is narrow enough to divide by."""
        if not self.selected:
            return EVERY_RUN
        bounds, model = self.acceptance(), self.chooser.model
        needed = model.options.tolerance * bounds.lower / 8
        if bounds.width > needed:
            finer = Chooser(model.program, replace(model.options, tolerance=needed), quiet=True)
            if answer := finer.ask(self._acceptance_question, strict=True):
                self.chooser.announce(answer.approximations)
                bounds = answer.value
        if not bounds.lower:
            raise InvalidArgumentError(
                f"No run passes postselect: the acceptance is at most {bounds.upper:.1g}. Check "
                "its values. As in Qiskit's counts, clbit 0 of a register is the rightmost."
            )
        return Selection(tuple(self.selected.items()), bounds)

    @property
    def failure_question(self) -> Failure:
        """The question for the failure probability."""
        self.check_measured()
        return Failure(self.correct, kept=self.kept)

    def failure(self, strict: bool) -> Interval[float]:
        """Bounds on the failure probability, and a warning if they may mislead."""
        instead = f"{refusals.by_bounds('failure_bounds()')} {self._cheaper(len(self._written))}"
        if self.correct is None and len(self._written) > MAX_LISTED_BITS:
            instead += " With correct= the ideal outcomes need not be found."
        answer = self._once(self.failure_question, "The failure probability", instead, strict)
        if answer.caution is not None:
            warn(str(answer.caution), type(answer.caution))
        return answer.value

    def overlap(self, only_variation: bool, strict: bool) -> Overlap:
        """Bounds on the total variation, and unless ``only_variation`` the Hellinger fidelity."""
        self.check_measured()
        what, bounds = "The Hellinger fidelity", "hellinger_fidelity_bounds()"
        if only_variation:
            what, bounds = "The total variation", "total_variation_bounds()"
        instead = f"{refusals.by_bounds(bounds)} {self._cheaper(len(self._written))}"
        return self._once(Closeness(only_variation, kept=self.kept), what, instead, strict).value

    def listed(self, clbits: tuple[int, ...]) -> np.ndarray:
        """The chance of each value of some clbits that are written and not selected."""
        if len(clbits) > MAX_LISTED_BITS:
            raise ChainTooLargeError(
                f"Listing the outcomes of {len(clbits)} measured bits is past the limit of "
                f"{MAX_LISTED_BITS}. Pass clbits for a marginal, or use outcome_probability(bits) "
                "or failure_probability()."
            )
        question = Listing(clbits, kept=self.kept)
        if not clbits:
            return np.ones(1)
        return self._ask(question, "The outcomes", self._cheaper(len(clbits)), True).value

    def probabilities(
        self, clbits: Iterable[int | Clbit] | None, is_ideal: bool = False
    ) -> dict[str, float]:
        """The chance of each possible outcome, by its key."""
        self.check_measured()
        free = self._written.keys() - self.selected.keys()
        if clbits is None:
            keys = CountKeys.of_counts(self.circuit, free)
        else:
            keys = CountKeys.of_marginal(self.circuit, free, clbits)
        chances = (self._ideal if is_ideal else self).listed(keys.written)
        outcomes = np.flatnonzero(chances > 0)
        if is_ideal:
            self.chooser.announce(self._ideal.chooser.approximations)
            outcomes = outcomes[Support.start().extended(chances[None]).is_possible]
        ones = [clbit for clbit, value in self.selected.items() if value]
        return dict(zip(keys.keys(outcomes, ones), chances[outcomes].tolist()))

    @cached_property
    def _ideal(self) -> Outcomes:
        model = self.chooser.model
        chooser = Chooser(model.program.ideal(), model.options, quiet=True)
        ideal = Outcomes(self.circuit, chooser, postselect=dict(self.selected.items()))
        if not ideal.acceptance().lower:
            raise never_kept()
        return ideal

    def probability(self, bits: str) -> float:
        """The chance of the outcome with this key."""
        outcome = CountKeys.of_counts(self.circuit, self._written).outcome(bits)
        kept = self.kept
        if outcome is None or not self.is_kept(outcome):
            return 0.0
        question, instead = OneOutcome(outcome, kept=kept), self._cheaper(len(self._written))
        return self._ask(question, "This outcome", instead, True).value.midpoint
