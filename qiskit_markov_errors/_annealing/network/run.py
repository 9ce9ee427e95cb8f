"""The annealer of networks, from a circuit to the circuits that may replace it."""

from __future__ import annotations

import math
import statistics
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from qiskit.circuit import BoxOp, QuantumCircuit

from ... import _private_api
from ..._algebra.actions import EXACT, ROUNDED
from ..._program.gate_noise import GateNoise
from ..._program.kinds import is_gate
from ..._program.program import CERTAIN_WEIGHT, Program
from ..objectives import Objective
from ..settings import Candidate, Settings
from .cooling import cool
from .costs import FORBIDDEN
from .decode import Plan, Problem, decode, plan_gates
from .encode import Source, encode
from .ends import find_ends
from .harm import harms_at_posts
from .keeping import kept_places
from .merge import merged
from .nodes import depth_of
from .notice import announce_compiling
from .palette import Palette
from .pricing import Ending, price


def network_candidates(
    circuit: QuantumCircuit,
    objective: Objective,
    settings: Settings,
    loose_measured: Collection[int] | None = None,
    idle_rates: Mapping[int, float] | None = None,
) -> Iterator[Candidate]:
    """Circuits with the same operator that are likely to be better.

    Args:
        circuit: Any circuit.
        objective: Gives the noise, and the ideal state if errors are priced by their harm.
        settings: The options of the search.
        loose_measured: The qubits that will be measured at the end. Given these, the operator is
            the same only up to each candidate's ``ends``. That is for the fault weight alone.
        idle_rates: Each qubit's fault weight for a second of waiting, if depth should be priced.
    """
    announce_compiling()
    settings = replace(settings, is_routed=settings.is_routed or circuit.layout is not None)
    tolerance = ROUNDED if objective.has_rounded else EXACT
    rewriter = Rewriter(GateNoise(objective.rules), settings, tolerance, idle_rates or {})
    indices = range(circuit.num_qubits)
    outer = rewriter.with_better_blocks(circuit, indices)
    # The search's own cost ranks the results well, unless the objective is something else.
    finalists = settings.finalists if objective.is_builtin else None
    source, has_any = Source(outer, indices), False
    for problem in rewriter.problems(
        source, objective.program, objective.name == "failure", loose_measured
    ):
        for candidate in islice(rewriter.candidates(problem), finalists):
            has_any = True
            yield candidate
    if outer is not circuit and not has_any:
        yield Candidate(outer, np.zeros(1))


