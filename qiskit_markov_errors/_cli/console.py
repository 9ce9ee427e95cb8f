"""What a command prints."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable

# The library's advice names its own arguments and methods.
_AS_OPTIONS = {
    r"See chain.approximations, or pass twirl=False": "Pass --no-twirl",
    r"Pass twirl=True": "Drop --no-twirl",
    r" For the whole circuit ask for .*": "",
    r" to NoiseSpec.from_backend or load": "",
    r'\bwaiting="(\w+)"': r"--waiting \1",
    r"\b(crosstalk|approximate)=True": r"--\1",
    r'\bpreserve="(\w+)"': r"--preserve \1",
    r"load_target\(durations=\.\.\.\)": "--duration NAME=TIME",
    r"\b(correct|vary)=": r"--\1",
    r"ask for total_variation\(\)": "go by the total variation",
    r"\bmax_work[= ]": "--max-work ",
    r"\btolerance=": "--tolerance ",
    r"Pass clbits for a marginal, .*": "Measure fewer bits.",
    # Where a schedule needs one of these lengths, the reader says so.
    r" ?Lengths are missing for .*? durations=\.\.\.\)\.": "",
}


def with_options(message: object) -> str:
    """A message of the library, as it applies to the command line."""
    text = str(message)
    for advice, option in _AS_OPTIONS.items():
        text = re.sub(advice, option, text)
    return text.strip()


class Console:
    """Prints each line of a report as soon as it is known, or else one JSON object at the end."""

    def __init__(self, as_json: bool, notes: Iterable[str]) -> None:
        self.record: dict[str, object] = {}
        self._as_json = as_json
        # The notes wait for the first line, so that a refusal prints nothing but its reason.
        self._waiting = list(notes)

    def say(self, *lines: str) -> None:
        """Print lines of the report."""
        if not self._as_json and lines:
            print(*self._waiting, *lines, sep="\n", flush=True)
            self._waiting = []

    def close(self) -> None:
        """Print the record, if that was asked for."""
        if self._as_json:
            print(json.dumps(self.record, indent=2))
