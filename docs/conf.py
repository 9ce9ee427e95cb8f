"""Sphinx's settings. The source folder is the project's root, so links work here as on GitHub."""

import re
import shutil
from pathlib import Path

from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx
from sphinx.util.inspect import signature, stringify_signature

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
# Signatures keep these names, which stand for long unions. reference.md explains them.
autodoc_type_aliases = {
    name: name
    for name in (
        "ArrayLike",
        "CountsLike",
        "DistanceLike",
        "ErrorLike",
        "EstimatorPubLike",
        "NoiseLike",
        "SamplerPubLike",
        "StateLike",
        "WeightsLike",
    )
}
autosummary_generate = False
napoleon_use_ivar = True
napoleon_attr_annotations = False
add_module_names = False
python_use_unqualified_type_names = True
maximum_signature_line_length = 90
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_copy_source = False
html_show_copyright = False

# The sections of the reference. A name goes with the first of these parts that holds its module.
_SECTIONS = {
    "Analysis": ["_chains.circuit_chain", "_chains.estimator", "_chains", "_methods"],
    "Noise and files": ["_noise.spec", "_noise", "_files"],
    "Shots and fits": ["_sampling", "_fitting.fit", "_fitting"],
    "Optimisation": ["_transpiler.pass_manager", "_transpiler", "_annealing"],
    "Checking against Aer": ["_validation.validate", "_validation"],
    "Randomized benchmarking": ["_benchmarking"],
    "The paper's examples": ["_examples", "_algebra"],
    "Plots and progress": ["_plots", "_parallel"],
    "Errors and warnings": ["_exceptions"],
}


def _names_by_section() -> dict[str, list[str]]:
    modules = {name: getattr(qme, name).__module__ for name in qme.__all__}
    sections: dict[str, list[str]] = {title: [] for title in _SECTIONS}
    for title, parts in _SECTIONS.items():
        for part in parts:
            for name, module in list(modules.items()):
                if module.startswith(f"{qme.__name__}.{part}"):
                    sections[title].append(name)
                    del modules[name]
    if modules:
        raise ValueError(f"No section of the reference holds {modules}. Add to _SECTIONS.")
    return sections


def _reference() -> str:
    """A section for each topic, with a table of its public names and then their docstrings."""
    lines = []
    for title, names in _names_by_section().items():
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


def _readable_signature(
    _app: Sphinx, what: str, _name: str, thing: type, _options: object, *parts: str | None
) -> tuple[str, str | None] | None:
    """Mend two slips of autodoc in the arguments of a signature."""
    arguments, result = parts
    if not arguments:
        return None
    if what == "class" and arguments.startswith("(*args"):
        # It describes the metaclass of Qiskit's passes in place of the constructor.
        found = signature(thing.__init__, bound_method=True, type_aliases=autodoc_type_aliases)
        arguments = stringify_signature(
            found, show_return_annotation=False, unqualified_typehints=True
        )
    # It shows its own wrapper of an alias that stands inside another type.
    return re.sub(r"TypeAliasForwardRef\('(\w+)'\)", r"\1", arguments), result


def _add_index(app: Sphinx, error: Exception | None) -> None:
    front = Path(app.outdir, "README.html")
    if error is None and front.exists():
        shutil.copy(front, front.with_name("index.html"))


def setup(app: Sphinx) -> None:
    """Connect the steps above, and show CSV as plain text."""
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _complete)
    app.connect("autodoc-process-signature", _readable_signature)
    app.connect("build-finished", _add_index)
