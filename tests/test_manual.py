"""The examples of the manual and the tutorials run, and the public names are all in order."""

import ast
import inspect
import re
from importlib.metadata import version
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import qiskit_markov_errors as qme

ROOT = Path(__file__).parents[1]
PACKAGE = Path(qme.__file__).parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# A part of the package may import those before it.
LAYERS = [
    "_exceptions",
    "_arguments",
    "_parallel",
    "_private_api",
    "_algebra",
    "_files",
    "_noise",
    "_program",
    "_methods",
    "_chains",
    "_annealing",
    "_transpiler",
    "_validation",
    "_benchmarking",
    "_examples",
    "_plots",
    "_cli",
]


def blocks(page, languages):
    return re.findall(
        rf"^```(?:{languages})\n(.*?)^```",
        page.read_text(encoding="utf-8"),
        re.DOTALL | re.MULTILINE,
    )


@pytest.mark.filterwarnings("ignore::qiskit_markov_errors.ApproximationWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in blocks(page, "python"):
        exec(code, names)
    for text in blocks(page, "json|csv"):
        Path("noise").write_text(text, encoding="utf-8")
        assert qme.NoiseSpec.load("noise")._rules.rules
    for link in re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text(encoding="utf-8")):
        assert "://" in link or (page.parent / link).exists(), link


@pytest.mark.parametrize("path", sorted(ROOT.glob("tutorials/*.ipynb")), ids=lambda path: path.stem)
def test_tutorials_run_and_show_their_plots(path, monkeypatch):
    def pictures(notebook):
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
        return sum("image/png" in output.get("data", ()) for output in outputs)

    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    saved = pictures(notebook)
    assert pictures(NotebookClient(notebook, timeout=1200).execute()) == saved > 0


def test_public_names_are_documented_and_typed():
    manual = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    tree = ast.parse((PACKAGE / "__init__.py").read_text(encoding="utf-8"))
    typed = {
        alias.name
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }
    assert typed == set(qme.__all__) == {name for name in dir(qme) if not name.startswith("_")}
    for name in qme.__all__:
        assert getattr(qme, name).__doc__
        assert re.search(rf"`{name}\b", manual), name
        for key, member in vars(getattr(qme, name)).items():
            assert key.startswith("_") or not inspect.isfunction(member) or member.__doc__
    assert qme.__version__ == version("qiskit-markov-errors")


def test_imports_point_one_way():
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            assert not (
                parts[0] == "_engines"
                and isinstance(node, ast.ImportFrom)
                and "qiskit" in (node.module or "")
            )
            if isinstance(node, ast.ImportFrom) and node.level == len(parts) and parts[0] in LAYERS:
                used = (node.module or node.names[0].name).split(".")[0]
                assert used == "__version__" or LAYERS.index(used) < LAYERS.index(parts[0]), path
