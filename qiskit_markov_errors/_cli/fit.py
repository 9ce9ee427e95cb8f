"""The ``fit`` command."""

from __future__ import annotations

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .. import _plots
from .._files.text import file_error
from .._fitting.fit import fit_noise
from .._noise.formats.noise_file import to_json
from .._noise.spec import as_rules
from .console import Console
from .inputs import Job
from .outputs import Outputs


def fit(arguments: argparse.Namespace, job: Job, console: Console, outputs: Outputs) -> None:
    """Fit the noise to the runs, print its figures, and write it."""
    if arguments.output is not None and Path(arguments.output).suffix.lower() != ".json":
        raise file_error(arguments.output, None, "the extension must be .json.")
    # Unlike kinds that the user names, the usual ones need not all be in the noise.
    vary = {"vary": arguments.vary} if arguments.vary else {}
    result = fit_noise(job.runs, job.noise, max_work=arguments.max_work, **vary)
    figures: list[dict[str, Any]] = [
        asdict(each) | {"std": each.std if each.is_determined else None}
        for each in result.parameters
    ]
    console.record |= {"p_value": result.p_value, "parameters": figures, "output": arguments.output}
    console.say(result.table())
    if arguments.output is None:
        console.say("the noise was not written; pass -o FILE.json to keep it")
    else:
        outputs.contents[arguments.output] = to_json(as_rules(result.noise)).encode()
    rows = [row | {"qubits": " ".join(map(str, row["qubits"] or ["all"]))} for row in figures]
    outputs.table(list(rows[0]), [list(row.values()) for row in rows])
    outputs.picture(lambda ax: _plots.plot_fit(result, ax=ax))
