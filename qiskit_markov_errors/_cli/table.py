"""The rows of ``analyze``: one question each, whatever becomes of the others."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from .._chains.circuit_chain import CircuitChain, inside
from .._exceptions import ChainTooLargeError, MarkovError
from .._methods.answers import Interval
from .console import Console

_Result = TypeVar("_Result")
_BOUNDS_KEYS = {
    "failure_probability": "failure_bounds",
    "total_variation": "total_variation_bounds",
    "hellinger_fidelity": "hellinger_fidelity_bounds",
    "fidelity": "fidelity_bounds",
    "expected_distance": "distance_bounds",
    "error_probability": "error_bounds",
    "max_error_probability": "max_error_bounds",
}


class Table:
    """Asks one question at a time, and prints its row at once."""

    def __init__(self, chain: CircuitChain, console: Console, tolerance: float) -> None:
        self._console, self._tolerance = console, tolerance
        self._announced = inside(chain).chooser.approximations
        self._unanswered: dict[str, str] = {}
        self._approximated: list[str] = []
        self._reasons: dict[object, str] = {}

    def ask(self, key: str, question: Callable[[], _Result]) -> _Result | None:
        """The answer, or ``None`` if it is refused."""
        # The chain lists approximations for all questions together. This finds those of one.
        earlier, self._announced[:] = list(self._announced), []
        # An earlier try may have been refused.
        self._unanswered.pop(key, None)
        self._reasons.pop(key, None)
        try:
            return question()
        except MarkovError as error:
            reason = self._unanswered[key] = (
                str(error).replace("Pass twirl=True", "Drop --no-twirl").strip()
            )
            # Other refusals come from the circuit itself, and so repeat each other.
            is_own = isinstance(error, ChainTooLargeError)
            self._reasons.setdefault(key if is_own else type(error), reason)
            return None
        finally:
            if self._announced:
                self._approximated.append(key)
            self._announced[:] = dict.fromkeys(earlier + self._announced)

    def row(
        self, key: str, title: str, question: Callable[[], float | Interval[float]]
    ) -> Interval[float] | None:
        """Ask, record and print."""
        found = self.ask(key, question)
        if found is None:
            self._record(key, None)
            self._console.say(f"{title:<20}{'no answer':<26}see below")
            return None
        bounds = found if isinstance(found, Interval) else Interval(found, found)
        self._record(key, bounds)
        value, kind = f"{bounds.midpoint:.9g}", "exact"
        if bounds.width > self._tolerance:
            value = f"{bounds.lower:.6g} to {bounds.upper:.6g}"
        if bounds.width > 1e-12:
            kind = f"proven interval, {bounds.width:.1e} wide"
        self._console.say(f"{title:<20}{value:<26}{kind}{self.caveat(key)}")
        return bounds

    def caveat(self, key: str) -> str:
        """The words that mark an answer which rests on an approximation."""
        return " in the approximated model" if key in self._approximated else ""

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

    def leave_out_with(self, key: str, refused: str) -> None:
        """Record a question that would be refused for the same reason as another."""
        self._record(key, None)
        self._unanswered[key] = self._unanswered[refused]

    def close(self) -> None:
        """Record and print what was approximated and what was refused."""
        self._console.record |= {
            "approximations": self._announced,
            "approximated": self._approximated,
            "unanswered": self._unanswered,
        }
        lines = [f"approximation: {note}" for note in self._announced]
        lines += [f"no answer: {reason}" for reason in self._reasons.values()]
        if any(key in self._unanswered for key in self._reasons):
            lines.append("A larger --max-work or --tolerance may help.")
        if lines:
            self._console.say("", *lines)
