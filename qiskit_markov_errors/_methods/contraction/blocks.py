"""The data of the tensors: products of transfer matrices on the same few qubits.

A *block* says what is multiplied, and not where in the circuit. So equal blocks, as in a Trotter
circuit or in the light cones of many observables, are multiplied out once.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from ..._algebra import transfer
from ..._program.program import Measurement
from .pieces import Content, Transfers, Varied

_SWAPPED = np.arange(16).reshape(4, 4).T.ravel()
_IDENTITY = np.eye(4)


class Term(NamedTuple):
    """One factor of a product."""

    content: Content
    is_conditional: bool
    before: tuple[Product, Product] = ((), ())
    """On two qubits: what acts on the first and on the second before the content does."""
    is_swapped: bool = False
    """Whether its two qubits are those of the product in the other order."""


Product = tuple[Term, ...]


class Recording(NamedTuple):
    """A measurement whose result is an index of the network."""

    content: Measurement | Varied
    is_conditional: bool


class _Matrices(NamedTuple):
    """A matrix, with leading axes as in ``Transfers``, and whether the first is for derivatives."""

    data: np.ndarray
    is_varied: bool = False


class Blocks:
    """Works out the data of a ``Product`` or a ``Recording``."""

    def __init__(self, transfers: Transfers) -> None:
        self.transfers = transfers
        self._data: dict[Hashable, np.ndarray] = {}
        self._singles: dict[Product, _Matrices] = {(): _Matrices(_IDENTITY)}

    def data(self, block: Hashable) -> np.ndarray:
        """Its axes are for runs or derivatives, the condition, the result, outputs and inputs."""
        found = self._data.get(block)
        if found is None:
            if isinstance(block, Recording):
                found = self._recording(block)
            else:
                found = self._product(block).data  # type: ignore[arg-type]
            found = self._data[block] = np.where(np.abs(found) < transfer.ROUNDING, 0.0, found)
        return found

    def _recording(self, block: Recording) -> np.ndarray:
        content, is_conditional = block
        if isinstance(content, Varied):
            maps = content.derivatives(self.transfers)
        else:
            maps = self.transfers.by_result(content)[None]
        if is_conditional:
            # A measurement that does not run leaves its qubit alone, and its result is 0.
            skipped = np.zeros_like(maps)
            skipped[0, 0] = _IDENTITY
            maps = np.stack([skipped, maps], axis=1)
        return maps if isinstance(content, Varied) else maps[0]

    def _product(self, terms: Product) -> _Matrices:
        total = self._term(terms[0])
        for term in terms[1:]:
            total = _combined(np.matmul, self._term(term), total)
        return total

    def _single(self, terms: Product) -> _Matrices:
        if terms not in self._singles:
            self._singles[terms] = self._product(terms)
        return self._singles[terms]

    def _term(self, term: Term) -> _Matrices:
        content, is_conditional, (first, second), is_swapped = term
        found = _Matrices(self.transfers.of(content), isinstance(content, Varied))
        if is_conditional:
            idle = np.eye(found.data.shape[-1])
            found = found._replace(data=if_true(found.data, idle, found.is_varied))
        if first or second:
            before = _combined(_kron, self._single(second), self._single(first))
            found = _combined(np.matmul, found, before)
        if is_swapped:
            found = found._replace(data=found.data[..., _SWAPPED[:, None], _SWAPPED])
        return found


def _combined(
    multiply: Callable[[np.ndarray, np.ndarray], np.ndarray], later: _Matrices, earlier: _Matrices
) -> _Matrices:
    """The product. By the product rule, it has the derivatives of ``earlier`` and then the rest."""
    if not (later.is_varied and earlier.is_varied):
        return _Matrices(multiply(later.data, earlier.data), later.is_varied or earlier.is_varied)
    parts = multiply(later.data[0], earlier.data), multiply(later.data[1:], earlier.data[0])
    return _Matrices(np.concatenate(parts), True)


def if_true(active: np.ndarray, idle: np.ndarray, is_varied: bool = False) -> np.ndarray:
    """Both cases of a condition, along the axis before those of ``idle``."""
    if active.ndim == idle.ndim:
        return np.array([idle, active])
    skipped = np.zeros_like(active)
    skipped[: 1 if is_varied else None] = idle
    return np.concatenate([skipped, active], axis=1)


def _kron(high: np.ndarray, low: np.ndarray) -> np.ndarray:
    product = high[..., :, None, :, None] * low[..., None, :, None, :]
    return product.reshape(*product.shape[:-4], 16, 16)
