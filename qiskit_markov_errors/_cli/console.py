"""What a command prints."""

from __future__ import annotations

import json
from collections.abc import Iterable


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
