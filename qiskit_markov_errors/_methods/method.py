"""The interface of a method."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, NamedTuple

from .answers import Answer, Value
from .model import Model
from .questions import Question


class Offer(NamedTuple, Generic[Value]):
    """A method's bid for a question."""

    answer: Callable[[float], Answer[Value]]
    """Does the work. It may raise ``OutOfReachError`` once it will be wider than its argument."""
    seconds: float = 0.0
    """A rough estimate of the time, from sizes alone so that the pick never depends on a clock."""
    approximations: tuple[str, ...] = ()
    """What the method would approximate, in sentences for the user."""


class Method:
    """One way to answers about a model. It may keep what several questions share."""

    def __init__(self, model: Model) -> None:
        self.model = model

    def offer(self, question: Question[Value]) -> Offer[Value] | None:
        """The offer, or ``None`` if the method does not apply. This does none of the real work."""
        return None

    def narrowed(
        self, question: Question[Any], best: Answer[Any] | None, strict: bool
    ) -> Answer[Any] | None:
        """Improve on the best answer of all methods, which is wider than the tolerance."""
        return best
