"""What the comparisons of one circuit share."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .._chains.circuit_chain import CircuitChain
from .aer_job import AerJob
from .jobs import Jobs
from .report import Sample

CURVES = ("expected_distance", "error_probability", "max_error_probability")
CLOSENESS = ("total_variation", "hellinger_fidelity")
OF_OUTCOMES = ("failure_probability", "outcome_probabilities", *CLOSENESS)
ACCEPTANCE = "acceptance_probability"


@dataclass
class Run:
    """The chain on one side, Aer's jobs on the other, and what has been found so far."""

    chain: CircuitChain
    jobs: Jobs
    shots: int
    rng: np.random.Generator
    wanted: frozenset[str]
    """The names of the quantities to compare."""
    samples: list[Sample] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    done: list[AerJob] = field(default_factory=list)
