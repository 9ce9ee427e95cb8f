"""Layout and routing, tried several times on the working part of a device."""

from __future__ import annotations

import copy
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.transpiler import Layout, PassManager, PassManagerConfig, Target
from qiskit.transpiler.passes.layout.vf2_layout import VF2LayoutStopReason
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager

from .._algebra.actions import EXACT
from .._annealing.cost import DEAD
from .._annealing.instructions import flattened
from .._annealing.search.decompose import Source
from .._annealing.search.fresh.twine import is_dense, suits
from .._annealing.search.merge import merged
from .._annealing.search.primitives import pulled_back
from .._annealing.waiting import Waiting
from .._noise.rules import Qubits
from .._program.kinds import is_gate
from . import devices
from .relabelling import may_move
from .versions import Version

# The layouts that are tried beside Qiskit's own, by optimization level.
_TRIALS = (1, 2, 4, 9)
# In turn, a trial avoids the edges that err this many times as often as the median one.
_TOLERANCES = (math.inf, 4.0, 2.0)
# Once each of those has had a trial, the trials' two-qubit gates add up to no more than this.
_TRIAL_GATES = 20_000
_VF2 = "VF2Layout_stop_reason"
_SABRE_LAYOUTS = (None, "default", "sabre")
# The native gates that a routed one takes, if not two. No run on one pair takes more than three.
_NATIVE_GATES = {"cx": 1, "cy": 1, "cz": 1, "ch": 1, "ecr": 1, "swap": 3, "unitary": 3}


class Router:
    """Qiskit's routing takes no account of errors, so it is tried without the worst edges too."""

    def __init__(
        self,
        config: PassManagerConfig,
        level: int,
        merging: PassManager,
        stages: list[PassManager | None],
    ) -> None:
        """``stages`` are the preset's layout and routing, and ``merging`` comes before them."""
        self._config, self._level, self._merging, self._stages = config, level, merging, stages

    def own(self, source: Version, stages: list[PassManager | None] | None = None) -> Version:
        """The circuit as the preset routes it, or as the ``stages`` of another one do."""
        return source.after(self._merging, *(stages or self._stages))

    def best(
        self, source: Version, own: Version | None, waiting: Waiting, count: int
    ) -> list[Version]:
        """The few most promising routings, and one along a line if that may suit the search."""
        if devices.real_target(self._config) is None or self._config.coupling_map is None:
            return [own or self.own(source)]
        source = source.after(self._merging)
        first = own or self._attempt(source, self._stages)
        errors = devices.least_errors(self._config.target)
        # Trials that come to the same estimate are the same but for the names of the qubits.
        ranked: dict[tuple[int, float], Version] = {}
        for trial in filter(None, [first, *self._trials(source, first)]):
            ranked.setdefault(_estimate(trial.circuit, errors, waiting), trial)
        found = [ranked[estimate] for estimate in sorted(ranked)[:count]]
        return found + list(filter(None, [self._on_a_line(source)]))

    def _attempt(self, source: Version, stages: list[PassManager | None]) -> Version | None:
        try:
            return source.after(*stages)
        except BaseException as error:
            # What is left of the device has no room for the circuit. Qiskit may say so with a Rust
            # panic, whose class cannot be imported and is no ``Exception``.
            if isinstance(error, QiskitError) or type(error).__name__ == "PanicException":
                return None
            raise

    def _trials(self, source: Version, first: Version | None) -> Iterator[Version | None]:
        targets = [self._pruned(tolerance, source.circuit) for tolerance in _TOLERANCES]
        affordable = _TRIAL_GATES // max((first or source).circuit.num_nonlocal_gates(), 1)
        # Where no layout without routing is found, none will be on fewer edges.
        may_fit = (
            first is None or first.properties[_VF2] is not VF2LayoutStopReason.NO_SOLUTION_FOUND
        )
        for number in range(min(_TRIALS[self._level], max(affordable, len(targets)))):
            config = self._on(targets[number % len(targets)], number)
            trial = self._attempt(source, self._stages_of(config, may_fit))
            yield trial
            # A layout that needs no routing was picked by its errors, and no seed changes it.
            if trial is not None and _fits(trial):
                return
            may_fit = False

    def _on_a_line(self, source: Version) -> Version | None:
        """A circuit in which most pairs of qubits meet, routed along the device's best line."""
        circuit = source.circuit
        if not may_move(self._config) or circuit.has_control_flow_op():
            return None
        pairs = {frozenset(i.qubits) for i in circuit.data if len(i.qubits) == 2 and is_gate(i)}
        coupled = [qubit for qubit in circuit.qubits if any(qubit in pair for pair in pairs)]
        if not (is_dense(len(coupled), len(pairs)) and _suits_twine(circuit, len(coupled))):
            return None
        # This has about the gates that the search will make, and so gets a layout that suits those.
        line = circuit.copy_empty_like()
        for pair in 2 * len(coupled) * list(pairwise(coupled)):
            line.cz(*pair)
        for instruction in circuit.get_instructions("measure"):
            line.append(instruction)
        config = self._on(self._pruned(math.inf, circuit), 0)
        placed = self._attempt(Version(line, source.properties), self._stages_of(config, True)[:1])
        if placed is None or not _fits(placed):
            return None
        layout = placed.properties["layout"]
        edges = {frozenset((layout[a], layout[b])) for a, b in pairwise(coupled)}
        config = self._on(devices.with_edges(self._config.target, edges), 0)
        config.initial_layout = Layout({qubit: layout[qubit] for qubit in circuit.qubits})
        return self._attempt(source, self._stages_of(config, True))

    def _pruned(self, tolerance: float, circuit: QuantumCircuit) -> Target:
        """The target without its worst edges, as far as Sabre can cope with that."""
        config = self._config
        avoided = devices.avoided(config.target, tolerance)
        is_sabre = config.initial_layout is None and config.layout_method in _SABRE_LAYOUTS
        coupled = {qubit for i in circuit.data if is_gate(i) and i.qubits[1:] for qubit in i.qubits}
        # On a disconnected device Sabre panics when it routes control flow between two parts, or
        # lays out a circuit that would fit into one part but for its uncoupled qubits.
        if circuit.has_control_flow_op() or (is_sabre and len(coupled) < circuit.num_qubits):
            needed = circuit.num_qubits if is_sabre else config.target.num_qubits
            avoided = devices.keeping_connected(config.target, avoided, needed)
        return devices.without(config.target, avoided)

    def _on(self, target: Target, number: int) -> PassManagerConfig:
        config = copy.copy(self._config)
        config.target, config.coupling_map = target, target.build_coupling_map()
        if config.seed_transpiler is not None:
            config.seed_transpiler += number + 1
        return config

    def _stages_of(self, config: PassManagerConfig, may_fit: bool) -> list[PassManager | None]:
        # Below level 2 Qiskit takes the first qubits of the device, however bad they are.
        level, plugins = max(self._level, 2), PassManagerStagePluginManager()
        layout = config.layout_method or ("default" if may_fit else "sabre")
        methods = {"layout": layout, "routing": config.routing_method or "default"}
        return [plugins.get_passmanager_stage(*entry, config, level) for entry in methods.items()]


