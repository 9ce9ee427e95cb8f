"""The files that a command writes: all of them, or none."""

from __future__ import annotations

import argparse
import csv
import io
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from .._files.circuits import output_format
from .._files.text import check_writable, file_error, replacing
from .._files.values import as_csv_text
from .._plots.axes import require_matplotlib
from .inputs import input_paths

_PICTURES = (".png", ".svg", ".pdf")


class Outputs:
    """Checks the paths before the work, and writes when all contents are ready."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self._csv, self._plot = arguments.csv, arguments.plot
        self.contents: dict[str, bytes] = {}
        result, is_circuit = arguments.output, arguments.command == "optimize"
        taken = {Path(path).resolve() for path in input_paths(arguments)}
        for path in [path for path in (result, self._csv, self._plot) if path is not None]:
            check_writable(path)
            # Only the rewritten circuit may replace the input.
            in_place = Path(path).resolve() == Path(arguments.circuit).resolve() and path is result
            if Path(path).resolve() in taken and not (in_place and is_circuit):
                raise file_error(
                    path, None, "this file is already an input or an output. Choose another name."
                )
            taken.add(Path(path).resolve())
        if result is not None and is_circuit:
            output_format(result)
        if self._plot is not None:
            require_matplotlib()
            if Path(self._plot).suffix.lower() not in _PICTURES:
                raise file_error(
                    self._plot, None, f"the extension must be one of {', '.join(_PICTURES)}."
                )

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """Prepare the CSV file, if one was asked for."""
        if self._csv is not None:
            text = io.StringIO()
            cells = (
                [as_csv_text(cell) if isinstance(cell, str) else cell for cell in row]
                for row in rows
            )
            csv.writer(text).writerows([header, *cells])
            self.contents[self._csv] = text.getvalue().encode()

    def picture(self, draw: Callable[[Any], Any]) -> None:
        """Prepare the plot, if one was asked for."""
        if self._plot is not None:
            from matplotlib.figure import Figure

            figure, image = Figure(figsize=(6.4, 4), layout="constrained"), io.BytesIO()
            draw(figure.subplots())
            figure.savefig(image, format=Path(self._plot).suffix.lower()[1:], dpi=150)
            self.contents[self._plot] = image.getvalue()

    def write(self) -> None:
        """Write every draft first, and then put them in place."""
        with ExitStack() as stack:
            for path, data in self.contents.items():
                stack.enter_context(replacing(path, data))
