"""How ``qiskit-markov-errors`` starts, warns and ends."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

from qiskit.exceptions import QiskitError

from .._parallel import show_progress
from .console import with_options
from .options import make_parser


def _show_warning(shown: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    text = with_options(message)
    # Of a calibration's warning, only the name of the file may be left.
    if text not in shown and not text.endswith(":"):
        print(f"warning: {text}", file=sys.stderr)
    shown.add(text)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return the exit status."""
    for stream in (sys.stdout, sys.stderr):
        # A console that cannot show δ should not end the program.
        getattr(stream, "reconfigure", lambda **_: None)(errors="backslashreplace")
    arguments = make_parser().parse_args(argv)
    try:
        from . import commands

        with warnings.catch_warnings(), show_progress(sys.stderr.isatty()):
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = partial(_show_warning, set())
            return commands.run(arguments)
    except QiskitError as error:
        print(f"error: {with_options(error.message)}", file=sys.stderr)
    except MemoryError:
        print(
            "error: out of memory. Try a smaller circuit, or a larger --tolerance.", file=sys.stderr
        )
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    return 2
