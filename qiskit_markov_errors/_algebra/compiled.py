"""The Numba settings of every kernel, and bit counting for use inside them."""

from __future__ import annotations

import ast
import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use, keep the result on disk, and release the GIL.

    Kernels never start Numba's own threads, which do not survive the fork of a parallel
    ``transpile``. Callers spread the work instead.
    """
    try:
        # Numba files a kernel under its name, and notices changes in the kernel's own file only.
        function.__qualname__ += "_" + _source_digest(Path(function.__code__.co_filename))
        return numba.njit(cache=True, nogil=True, **options)(function)
    except (OSError, RuntimeError):
        # There is no source, or no writable folder, so each process compiles for itself.
        return numba.njit(nogil=True, **options)(function)


@cache
def _source_digest(path: Path) -> str:
    """A hash of a file and of every file of this package that it imports, however indirectly."""
    files = [path]
    for file in files:
        files += [imported for imported in _imported_files(file) if imported not in files]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


@cache
def _imported_files(path: Path) -> list[Path]:
    candidates = []
    for node in ast.parse(path.read_bytes()).body:
        if isinstance(node, ast.ImportFrom) and node.level:
            module = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            candidates.append(module.with_suffix(".py"))
            candidates += [module / f"{alias.name}.py" for alias in node.names]
    return [file for file in dict.fromkeys(candidates) if file.is_file()]


def vector_kernel(function: Callable[..., Any]) -> Any:
    """A kernel whose sums may be reordered, so that its loops use vector instructions."""
    return kernel(function, fastmath={"reassoc", "contract", "nsz"})


def lean_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that allocates nothing, so that passing arrays to it costs no reference counts."""
    return kernel(function, _nrt=False, error_model="numpy")


def inlined(function: Callable[..., Any]) -> Any:
    """A part of a lean kernel.

    Python cannot call it, which saves most of the time to compile it.
    """
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return numba.njit(_nrt=False, error_model="numpy", **options)(function)


@inlined
def draw(state: Any, count: int) -> int:
    """A number from 0 to ``count`` − 1, for counts below 2³¹, advancing a SplitMix64 state."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = state[0]
    mixed = (mixed ^ mixed >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ mixed >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return np.int64(mixed >> np.uint64(32)) * count >> 32  # type: ignore[return-value]


@inlined
def draw_bit(state: Any, mask: int) -> int:
    """The place of a random set bit."""
    for _ in range(draw(state, popcount(np.int64(mask)))):
        mask &= mask - 1
    return popcount(np.int64((mask & -mask) - 1))


@intrinsic
def popcount(_: Any, word: Any) -> Any:
    """The number of set bits of a 64-bit word."""
    return numba.int64(word), lambda _context, builder, _signature, args: builder.ctpop(args[0])
