"""The ``validate`` command."""

from __future__ import annotations

import argparse
from dataclasses import replace

from .. import _plots
from .._validation.report import Comparison
from .._validation.validate import validate_with_aer
from .chains import chain_of, work_limit
from .console import Console, with_options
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
    chain = chain_of(arguments, job, work_limit(job.circuit, arguments.max_work))
    report = validate_with_aer(
        chain,
        arguments.delta,
        shots=arguments.shots,
        seed=arguments.seed,
        quantities=arguments.quantities,
    )
    report = replace(report, notes=tuple(map(with_options, report.notes)))
    for key in ("agrees", "shots", "confidence", "method"):
        console.record[key] = getattr(report, key)
    console.record["notes"] = [*job.notes, *report.notes]
    console.record |= {found.name: _columns(found) for found in report.comparisons}
    if "infidelity" in report:
        console.record["infidelity"] = _columns(report["infidelity"])
    rows = [
        (found.name, *row) for found in report.comparisons for row in zip(*_columns(found).values())
    ]
    console.say(repr(report))
    outputs.table(["quantity", *_HEADER], rows)
    outputs.picture(lambda ax: _plots.plot_validation(report, ax=ax))


def _columns(found: Comparison) -> dict[str, list]:
    arrays = (*found.predicted, found.estimate, *found.confidence_interval, found.matches)
    return dict(zip(_HEADER, [list(found.points), *(array.tolist() for array in arrays)]))
