"""The ZZ crosstalk in IBM's backend properties."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from ...._exceptions import InvalidArgumentError, warn
from ...building import indices
from .units import json_number


def reported_zz(properties: Mapping[str, Any]) -> dict[tuple[int, int], float]:
    """The signed ZZ in hertz of each pair, lower qubit first, from ``properties().to_dict()``.

    A ZZ of 0, which IBM gives where it has measured none, is left out.
    """
    coupled = {frozenset(indices(gate["qubits"], "qubits") or ()) for gate in properties["gates"]}
    general, found = properties.get("general"), {}
    for entry in general if isinstance(general, list) else ():
        name = re.fullmatch("zz_([0-9]{2,10})", str(isinstance(entry, dict) and entry.get("name")))
        if name is None or not entry.get("value"):
            continue
        # The two indices run together, so that 717 is (7, 17) or (71, 7).
        splits = [(name[1][:cut], name[1][cut:]) for cut in range(1, len(name[1]))]
        pairs = [(int(a), int(b)) for a, b in splits if name[1] == f"{int(a)}{int(b)}"]
        pairs = [(a, b) for a, b in pairs if a != b and max(a, b) < len(properties["qubits"])]
        pairs = [pair for pair in pairs if frozenset(pair) in coupled] or pairs
        pairs = [(a, b) for a, b in pairs if a < b] or [(b, a) for a, b in pairs]
        value = str(entry["value"]).strip()
        try:
            size = json_number(value.removeprefix("-"), entry.get("unit"), "frequency", name[0])
        except InvalidArgumentError:
            size = None
        if size is None or len(pairs) != 1:
            warn(f"{name[0]} is not used, since its pair or its value is unclear.", UserWarning)
        elif size:
            found[pairs[0]] = -size if value.startswith("-") else size
    return found
