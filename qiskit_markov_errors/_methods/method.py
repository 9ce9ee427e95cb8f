"""The interface of a method."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from .answers import Answer
from .model import Model
from .questions import Question


class Offer(NamedTuple):
    """A method's bid for a question."""

    answer: Callable[[float], Answer[Any]]
    """Does the work. It may raise ``OutOfReachError`` once it will be wider than its argument."""
    seconds: float = 0.0
    """A rough estimate of the time, from sizes alone so that the pick never depends on a clock."""
    approximations: tuple[str, ...] = ()
    """What the method would approximate, in sentences for the user."""


class Method:
    """One way to answers about a model. It may keep what several questions share."""

    def __init__(self, model: Model) -> None:
        self.model = model

    def offer(self, question: Question[Any]) -> Offer | None:
        """The offer, or ``None`` if the method does not apply. This does none of the real work."""
        raise NotImplementedError
