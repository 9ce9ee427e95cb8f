"""The ``sample`` command."""

from __future__ import annotations

import argparse
from collections import Counter
from itertools import accumulate, pairwise

from qiskit import ClassicalRegister

from .._files.counts import counts_bytes
from .._files.text import file_error
from .._sampling.sampler import ExactSampler
from .console import Console
from .inputs import Job, register_sizes
from .outputs import Outputs

_SHOWN = 16


def sample(arguments: argparse.Namespace, job: Job, console: Console, outputs: Outputs) -> None:
    """Draw shots, print the commonest outcomes, and write the counts."""
    if arguments.output is not None:
        # Find out now, and not after the work, whether the extension names a format.
        counts_bytes(arguments.output, {})
    if not job.is_measured:
        raise file_error(arguments.circuit, None, "the circuit measures nothing. Add measurements.")
    if job.circuit.parameters:
        raise file_error(arguments.circuit, None, "the circuit has unbound parameters. Bind them.")
    # A Sampler reports registers, and some clbits may be in none.
    circuit = job.circuit.copy()
    name = "_".join(["all", *(register.name for register in circuit.cregs)])
    circuit.add_register(ClassicalRegister(name=name, bits=circuit.clbits))
    sampler = ExactSampler(job.noise, seed=arguments.seed, max_work=arguments.max_work)
    (result,) = sampler.run([circuit], shots=arguments.shots).result()
    groups = list(pairwise(accumulate(register_sizes(job.circuit), initial=0)))
    counts = {
        " ".join(key[start:stop] for start, stop in groups): number
        for key, number in sorted(result.data[name].get_counts().items())
    }
    route = result.metadata["route"]
    console.record |= {"shots": arguments.shots, "route": route, "counts": counts}
    console.say(f"{arguments.shots:,} shots with {len(counts):,} outcomes, by the route {route!r}")
    console.say(*(f"{key}  {number}" for key, number in Counter(counts).most_common(_SHOWN)))
    if len(counts) > _SHOWN:
        console.say(f"and {len(counts) - _SHOWN:,} more")
    if arguments.output is None:
        console.say("the counts were not written; pass -o FILE to keep them")
    else:
        outputs.contents[arguments.output] = counts_bytes(arguments.output, counts)
