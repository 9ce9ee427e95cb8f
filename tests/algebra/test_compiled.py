"""The cache of compiled kernels."""

import importlib
import sys

import numba
import pytest

from qiskit_markov_errors._algebra import compiled

OUTER = """
from qiskit_markov_errors._algebra.compiled import kernel
from .middle import value

@kernel
def outer(pair):
    return value(pair) + later()

@kernel
def later():
    return 100
"""
INNER = """
from typing import NamedTuple
from qiskit_markov_errors._algebra.compiled import inlined

FACTOR = 1
UNUSED = 5

class Pair(NamedTuple):
    low: int; high: int

@inlined
def value(pair):
    '''Some words.'''
    return FACTOR * pair.low + 10
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Imports a small package afresh, and gives its kernel's result and whether that was loaded."""
    package = tmp_path / "kernels"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "outer.py").write_text(OUTER)
    (package / "middle.py").write_text("from .inner import value")
    compiled._log_once.cache_clear()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def run(inner=INNER):
        (package / "inner.py").write_text(inner)
        try:
            outer = importlib.import_module("kernels.outer").outer
            return outer(sys.modules["kernels.inner"].Pair(1, 2)), bool(outer.stats.cache_hits)
        finally:
            for name in [name for name in sys.modules if name.split(".")[0] == "kernels"]:
                del sys.modules[name]

    return run


def test_a_kernel_is_compiled_anew_exactly_when_what_it_compiles_changes(run):
    assert run() == (111, False)
    for old, new in [("", ""), ("UNUSED = 5", "\n\nUNUSED = 6  # moved"), ("Some", "Other")]:
        assert run(INNER.replace(old, new)) == (111, True)
    for old, new, expected in [
        ("+ 10", "+ 20", 121),
        ("+ 10", "- 10", 91),
        ("FACTOR = 1", "FACTOR = 3", 113),
        ("low: int; high: int", "high: int; low: int", 112),
    ]:
        assert run(INNER.replace(old, new)) == (expected, False)


def full_disk(*_):
    raise OSError(28, "No space left on device")


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("share", [0, 0.5])
def test_a_damaged_cache_is_replaced(run, tmp_path, suffix, share, caplog):
    run()
    for file in tmp_path.rglob(f"*.{suffix}"):
        file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
    assert run() == (111, False)
    assert "is unusable" in caplog.text
    assert run() == (111, True)


@pytest.mark.parametrize("is_damaged", [False, True])
def test_a_full_disk_only_costs_time(run, tmp_path, monkeypatch, is_damaged, caplog):
    if is_damaged:
        run()
        for file in tmp_path.rglob("*.nbi"):
            file.write_bytes(b"")
    monkeypatch.setattr("os.replace", full_disk)
    assert run() == run() == (111, False)
    assert "No space left" in caplog.text


def test_a_kernel_that_cannot_be_compiled_still_says_why(run):
    with pytest.raises(numba.TypingError, match="middle"):
        run(INNER.replace("pair.low", "pair.middle"))
