"""Calling a user's noise function."""

from __future__ import annotations

from typing import Any

from .channels import Error
from .errors import as_error
from .matching import Matcher, place
from .rules import Step, twirled


class NoiseFunction:
    """Calls the function of some rules, and converts each distinct answer once."""

    def __init__(self, matcher: Matcher) -> None:
        self._matcher = matcher
        self._converted: dict[Any, tuple[Any, Error]] = {}

    def error(self, step: Step, *state: Any) -> Error | None:
        """The error on the step's qubits, given the faulty state if the function takes one."""
        rules = self._matcher.rules
        assert rules.function is not None
        answer = rules.function(step, *state)
        if answer is None:
            return None
        name = getattr(step.operation, "name", "gate")
        plain = isinstance(answer, dict) and all(
            isinstance(label, str) and isinstance(value, float) for label, value in answer.items()
        )
        key = tuple(answer.items()) if plain else id(answer)
        # A list or another mapping may have changed since the function last returned it.
        if key not in self._converted or (not plain and isinstance(answer, dict | list)):
            error = as_error(answer, f"The function's error for step {step.index} ({name})")
            # Holding the answer keeps its id from being reused.
            self._converted[key] = (answer, twirled(error) if rules.twirl_all else error)
        parts = place(self._converted[key][1], name, step.qubits, spread=True)
        return self._matcher.join(len(step.qubits), parts)
