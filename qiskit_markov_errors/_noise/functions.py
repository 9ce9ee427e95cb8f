"""Calling a user's noise function."""

from __future__ import annotations

from typing import Any

from .channels import ErrorChannel
from .errors import as_error
from .matching import Matcher, place
from .rules import Function, Step, instruction_kind


class NoiseFunction:
    """Calls a function, and converts each distinct answer once."""

    def __init__(self, function: Function, matcher: Matcher) -> None:
        self.function, self._matcher = function, matcher
        self._converted: dict[Any, tuple[Any, ErrorChannel]] = {}

    def error(self, step: Step, *state: Any) -> ErrorChannel | None:
        """The error on the step's qubits, given the faulty state if the function takes one."""
        name = getattr(step.operation, "name", "gate")
        if instruction_kind(name, len(step.qubits)) in self.function.spares:
            return None
        answer = self.function.call(step, *state)
        if answer is None:
            return None
        plain = isinstance(answer, dict) and all(
            isinstance(label, str) and isinstance(value, float) for label, value in answer.items()
        )
        key = tuple(answer.items()) if plain else id(answer)
        # A list or another mapping may have changed since the function last returned it.
        if key not in self._converted or (not plain and isinstance(answer, dict | list)):
            error = as_error(answer, f"The function's error for step {step.index} ({name})")
            for change in self.function.changes:
                error = change(error)
            # Holding the answer keeps its id from being reused.
            self._converted[key] = (answer, error)
        parts = place(self._converted[key][1], name, step.qubits, spread=True)
        return self._matcher.join(len(step.qubits), parts)
