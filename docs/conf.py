"""Sphinx's settings. The source folder is the project's root, so links work here as on GitHub."""

import re
import shutil
from pathlib import Path

from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx

import qiskit_markov_errors as qme

project = "qiskit-markov-errors"
release = qme.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]

root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md", "tutorials/*"]
exclude_patterns = [".*", "build"]
myst_heading_anchors = 3
# The notebooks are saved with their output, and the tests run them.
nb_execution_mode = "off"

autodoc_member_order = "bysource"
autodoc_typehints = "signature"
autosummary_generate = False
napoleon_use_ivar = True
add_module_names = False
python_use_unqualified_type_names = True
maximum_signature_line_length = 90
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_copy_source = False
html_show_copyright = False

# The sections of the reference, by the part of the package that defines a name.
_SECTIONS = {
    "Analysis": ["_chains", "_methods"],
    "Noise and files": ["_noise", "_files"],
    "Optimisation": ["_transpiler", "_annealing"],
    "Checking against Aer": ["_validation"],
    "Randomized benchmarking": ["_benchmarking"],
    "The paper's examples": ["_examples", "_algebra"],
    "Plots and progress": ["_plots", "_parallel"],
    "Errors and warnings": ["_exceptions"],
}


def _reference() -> str:
    """A section for each topic, with a table of its public names and then their docstrings."""
    titles = {part: title for title, parts in _SECTIONS.items() for part in parts}
    sections: dict[str, list[str]] = {title: [] for title in _SECTIONS}
    for name in qme.__all__:
        sections[titles[getattr(qme, name).__module__.split(".")[1]]].append(name)
    lines = []
    for title, names in sections.items():
        lines += ["", f"## {title}", "", "```{eval-rst}", f".. currentmodule:: {qme.__name__}", ""]
        lines += [".. autosummary::", "   :signatures: none", ""]
        lines += [f"   {name}" for name in names]
        for name in names:
            if isinstance(getattr(qme, name), type):
                lines += ["", f".. autoclass:: {name}", "   :members:"]
            else:
                lines += ["", f".. autofunction:: {name}"]
        lines.append("```")
    return "\n".join(lines)


def _sidebar(page: str) -> str:
    """A hidden table of contents, of the pages that the rows of a page's table link to."""
    rows = re.findall(r"^\| \[(.+?)\]\((.+?)\.(?:md|ipynb)\)", page, re.MULTILINE)
    entries = [f"{title} <{path}>" for title, path in rows]
    return "\n".join(["", "```{toctree}", ":hidden:", "", *entries, "```"])


def _complete(_: Sphinx, name: str, source: list[str]) -> None:
    """Add what only Sphinx can read, so that the pages themselves stay plain Markdown."""
    if name == "docs/reference":
        source[0] += _reference()
    elif name.endswith("README"):
        source[0] += _sidebar(source[0])


def _add_index(app: Sphinx, error: Exception | None) -> None:
    front = Path(app.outdir, "README.html")
    if error is None and front.exists():
        shutil.copy(front, front.with_name("index.html"))


def setup(app: Sphinx) -> None:
    """Connect the steps above, and show CSV as plain text."""
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _complete)
    app.connect("build-finished", _add_index)
