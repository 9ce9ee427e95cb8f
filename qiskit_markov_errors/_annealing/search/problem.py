"""Preparing a circuit for the search: its network, the gates that may be used, and their costs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ..._program.gate_noise import GateNoise
from ..cost import fault_weight
from ..ends import Ends
from ..settings import Settings
from ..waiting import Waiting
from .angles import t_multiple
from .decompose import Source
from .estimates import Estimates, estimates_of
from .gate_costs import GateCosts, gate_costs_of
from .natives import NativeGates
from .network import LegOrigin, PauliNetwork, network_of
from .primitives import Entangler, Primitive, Rotation, RotationCircuit
from .syndromes import fence_syndromes
from .trimming import trimmed


class Problem(NamedTuple):
    """All that is fixed while a circuit is rewritten."""

    source: Source
    circuit: RotationCircuit
    network: PauliNetwork
    origins: list[LegOrigin]
    natives: NativeGates
    gate_costs: GateCosts
    estimates: Estimates
    left_out: list[float]
    """The angles that ``circuit`` lacks."""


def problems(
    source: Source, noise: GateNoise, settings: Settings, ends: Ends, waiting: Waiting
) -> Iterator[Problem]:
    """The problem for each choice of the gates that stay as they are. There may be none."""
    if all(gate.parts is None for gate in source.instructions):
        return
    natives = NativeGates(source, noise, settings.gate_set, settings.is_routed)
    qubits, tolerance = source.qubits, settings.angle_tolerance
    any_angle = all(natives.can_rotate(wire) for wire in range(len(qubits)))
    pairs = [(gate.operation.name, natives.qubits_of(gate.wires)) for gate in natives.entanglers]
    layer = waiting.layer_weight(qubits, pairs)
    readouts = [natives.readout_error(wire) for wire in range(len(qubits))]
    measured = [qubit in ends.measured for qubit in qubits]
    for kept in _kept_places(source, natives, noise, tolerance):
        circuit, left_out = trimmed(source, kept, ends, tolerance, any_angle)
        syndromes = []
        if ends.ideal is not None:
            syndromes = fence_syndromes(source, circuit, ends.ideal, ends.only_outcomes)
        network, origins = network_of(circuit, source.num_wires, syndromes)
        costs = gate_costs_of(natives, has_syndromes=bool(syndromes))
        freedoms = ends.may_permute, ends.preserved.is_from_zeros
        estimates = estimates_of(list(natives.pairs), costs, layer, readouts, measured, *freedoms)
        yield Problem(source, circuit, network, origins, natives, costs, estimates, left_out)


def _kept_places(
    source: Source, natives: NativeGates, noise: GateNoise, tolerance: float
) -> list[frozenset[int]]:
    """One or two choices of the gates that become fences although they can be decomposed.

    Those that the native gates cannot make again always do. A gate that errs less than the
    entanglers in it, such as a native RZZ, is tried both ways.
    """
    needed, cheaper = set(), set()
    for place, (instruction, wires, parts) in enumerate(source.instructions):
        if parts is None:
            continue
        if not all(_can_make(part, natives, tolerance) for part in parts.primitives):
            needed.add(place)
        elif (count := sum(isinstance(part, Entangler) for part in parts.primitives)) > 1:
            error = noise.of_operation(instruction.operation, natives.qubits_of(wires))
            least = min(gate.errors.total for gate in natives.pairs[tuple(sorted(wires))])
            if error is None or fault_weight(error) < count * least:
                cheaper.add(place)
    return [frozenset(needed | cheaper), frozenset(needed)] if cheaper else [frozenset(needed)]


def _can_make(part: Primitive, natives: NativeGates, tolerance: float) -> bool:
    if isinstance(part, Entangler):
        return tuple(sorted((part.first, part.second))) in natives.pairs
    if not isinstance(part, Rotation) or natives.can_rotate(part.wire):
        return True
    multiple = t_multiple(part.angle, tolerance)
    return multiple is not None and (multiple % 2 == 0 or bool(natives.rotations[part.wire]))
