"""The Numba settings of every kernel, its cache on disk, and bit tricks for use inside it."""

from __future__ import annotations

import hashlib
import inspect
import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import CodeType
from typing import Any

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic

_PACKAGE = __name__.partition(".")[0]


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use, keep the result on disk, and release the GIL.

    Kernels never start Numba's own threads, which do not survive the fork of a parallel
    ``transpile``. Callers spread the work instead.
    """
    dispatcher = numba.njit(nogil=True, **options)(function)
    if numba.extending.is_jitted(dispatcher):
        dispatcher.compile = partial(_load_or_compile, dispatcher)
    return dispatcher


@global_compiler_lock
def _load_or_compile(dispatcher: Any, signature: tuple[Any, ...]) -> Any:
    """Numba's own ``compile``, with a cache that notices every change and may fail."""
    compile_ = partial(type(dispatcher).compile, dispatcher, signature)
    # Numba files a kernel under its name, and only notices changes in the kernel's own file.
    text = "\n".join([*_ingredients(dispatcher, set()), *map(_layout, signature)])
    name = f"{dispatcher.__name__}_{hashlib.sha256(text.encode()).hexdigest()[:12]}"
    dispatcher.py_func.__qualname__ = name
    try:
        dispatcher.enable_caching()
    except (OSError, RuntimeError):
        # There is no source, or no writable folder, so each process compiles for itself.
        return compile_()
    # Loading may fail, and then saving. The call after that finds the kernel in memory.
    for _ in range(2):
        try:
            return compile_()
        except numba.core.errors.NumbaError:
            raise
        except Exception as error:  # Unpickling a damaged file can raise anything.
            _log_once(f"The cache of compiled code is unusable, so compiling takes time: {error!r}")
            with suppress(OSError):
                for file in Path(dispatcher.stats.cache_path).glob(f"*.{name}-*"):
                    file.unlink()
    return compile_()


@cache
def _log_once(message: str) -> None:
    logging.getLogger(__name__).warning(message)


def _ingredients(thing: Any, seen: set[int], names: tuple[str, ...] = ()) -> Iterator[str]:
    """The bytecode and constants that go into a kernel, with those of all that it calls."""
    if numba.extending.is_jitted(thing):
        options = sorted(thing.targetoptions.items())
        yield repr([(key, sorted(its) if isinstance(its, set) else its) for key, its in options])
    if callable(thing):
        thing = inspect.unwrap(thing)
    if inspect.isfunction(thing):
        yield f"{thing.__name__}{thing.__defaults__}"
        if id(thing) in seen:
            return
        seen.add(id(thing))
        codes = [thing.__code__]
        for code in codes:
            codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
            values = [c for c in code.co_consts if not isinstance(c, CodeType | str)]
            texts = [c for c in code.co_consts if isinstance(c, str) and c != thing.__doc__]
            yield repr((code.co_code, code.co_names, values, texts))
            for name in filter(thing.__globals__.__contains__, code.co_names):
                yield from _ingredients(thing.__globals__[name], seen, code.co_names)
    elif inspect.ismodule(thing):
        for name in names if thing.__name__.partition(".")[0] == _PACKAGE else ():
            yield from _ingredients(getattr(thing, name, None), seen)
    elif isinstance(thing, np.ndarray):
        yield repr((thing.dtype, thing.shape, thing.tobytes()))
    else:
        yield repr((thing, getattr(thing, "_fields", None)))


def _layout(argument: Any) -> str:
    """An argument's type, with the names in its named tuples, which Numba's own key leaves out."""
    if not isinstance(argument, numba.types.BaseNamedTuple):
        return str(argument)
    return repr(dict(zip(argument.fields, map(_layout, argument.types))))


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
