"""The cache of compiled kernels."""

import os
import shutil
import subprocess
import sys

from qiskit_markov_errors._algebra import compiled

OUTER = """
from .compiled import kernel
from .middle import value

@kernel
def outer():
    return value()
"""
INNER = """
from .compiled import inlined

@inlined
def value():
    return {}
"""


def test_a_kernel_is_compiled_anew_when_a_file_that_it_inlines_changes(tmp_path):
    package = tmp_path / "package"
    package.mkdir()
    shutil.copy(compiled.__file__, package)
    (package / "__init__.py").touch()
    (package / "outer.py").write_text(OUTER)
    (package / "middle.py").write_text("from .inner import value")
    code = "from package.outer import outer; print(outer(), len(outer.stats.cache_hits))"

    def result_and_cache_hits(value):
        (package / "inner.py").write_text(INNER.format(value))
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", code]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [result_and_cache_hits(value) for value in (1, 1, 2)] == [
        ["1", "0"],
        ["1", "1"],
        ["2", "0"],
    ]
