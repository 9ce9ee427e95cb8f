"""The manual's examples and the tutorials run, and the public names and imports are in order."""

import ast
import doctest
import inspect
import json
import re
import shutil
from functools import cached_property
from importlib.metadata import version
from pathlib import Path

import pytest
from matplotlib import pyplot

import qiskit_markov_errors as qme

ROOT = Path(__file__).parents[1]
PACKAGE = Path(qme.__file__).parent
MODULES = sorted(PACKAGE.rglob("*.py"))
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("tutorials/*.md")])
TUTORIALS = sorted(ROOT.glob("tutorials/*.ipynb"))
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
    "_fitting",
    "_annealing",
    "_transpiler",
    "_validation",
    "_sampling",
    "_benchmarking",
    "_examples",
    "_plots",
    "_cli",
    "__main__",
]


def read(path):
    return path.read_text(encoding="utf-8")


def page_name(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, languages):
    return re.findall(rf"^```(?:{languages})\n(.*?)^```", read(page), re.DOTALL | re.MULTILINE)


def assert_nearly_as_shown(printed, shown):
    """The optimiser's results differ a little between versions of Qiskit."""
    number = r"\d+(?:\.\d+)?(?:e[+-]\d+)?"
    assert re.sub(number, "0", printed).split() == re.sub(number, "0", shown).split()
    ours, theirs = ([*map(float, re.findall(number, text))] for text in (printed, shown))
    assert ours == pytest.approx(theirs, rel=0.2)


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    pyplot.close("all")


# The pages


@pytest.mark.filterwarnings("ignore::qiskit_markov_errors.ApproximationWarning")
@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_examples_run_and_print_what_the_page_shows(page, empty_folder, capsys):
    names = {}
    optimises = re.search(r"transpile|pass_manager|anneal", "".join(blocks(page, "python")))
    # An output is a block of text right after a block of code.
    pattern = r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?"
    for code, shown in re.findall(pattern, read(page), re.DOTALL | re.MULTILINE):
        exec(code, names)
        printed = capsys.readouterr().out
        if shown and optimises:
            assert_nearly_as_shown(printed, shown)
        elif shown:
            assert printed == shown
    for text in blocks(page, "json|csv"):
        Path("noise").write_text(text, encoding="utf-8")
        assert qme.NoiseSpec.load("noise")._rules.rules


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([^)#]+)[^)]*\)", re.sub(r"(?s)```.*?```", "", read(page))):
        assert "://" in link or (page.parent / link).exists(), link


def test_the_checks_end_with_the_test_command_of_the_readme():
    assert read(ROOT / ".ci/run").splitlines(keepends=True)[-1] in blocks(
        ROOT / "README.md", "console"
    )


@pytest.mark.parametrize("path", TUTORIALS, ids=lambda path: path.stem)
def test_tutorials_run_and_draw_the_plots_that_they_show(path, empty_folder):
    # The cells are plain Python, so no kernel has to start and import everything again.
    shutil.copy(path.with_name("calibration.csv"), empty_folder)
    names, pictures = {}, 0
    for cell in json.loads(read(path))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
            shown = sum("image/png" in output.get("data", ()) for output in cell["outputs"])
            assert len(pyplot.get_fignums()) == shown
            assert not any(output.get("name") == "stderr" for output in cell["outputs"])
            pictures += shown
            pyplot.close("all")
    assert pictures > 0


# The public names


def public_functions(thing):
    """A function itself, or the constructor, methods and properties that a class defines."""
    if not inspect.isclass(thing):
        return {thing.__name__: inspect.unwrap(thing)}
    found = {}
    for name, member in vars(thing).items():
        if isinstance(member, property):
            member = member.fget
        elif isinstance(member, cached_property):
            member = member.func
        elif isinstance(member, classmethod | staticmethod):
            member = member.__func__
        if inspect.isfunction(member) and (name == "__init__" or not name.startswith("_")):
            found[name] = member
    return found


def test_the_lists_of_public_names_agree():
    typed = {
        alias.name
        for node in ast.walk(ast.parse(read(PACKAGE / "__init__.py")))
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }
    assert typed == set(qme.__all__) == {name for name in dir(qme) if not name.startswith("_")}
    assert qme.__version__ == version("qiskit-markov-errors")
    assert f"\nversion: {qme.__version__}\n" in read(ROOT / "CITATION.cff")


@pytest.mark.parametrize("name", qme.__all__)
def test_a_public_name_has_a_docstring_with_an_example(name):
    # The examples themselves run as doctests.
    thing = getattr(qme, name)
    examples = doctest.DocTestParser().get_examples(thing.__doc__ or "")
    assert any(example.want for example in examples), "no example shows a result"
    for key, function in public_functions(thing).items():
        assert key == "__init__" or function.__doc__, f"{key} has no docstring"


@pytest.mark.parametrize("name", qme.__all__)
def test_a_public_name_has_real_types(name):
    thing = getattr(qme, name)
    for part in [thing, *public_functions(thing).values()]:
        for argument, annotation in inspect.get_annotations(part).items():
            assert not re.search(r"\bAny\b", str(annotation)), f"{argument} of {part.__name__}"


# The imports


def imports(path):
    """The full names of everything that a module imports, inside its functions too."""
    folder = path.relative_to(PACKAGE.parent).parent.parts
    for node in ast.walk(ast.parse(read(path))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = folder[: len(folder) + 1 - node.level] if node.level else ()
            module = node.module.split(".") if node.module else ()
            yield from ([*start, *module, alias.name] for alias in node.names)


def test_imports_point_one_way():
    for path in MODULES:
        own = path.relative_to(PACKAGE).with_suffix("").parts[0]
        if own == "__init__":
            continue
        for package, *rest in imports(path):
            if package == PACKAGE.name and rest != ["__version__"]:
                assert LAYERS.index(rest[0]) <= LAYERS.index(own), f"{path} imports {rest[0]}"


def test_modules_with_kernels_import_no_qiskit():
    def has_kernels(path):
        functions = [n for n in ast.walk(ast.parse(read(path))) if isinstance(n, ast.FunctionDef)]
        decorators = [ast.unparse(d) for function in functions for d in function.decorator_list]
        return any(re.search(r"kernel|inlined|jit", decorator) for decorator in decorators)

    def uses_qiskit(path):
        return any(
            name[0].startswith("qiskit") and name[0] != PACKAGE.name for name in imports(path)
        )

    with_kernels = set(filter(has_kernels, MODULES))
    with_qiskit = set(filter(uses_qiskit, MODULES))
    assert PACKAGE / "_algebra/tableau.py" in with_kernels
    assert PACKAGE / "_program/reader.py" in with_qiskit
    assert not with_kernels & with_qiskit