def _suits_twine(circuit: QuantumCircuit, num_coupled: int) -> bool:
    source = Source(circuit, range(circuit.num_qubits))
    shorter = merged(source.rotation_circuit(frozenset()), len(source.qubits), EXACT, True)
    rotations, _ = pulled_back(shorter, len(source.qubits))
    return suits(num_coupled, [pauli.x | pauli.z for _, pauli, _ in rotations])


def _fits(routed: Version) -> bool:
    """Whether Qiskit has found a layout that needs no routing."""
    return routed.properties[_VF2] is VF2LayoutStopReason.SOLUTION_FOUND


def _estimate(
    routed: QuantumCircuit, errors: dict[Qubits, tuple[float, str]], waiting: Waiting
) -> tuple[int, float]:
    """The dead gates, and the fault weight of the two-qubit gates, readouts and depth."""
    dead, weight, gates = 0, 0.0, set()
    depths: dict[int, int] = defaultdict(int)
    # For each qubit, its last pair and how many more gates a run on that pair can take.
    runs: dict[int, tuple[Qubits, int]] = {}
    for name, qubits, _ in flattened(routed):
        if name == "measure":
            weight += errors.get(qubits, (0.0,))[0]
        elif len(qubits) == 2 and name != "barrier":
            pair, (first, second) = tuple(sorted(qubits)), qubits
            last, room = runs.get(first, ((), 0))
            room = room if last == pair and runs[second][0] == pair else 3
            count = min(_NATIVE_GATES.get(name, 2), room)
            runs[first] = runs[second] = pair, room - count
            depths[first] = depths[second] = max(depths[first], depths[second]) + count
            error, native = errors.get(pair, (0.0, name))
            dead += count * (error > DEAD)
            weight += count * error
            gates |= {(native, pair), (native, pair[::-1])}
    layer = waiting.layer_weight(list(depths), gates)
    return dead, weight + layer * max(depths.values(), default=0)
