"""The Numba settings of every kernel, and bit counting for use inside them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import intrinsic


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use, keep the result on disk, and release the GIL.

    Kernels never start Numba's own threads, which do not survive the fork of a parallel
    ``transpile``. Callers spread the work instead.
    """
    try:
        return numba.njit(cache=True, nogil=True, **options)(function)
    except RuntimeError:
        # No folder is writable, so each process compiles for itself.
        return numba.njit(nogil=True, **options)(function)


def vector_kernel(function: Callable[..., Any]) -> Any:
    """A kernel whose sums may be reordered, so that its loops use vector instructions."""
    return kernel(function, fastmath={"reassoc", "contract", "nsz"})


@intrinsic
def popcount(_: Any, word: Any) -> Any:
    """The number of set bits of a 64-bit word."""
    return numba.int64(word), lambda _context, builder, _signature, args: builder.ctpop(args[0])
