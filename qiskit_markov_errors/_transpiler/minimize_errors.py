"""The ``MinimizeErrors`` transpiler pass."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass

from .._annealing.anneal import annealed
from .._annealing.settings import Settings
from .._noise.spec import as_rules


class _Unhashed(type(TransformationPass)):  # type: ignore[misc]
    """Qiskit compares a pass's arguments to hash them, which fails for arrays and noise models."""

    def __call__(cls, *args: Any, **kwargs: Any) -> Any:
        return type.__call__(cls, *args, **kwargs)


class MinimizeErrors(TransformationPass, metaclass=_Unhashed):
    """Run :func:`anneal` as a transpiler pass; the arguments are the same.

    Once the circuit has a layout, no new pair of qubits is used unless the noise names it. The
    :class:`AnnealResult` is left in ``property_set["markov_result"]``.

    >>> from qiskit import QuantumCircuit
    >>> from qiskit.transpiler import PassManager
    >>> from qiskit_markov_errors import MinimizeErrors
    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.cx(0, 1), circuit.z(0), circuit.cx(0, 1)
    >>> dict(PassManager([MinimizeErrors({"X": 0.01}, seed=1)]).run(circuit).count_ops())
    {'z': 1}
    """

    def __init__(
        self,
        noise: Any,
        *,
        objective: Any = "auto",
        delta: float = 0.1,
        initial_state: Any = None,
        moves: str = "window",
        gate_set: Any = None,
        iterations: int | None = None,
        schedule: Callable[[int], float] | None = None,
        restarts: int = 1,
        seed: int | None = None,
        executor: Executor | None = None,
    ) -> None:
        super().__init__()
        self._rules = as_rules(noise)
        self._settings = Settings(
            objective,
            delta,
            initial_state,
            moves,
            gate_set,
            iterations,
            schedule,
            restarts,
            seed,
            executor,
        )

    def __hash__(self) -> int:
        return id(self)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the annealed circuit."""
        settings = replace(self._settings, is_routed=self.property_set["layout"] is not None)
        result = annealed(dag_to_circuit(dag), self._rules, settings)
        self.property_set["markov_result"] = result
        return circuit_to_dag(result.circuit, copy_operations=False)
