"""The ``validate`` command."""

from __future__ import annotations

import argparse

from .. import _plots
from .._validation.validate import validate_with_aer
from .chains import chain_of
from .console import Console
from .inputs import Job
from .outputs import Outputs

_HEADER = [
    "points",
    "lower",
    "upper",
    "estimate",
    "confidence_lower",
    "confidence_upper",
    "matches",
]


def validate(arguments: argparse.Namespace, job: Job, console: Console, outputs: Outputs) -> None:
    """Compare the numbers with Aer's."""
    chain = chain_of(arguments, job)
    report = validate_with_aer(chain, arguments.delta, shots=arguments.shots, seed=arguments.seed)
    for key in ("agrees", "shots", "confidence", "method"):
        console.record[key] = getattr(report, key)
    console.record["notes"] = [*job.notes, *report.notes]
    rows = []
    for found in report.comparisons:
        arrays = (*found.predicted, found.estimate, *found.confidence_interval, found.matches)
        columns = [found.points, *(array.tolist() for array in arrays)]
        console.record[found.name] = dict(zip(_HEADER, columns))
        rows += [(found.name, *row) for row in zip(*columns)]
    console.say(repr(report))
    outputs.table(["quantity", *_HEADER], rows)
    outputs.picture(lambda ax: _plots.plot_validation(report, ax=ax))
