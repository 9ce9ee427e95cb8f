"""Running one command, from its files to its exit status."""

from __future__ import annotations

import argparse

from .._exceptions import UnsupportedCircuitError
from .._files.text import display_name
from .console import Console
from .inputs import load_job
from .outputs import Outputs


def run(arguments: argparse.Namespace) -> int:
    """Run a command, print its result, and return the exit status."""
    if arguments.command == "demo":
        from .demo import demo

        return demo()
    # Each command loads only what it needs.
    if arguments.command == "analyze":
        from .analyze import analyze as command
    elif arguments.command == "optimize":
        from .optimize import optimize as command
    elif arguments.command == "sample":
        from .sample import sample as command
    elif arguments.command == "fit":
        from .fit import fit as command
    else:
        from .validate import validate as command
    outputs, job = Outputs(arguments), load_job(arguments)
    console = Console(arguments.json, job.notes)
    console.record |= {"transpiled": job.original is not None, "notes": list(job.notes)}
    try:
        command(arguments, job, console, outputs)
    except UnsupportedCircuitError as error:
        if len(job.runs) > 1:
            # The message names the run.
            raise
        transpiled = job.notes[:1] if job.original is not None else ()
        message = " ".join([f"{display_name(arguments.circuit)}: {error}", *transpiled])
        raise UnsupportedCircuitError(message) from None
    outputs.write()
    console.say(*(f"wrote {path}" for path in outputs.contents))
    console.close()
    return 0 if console.record.get("agrees", True) else 1
