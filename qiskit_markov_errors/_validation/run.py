"""What the comparisons of one circuit share."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .._chains.circuit_chain import CircuitChain
from .aer_job import AerJob
from .jobs import Jobs
from .report import Sample


@dataclass
class Run:
    """The chain on one side, Aer's jobs on the other, and what has been found so far."""

    chain: CircuitChain
    jobs: Jobs
    shots: int
    rng: np.random.Generator
    samples: list[Sample] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    done: list[AerJob] = field(default_factory=list)
