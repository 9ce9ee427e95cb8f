"""A metaclass for passes whose arguments cannot be compared."""

from __future__ import annotations

from typing import Any

from qiskit.transpiler import TransformationPass


class Unhashed(type(TransformationPass)):  # type: ignore[misc]
    """Qiskit compares a pass's arguments to hash them, which fails for arrays and noise models.

    A pass with this metaclass defines ``__hash__`` itself.
    """

    def __call__(cls, *args: Any, **kwargs: Any) -> Any:
        return type.__call__(cls, *args, **kwargs)
