"""A base class for passes whose arguments cannot be compared."""

from __future__ import annotations

from typing import Any

from qiskit.transpiler import TransformationPass


class _PlainConstruction(type(TransformationPass)):  # type: ignore[misc]
    def __call__(cls, *args: Any, **kwargs: Any) -> Any:
        return type.__call__(cls, *args, **kwargs)


class UnhashedPass(TransformationPass, metaclass=_PlainConstruction):
    """Qiskit compares a pass's arguments to hash them, which fails for arrays and noise models."""

    def __hash__(self) -> int:
        return id(self)
