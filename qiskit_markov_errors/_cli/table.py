"""The rows of ``analyze``: one question each, whatever becomes of the others."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias, TypeVar

from .._chains.circuit_chain import CircuitChain
from .._exceptions import ChainTooLargeError, MarkovError
from .._methods.answers import Interval
from .console import Console, with_options

_Result = TypeVar("_Result")
Question: TypeAlias = Callable[[CircuitChain], float | Interval[float]]
_BOUNDS_KEYS = {
    "failure_probability": "failure_bounds",
    "total_variation": "total_variation_bounds",
    "hellinger_fidelity": "hellinger_fidelity_bounds",
    "fidelity": "fidelity_bounds",
    "expected_distance": "distance_bounds",
    "error_probability": "error_bounds",
    "max_error_probability": "max_error_bounds",
}
# The chain does not tell whether these are exact.
_WITHOUT_BOUNDS = ("acceptance_probability", "expectation_value", "ideal_expectation_value")


class Table:
    """Asks one question at a time, and prints its row at once."""

    def __init__(self, console: Console, tolerance: float) -> None:
        self._console, self._tolerance = console, tolerance
        self._bounds: dict[str, Interval[float]] = {}
        self._approximations: dict[str, tuple[str, ...]] = {}
        self._unanswered: dict[str, str] = {}
        self._reasons: dict[object, str] = {}

    def ask(
        self, key: str, chain: CircuitChain, question: Callable[[CircuitChain], _Result]
    ) -> _Result | None:
        """The answer, or ``None`` if it is refused."""
        chain.clear_approximations()
        try:
            answer = question(chain)
        except MarkovError as error:
            self._unanswered[key] = with_options(error)
            # Other refusals come from the circuit itself, and so repeat each other.
            is_own = isinstance(error, ChainTooLargeError)
            self._reasons.setdefault(key if is_own else type(error), self._unanswered[key])
            return None
        # An earlier try may have been refused.
        self._unanswered.pop(key, None)
        self._reasons.pop(key, None)
        self._approximations[key] = chain.approximations
        return answer

    def row(self, key: str, title: str, chain: CircuitChain, question: Question) -> None:
        """Ask, record and print. A second try counts only if it is narrower than the first."""
        earlier, its_notes = self._bounds.get(key), self._approximations.get(key, ())
        found = self.ask(key, chain, question)
        bounds = Interval(found, found) if isinstance(found, float) else found
        if earlier is not None and (bounds is None or bounds.width >= earlier.width):
            self._approximations[key] = its_notes
            return
        self._record(key, bounds)
        if bounds is None:
            self._console.say(f"{title:<20}{'no answer':<26}see below")
            return
        self._bounds[key] = bounds
        value, kind = f"{bounds.midpoint:.9g}", "exact"
        if bounds.width > self._tolerance:
            value = f"{bounds.lower:.6g} to {bounds.upper:.6g}"
        if bounds.width > 1e-12:
            kind = f"proven interval, {bounds.width:.1e} wide"
        elif key in _WITHOUT_BOUNDS:
            kind = f"within {self._tolerance:g}"
        self._console.say(f"{title:<20}{value:<26}{kind}{self.caveat(key)}")

    def is_open(self, key: str) -> bool:
        """Whether a row has an interval that is too wide to count as a number."""
        return key in self._bounds and self._bounds[key].width > self._tolerance

    def reason(self, key: str) -> str | None:
        """Why a question has no answer, if it has none."""
        return self._unanswered.get(key)

    def caveat(self, key: str) -> str:
        """The words that mark an answer which rests on an approximation."""
        return " in the approximated model" if self._approximations.get(key) else ""

    def _record(self, key: str, bounds: Interval[float] | None) -> None:
        record = self._console.record
        record[key] = bounds.midpoint if bounds and bounds.width <= self._tolerance else None
        if key in _BOUNDS_KEYS:
            record[_BOUNDS_KEYS[key]] = bounds and list(bounds)

    def leave_out(self, keys: list[str], reason: str) -> None:
        """Record questions that are not even asked."""
        for key in keys:
            self._record(key, None)
            self._unanswered[key] = self._reasons[reason] = reason

    def close(self) -> None:
        """Record and print what was approximated and what was refused."""
        notes = list(dict.fromkeys(note for own in self._approximations.values() for note in own))
        self._console.record |= {
            "approximations": notes,
            "approximated": [key for key, own in self._approximations.items() if own],
            "unanswered": self._unanswered,
        }
        lines = [f"approximation: {note}" for note in notes]
        lines += [f"no answer: {reason}" for reason in self._reasons.values()]
        if any(key in self._unanswered for key in self._reasons):
            lines.append("A larger --max-work or --tolerance may help.")
        elif any(map(self.is_open, self._bounds)):
            lines.append("A larger --max-work may narrow the intervals.")
        if lines:
            self._console.say("", *lines)
