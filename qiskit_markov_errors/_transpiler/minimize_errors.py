"""The ``MinimizeErrors`` transpiler pass."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import replace

from qiskit.circuit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import BaseController
from qiskit.transpiler import TransformationPass

from .. import _private_api
from .._annealing.anneal import annealed
from .._annealing.ends import PreserveLike, kind_of
from .._annealing.settings import GateSetLike, ObjectiveLike, Settings
from .._noise.spec import NoiseLike, gate_rules
from .._program.start import StateLike
from .unhashed import UnhashedPass
from .versions import Version

_LAYOUT_KEYS = ("layout", "final_layout", "virtual_permutation_layout")
# This property says that the layout is the one that the input came with.
_CARRIED = "markov_layout_is_carried"
_PLACING_MODULES = ("qiskit.transpiler.passes.layout", "qiskit.transpiler.passes.routing")


class MinimizeErrors(UnhashedPass):
    """:func:`anneal` as a transpiler pass.

    A circuit that has a layout keeps it, and no new pair of qubits is used unless the noise names
    it. The :class:`AnnealResult` is left in ``property_set["markov_result"]``.

    Args:
        noise: An Aer ``NoiseModel`` or error, a ``Target``, a backend or a :class:`NoiseSpec`.
        objective: What to lower; see :func:`anneal`.
        delta: The trace distance δ of ``"max_error"`` and ``"error"``.
        initial_state: The state that the objective starts from; all zeros by default.
        moves: ``"window"``, or the paper's ``"group"``, ``"gate_set"`` and ``"local"``.
        gate_set: The gates that may be used, in place of the target's or the input's.
        iterations: The number of proposed moves in each restart.
        schedule: A function from the iteration, counted from 1, to the temperature.
        restarts: The number of independent runs.
        seed: The same seed gives the same circuit.
        executor: Runs the restarts, in place of this machine's cores.
        preserve: ``"operator"``, ``"state"``, ``"counts"`` or observables; see :func:`anneal`.
            Observables are on the qubits of the circuit that the pass manager is given.
        approximate: Whether small rotations may be left out; see :func:`anneal`.
        correct: The right outcomes for ``"failure"``, keyed as counts are.

    Raises:
        InvalidArgumentError: If an argument is not valid.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit.transpiler import PassManager
        >>> from qiskit_markov_errors import MinimizeErrors
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.cx(0, 1), circuit.z(0), circuit.cx(0, 1)
        >>> minimize = MinimizeErrors({"X": 0.01}, gate_set=["cx", "z"], seed=1)
        >>> dict(PassManager([minimize]).run(circuit).count_ops())
        {'z': 1}
    """

    def __init__(
        self,
        noise: NoiseLike,
        *,
        objective: ObjectiveLike = "auto",
        delta: float = 0.1,
        initial_state: StateLike | None = None,
        moves: str = "window",
        gate_set: GateSetLike | None = None,
        iterations: int | None = None,
        schedule: Callable[[int], float] | None = None,
        restarts: int = 1,
        seed: int | None = None,
        executor: Executor | None = None,
        preserve: PreserveLike = "operator",
        approximate: bool = False,
        correct: Iterable[str] | None = None,
    ) -> None:
        super().__init__()
        self._rules = gate_rules(noise)
        self._settings = Settings(
            objective=objective,
            delta=delta,
            initial_state=initial_state,
            moves=moves,
            gate_set=gate_set,
            iterations=iterations,
            schedule=schedule,
            restarts=restarts,
            seed=seed,
            executor=executor,
            preserve=preserve,
            approximate=approximate,
            correct=correct,
        )

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Anneal a circuit.

        Args:
            dag: The circuit.

        Returns:
            The annealed circuit.
        """
        circuit, places = dag_to_circuit(dag), None
        if kind_of(self._settings.preserve) == "observables" and not self.property_set[_CARRIED]:
            places = Version(circuit, self.property_set).places
        came_fitted = self._carry_layout(dag)
        is_routed = came_fitted or self.property_set["layout"] is not None
        settings = replace(self._settings, is_routed=is_routed)
        result = annealed(circuit, self._rules, settings, places)
        self.property_set["markov_result"] = result
        if result.circuit.data == circuit.data:
            return dag
        # An earlier schedule was one for other gates.
        self.property_set.pop("node_start_time", None)
        return circuit_to_dag(result.circuit, copy_operations=False)

    def _carry_layout(self, dag: DAGCircuit) -> bool:
        """Keep the layout of the pass manager's input, which it would drop. Say if there is one."""
        manager, given = _private_api.running_pass_manager(self.property_set) or (None, None)
        if manager is None or not isinstance(given, QuantumCircuit) or given.layout is None:
            return False
        has_layout = any(self.property_set[key] is not None for key in _LAYOUT_KEYS)
        is_placed_anew = has_layout or _places_qubits(manager.to_flow_controller())
        if not is_placed_anew and dag.qubits == given.qubits:
            given.layout.write_into_property_set(self.property_set)
            self.property_set[_CARRIED] = True
        return True


def _places_qubits(task: object) -> bool:
    """Whether some pass chooses a layout or routes, and so starts from a circuit without one."""
    if isinstance(task, BaseController):
        return any(map(_places_qubits, getattr(task, "tasks", ())))
    is_transformation = isinstance(task, TransformationPass)
    return is_transformation and type(task).__module__.startswith(_PLACING_MODULES)
