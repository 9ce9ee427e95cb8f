"""The list of methods, and how a question picks from it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._exceptions import ApproximationWarning, warn
from .._program.program import Program
from .answers import Answer, OutOfReachError, Value
from .any_fault.method import AnyFault
from .contraction.method import Contraction
from .distances import Distance
from .method import Method, Offer
from .model import Model, Options, twirl_notes
from .pauli_orbit.method import PauliOrbit
from .questions import Means, MeanScore, Question
from .single_errors.method import SingleErrors
from .states.method import States
from .syndromes.method import Syndromes

METHODS: tuple[type[Method], ...] = (
    Syndromes,
    Contraction,
    PauliOrbit,
    States,
    SingleErrors,
    AnyFault,
)
# An offer that takes longer waits until the quicker ones have fallen short.
_QUICK_SECONDS = 1.0
# The work that may go into a fidelity that only narrows other bounds.
_TIGHTENING_WORK = 5e10


class Chooser:
    """Answers questions about one program, and keeps the list of what was approximated."""

    def __init__(
        self,
        program: Program,
        options: Options,
        *,
        quiet: bool = False,
        methods: Sequence[type[Method]] = METHODS,
    ) -> None:
        self.model = Model(program, options)
        self.approximations: list[str] = []
        self.obstacles: list[str] = []
        """Why methods that applied could not answer the last question."""
        self._quiet = quiet
        self._methods = [method(self.model) for method in methods]

    def __reduce__(self) -> tuple[Any, ...]:
        # What the methods keep can be worked out again, and some of it cannot be pickled.
        make = partial(Chooser, quiet=self._quiet, methods=[type(each) for each in self._methods])
        return (
            make,
            (self.model.program, self.model.options),
            {"approximations": self.approximations},
        )

    def ask(self, question: Question[Value], *, strict: bool) -> Answer[Value] | None:
        """The first answer within the tolerance. Failing that the narrowest, unless ``strict``."""
        tolerance, best = self.model.options.tolerance, None
        self.obstacles = []
        for offer in self._in_turn(question):
            goal = tolerance if strict else best.width if best else np.inf
            try:
                answer = offer.answer(goal)
            except OutOfReachError as error:
                self.obstacles += error.args
                continue
            if best is None or answer.width < best.width:
                best = answer._replace(approximations=offer.approximations)
            if best.width <= tolerance:
                break
        if isinstance(question, MeanScore) and (best is None or best.width > tolerance):
            best = self._tightened(question, best, strict)  # type: ignore[assignment,arg-type]
        if best is None or (strict and best.width > tolerance):
            return None
        found_late = twirl_notes(self.model.states.twirled_on_the_way)
        self.announce(best.approximations + found_late)
        return best

    def _in_turn(self, question: Question[Any]) -> Iterator[Offer]:
        """Exact offers before approximate ones, and quick before slow; otherwise in list order."""
        waiting = []
        for method in self._methods:
            try:
                offer = method.offer(question)
            except OutOfReachError as error:
                self.obstacles += error.args
                continue
            if offer is None or (offer.approximations and not self.model.options.may_approximate):
                continue
            if offer.approximations or offer.seconds > _QUICK_SECONDS:
                waiting.append(offer)
            else:
                yield offer
        yield from sorted(
            waiting, key=lambda o: (bool(o.approximations), o.seconds > _QUICK_SECONDS)
        )

    def _tightened(
        self, question: MeanScore, best: Answer[Means] | None, strict: bool
    ) -> Answer[Means] | None:
        """Narrow bounds on a score of D by the fidelity of the same model."""
        view = self.model.states
        is_allowed = self.model.options.may_approximate or not view.state_notes
        if not question.distance.is_builtin or not is_allowed:
            return best
        # Only small coherent errors let the fidelity alone come within a tolerance.
        if strict and view.program.has_pauli_noise:
            return best
        known = best or question.nothing_known()._replace(approximations=view.state_notes)
        if known.approximations != view.state_notes:
            return best
        linear = MeanScore(question.times, Distance("infidelity"))
        try:
            offer = self._fidelities.offer(linear)
            if offer is None:
                return best
            infidelity = offer.answer(0.0).value.bounds.lower
        except OutOfReachError:
            return best
        return question.tightened(known.value, infidelity)._replace(approximations=view.state_notes)

    @cached_property
    def _fidelities(self) -> Method:
        options = self.model.options
        options = replace(options, max_work=min(options.max_work or np.inf, _TIGHTENING_WORK))
        return Contraction(Model(self.model.states.program, options))

    def announce(self, notes: Sequence[str]) -> None:
        """Record approximations, and warn of those that are new."""
        new = [note for note in notes if note not in self.approximations]
        self.approximations += new
        if new and not self._quiet:
            hint = "See chain.approximations, or pass twirl=False to forbid this."
            warn(" ".join([*new, hint]), ApproximationWarning)
