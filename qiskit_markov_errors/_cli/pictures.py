"""What ``analyze`` writes for ``--plot`` and ``--csv``."""

from __future__ import annotations

import argparse

import numpy as np

from .. import _plots
from .._chains.budget import ErrorBudget
from .._chains.circuit_chain import CircuitChain
from .._plots.counts import likeliest_outcomes
from .._plots.curves import draw_accumulation
from .inputs import Job
from .outputs import Outputs

_CSV_OUTCOMES = 2**16


def write_counts(
    chain: CircuitChain, arguments: argparse.Namespace, job: Job, outputs: Outputs
) -> None:
    """The chance of each outcome without noise, with it, and as measured."""
    counts = job.runs[0][1] if job.runs else None
    if arguments.csv:
        keys, chances, _ = likeliest_outcomes(chain, None, _CSV_OUTCOMES, counts)
        outputs.table(["outcome", *chances], zip(keys, *chances.values()))
    outputs.picture(lambda ax: _plots.plot_counts(chain, counts=counts, ax=ax))


def write_budget(budget: ErrorBudget, job: Job, as_map: bool, outputs: Outputs) -> None:
    """The error budget, drawn as bars or on the device's graph."""
    rows = [
        (e.name, " ".join(map(str, e.qubits)), e.index, e.probability, e.harm, e.share)
        for e in budget
    ]
    outputs.table(["name", "qubits", "index", "probability", "harm", "share"], rows)
    if as_map:
        outputs.picture(lambda ax: _plots.plot_error_map(budget, job.device, ax=ax))
    else:
        outputs.picture(lambda ax: _plots.plot_error_budget(budget, ax=ax))


def write_curves(chain: CircuitChain, arguments: argparse.Namespace, outputs: Outputs) -> None:
    """The three rows about D after each step."""
    delta, steps = arguments.delta, np.arange(chain.num_steps + 1)
    if not arguments.csv:
        outputs.picture(lambda ax: _plots.plot_accumulation(chain, delta, ax=ax))
        return
    curves = {
        "expected_distance": chain.distance_bounds(steps),
        "error_probability": chain.error_bounds(delta, steps),
        "max_error_probability": chain.max_error_bounds(delta, steps),
    }
    columns: dict[str, list] = {"t": steps.tolist(), "gate": list(map(" ".join, chain.step_names))}
    for name, bounds in curves.items():
        pairs = zip(bounds.midpoint.tolist(), bounds.width <= arguments.tolerance)
        columns[name] = [value if is_known else "" for value, is_known in pairs]
    for name, bounds in curves.items():
        columns |= {f"{name}_lower": bounds.lower.tolist(), f"{name}_upper": bounds.upper.tolist()}
    outputs.table(list(columns), zip(*columns.values()))
    outputs.picture(lambda ax: draw_accumulation(steps, curves, delta, ax))
