"""How a question picks among the offers of the methods."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._exceptions import ApproximationWarning, warn
from .._program.program import Program
from .answers import Answer, OutOfReachError, Value
from .catalogue import METHODS
from .method import Method, Offer
from .model import Model, Options
from .questions import Question
from .work import limited_to

_LOGGER = logging.getLogger(__name__)
# An offer that takes longer waits until the quicker ones have fallen short.
_QUICK_SECONDS = 1.0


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
        tolerance = self.model.options.tolerance
        self.obstacles = []
        with limited_to(self.model.options.max_work):
            best = self._best(question, strict)
        # Narrowing is brief, and has its own count, lest a larger limit give wider bounds.
        with limited_to(self.model.options.max_work):
            for method in self._methods:
                if best is None or best.width > tolerance:
                    best = method.narrowed(question, best, strict)
        if best is None or (strict and best.width > tolerance):
            _LOGGER.info("%s: no answer. %s", type(question).__name__, " ".join(self.obstacles))
            return None
        _LOGGER.info(
            "%s: %s answered, width %.1e", type(question).__name__, best.method, best.width
        )
        self.announce(best.approximations + self.model.approximated_on_the_way)
        return best

    def _best(self, question: Question[Value], strict: bool) -> Answer[Value] | None:
        tolerance, best = self.model.options.tolerance, None
        for name, offer in self._in_turn(question):
            _LOGGER.info(
                "%s: trying %s, about %.2g s", type(question).__name__, name, offer.seconds
            )
            goal = tolerance if strict else best.width if best else np.inf
            try:
                answer = offer.answer(goal)
            except OutOfReachError as error:
                self.obstacles += error.args
                continue
            if best is None or answer.width < best.width:
                best = answer._replace(approximations=offer.approximations, method=name)
            if best.width <= tolerance:
                break
        return best

    def _in_turn(self, question: Question[Value]) -> Iterator[tuple[str, Offer[Value]]]:
        """Exact offers before approximate ones, and quick before slow; otherwise in list order.

        An offer of infinite time is a last resort.
        """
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
                waiting.append((type(method).__name__, offer))
            else:
                yield type(method).__name__, offer
        yield from sorted(waiting, key=lambda each: _rank(each[1]))

    def announce(self, notes: Sequence[str]) -> None:
        """Record approximations, and warn of those that are new."""
        new = [note for note in notes if note not in self.approximations]
        self.approximations += new
        if new and not self._quiet:
            hint = "See chain.approximations, or pass twirl=False to forbid this."
            warn(" ".join([*new, hint]), ApproximationWarning)


def _rank(offer: Offer[Any]) -> tuple[bool, bool, bool]:
    return bool(offer.approximations), offer.seconds > _QUICK_SECONDS, offer.seconds == np.inf
