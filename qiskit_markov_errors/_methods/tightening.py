"""Narrowing the bounds on a score of D by the exact fidelity of the same model."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .answers import Answer, OutOfReachError
from .contraction.method import Contraction
from .distances import Distance
from .method import Method
from .model import Model
from .questions import MeanScore, Question

# The work that may go into a fidelity that only narrows other bounds.
_MOST_WORK = 5e10


class Tightening(Method):
    """The mean infidelity fixes that of the runs which other methods have left unknown."""

    def narrowed(
        self, question: Question[Any], best: Answer[Any] | None, strict: bool
    ) -> Answer[Any] | None:
        """Improve on the best answer of all methods, which is wider than the tolerance."""
        if not isinstance(question, MeanScore) or not question.distance.is_builtin:
            return best
        view = self.model.states
        if view.state_notes and not self.model.options.may_approximate:
            return best
        # Only small coherent errors let the fidelity alone come within a tolerance.
        if strict and view.program.has_pauli_noise:
            return best
        known = best or question.nothing_known()._replace(approximations=view.state_notes)
        if known.approximations != view.state_notes:
            return best
        try:
            offer = self._fidelities.offer(MeanScore(question.times, Distance("infidelity")))
            if offer is None:
                return best
            infidelity = offer.answer(0.0).value.bounds.lower
        except OutOfReachError:
            return best
        narrow = question.tightened(known.value, infidelity)
        return narrow._replace(approximations=view.state_notes, method=type(self).__name__)

    @cached_property
    def _fidelities(self) -> Method:
        options = self.model.options
        options = replace(options, max_work=min(options.max_work or np.inf, _MOST_WORK))
        return Contraction(Model(self.model.states.program, options))