@dataclass(frozen=True)
class Rewriter:
    """What is the same for a circuit and for the blocks inside it."""

    noise: GateNoise
    settings: Settings
    tolerance: float
    idle_rates: Mapping[int, float]

    def problems(
        self,
        source: Source,
        program: Program | None = None,
        measured_only: bool = False,
        loose_measured: Collection[int] | None = None,
    ) -> Iterator[Problem]:
        """The circuit as a network, for each choice of the gates that stay as they are."""
        if all(gate.expansion is None for gate in source.instructions):
            return
        palette = Palette(source, self.noise, self.settings.gate_set, self.settings.is_routed)
        endings, count = None, len(source.qubits)
        if loose_measured is not None:
            assert program is None
            endings = [Ending(self._readout_error(q), q in loose_measured) for q in source.qubits]
        waiting = self._waiting(source, palette)
        any_angle = all(palette.can_turn(wire) for wire in range(count))
        for kept in kept_places(source, palette, self.noise, self.tolerance):
            steps = merged(source.steps(kept), count, self.tolerance, any_angle)
            harms = harms_at_posts(source, steps, program, measured_only) if program else []
            prices = price(palette, bool(harms), endings, waiting)
            yield Problem(source, encode(steps, source.num_wires, harms), palette, prices)

    def candidates(self, problem: Problem) -> Iterator[Candidate]:
        """The annealed circuits, the cheapest first."""
        source, encoding, costs = problem.source, problem.encoding, problem.prices.costs
        eighths = [visit.is_eighth for visit in encoding.visits]
        results = cool(encoding.network, eighths, costs, self.settings)
        plans = [(plan_gates(network, problem), history) for network, history in results]
        plans.sort(key=lambda entry: _total_cost(entry[0], problem))

        def with_the_input() -> Iterator[tuple[Plan, list[float]]]:
            yield from plans
            if results[0].network is not encoding.network:
                yield plan_gates(encoding.network, problem), results[0].history[:1]

        for plan, history in with_the_input():
            if _total_cost(plan, problem) >= FORBIDDEN:
                continue
            circuit = decode(plan, problem)
            if circuit is not None:
                ends = find_ends(plan.network).on_qubits(source.places, source.circuit.num_qubits)
                yield Candidate(circuit, -np.expm1(-np.array(history)), ends)

    def with_better_blocks(self, circuit: QuantumCircuit, indices: Sequence[int]) -> QuantumCircuit:
        """The circuit with the blocks of its control flow rewritten; itself if none is better.

        ``indices`` tells which qubit of the whole circuit each of its own is.
        """
        if not circuit.has_control_flow_op():
            return circuit
        index_of = dict(zip(circuit.qubits, indices))
        result, has_changed = circuit.copy_empty_like(), False
        for instruction in circuit.data:
            # A box may carry noise or annotations that are meant for the gates that it has.
            if instruction.is_control_flow() and not isinstance(instruction.operation, BoxOp):
                on = [index_of[qubit] for qubit in instruction.qubits]
                old = instruction.operation.blocks
                new = [self._better_block(block, on) for block in old]
                if instruction.label is None and any(a is not b for a, b in zip(old, new)):
                    operation = instruction.operation.replace_blocks(new)
                    instruction, has_changed = instruction.replace(operation=operation), True
            _private_api.append_unchecked(result, instruction)
        return result if has_changed else circuit

    def _better_block(self, block: QuantumCircuit, indices: Sequence[int]) -> QuantumCircuit:
        rivals = [self.with_better_blocks(block, indices)]
        if len(block.data) > 1:
            for problem in self.problems(Source(rivals[0], indices)):
                rivals += [found.circuit for found in islice(self.candidates(problem), 1)]
        return min(rivals, key=lambda rival: self._own_weight(rival, indices))

    def _own_weight(self, circuit: QuantumCircuit, indices: Sequence[int]) -> float:
        """The fault weight of the gates outside any block."""
        index_of, weights = dict(zip(circuit.qubits, indices)), []
        for instruction in filter(is_gate, circuit.data):
            qubits = tuple(index_of[qubit] for qubit in instruction.qubits)
            if qubits and (error := self.noise.of_operation(instruction.operation, qubits)):
                weights.append(min(-error.log_no_fault, CERTAIN_WEIGHT))
        return math.fsum(weights)

    def _readout_error(self, qubit: int) -> float | None:
        rules = self.noise.rules
        if rules.target is not None and not rules.target.instruction_supported("measure", (qubit,)):
            return None
        return rules.readout_of(qubit).mean

    def _waiting(self, source: Source, palette: Palette) -> float:
        """The fault weight of all wires waiting for as long as a typical entangler takes."""
        target, seconds = self.noise.rules.target, []
        if target is None or not self.idle_rates:
            return 0.0
        for native in (native for natives in palette.pairs.values() for native in natives):
            entries = target[native.operation.name]
            known = entries.get(tuple(source.qubits[w] for w in native.wires), entries.get(None))
            if known is not None and known.duration:
                seconds.append(known.duration)
        rate = sum(self.idle_rates.get(qubit, 0.0) for qubit in source.qubits)
        return rate * statistics.median(seconds or [0.0])


def _total_cost(plan: Plan, problem: Problem) -> float:
    """The exact cost of the gates, with that of the final measurements and of the depth."""
    costs = problem.prices.costs
    stops = find_ends(plan.network).stops[: len(costs.readout)]
    return (
        plan.cost
        + costs.readout[stops] @ costs.measured
        + costs.layer * depth_of(plan.network.nodes)
    )
