"""Renew the saved output of the pages and the tutorials: all of them, or those that are named."""

import contextlib
import io
import os
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parents[1]
# A block of code, and the block of text that follows it if the page shows its output.
EXAMPLE = re.compile(r"(^```python\n(.*?)^```\n)(\n```text\n.*?^```\n)?", re.DOTALL | re.MULTILINE)


def refresh_page(path: Path) -> None:
    """Run the examples of a page in order, and write down what they print."""
    text, names = path.read_text(encoding="utf-8"), {}
    if not any(shown for _, _, shown in EXAMPLE.findall(text)):
        return

    def rerun(example: re.Match[str]) -> str:
        block, code, shown = example.groups()
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(code, names)
        if shown is None:
            return block
        return f"{block}\n```text\n{printed.getvalue()}```\n"

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        text = EXAMPLE.sub(rerun, text)
    path.write_text(text, encoding="utf-8")


def refresh_tutorial(path: Path) -> None:
    """Run a notebook in its own folder, and save it with its output."""
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(notebook, record_timing=False, coalesce_streams=True)
    # Another backend than Jupyter's own would save no pictures.
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    client.execute(cwd=str(path.parent), env=environment)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    everything = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("tutorials/*.ipynb")]
    for path in sorted([Path(name).resolve() for name in sys.argv[1:]] or everything):
        print(path.name, flush=True)
        if path.suffix == ".ipynb":
            refresh_tutorial(path)
        else:
            refresh_page(path)
