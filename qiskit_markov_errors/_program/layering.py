"""Finding the layers of a circuit whose noise was learned."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator, Mapping, Sequence

from qiskit.circuit import Bit, CircuitInstruction, Delay, Gate, Qubit

from .._exceptions import InvalidArgumentError, listing
from .._noise.rules import Layer, Place, gate_place


class Layering:
    """Orders instructions so that the gates of each learned layer are next to each other.

    As in IBM's Estimator, every gate runs as early as it can, and a barrier ends a layer.
    """

    def __init__(self, layers: Sequence[Layer], num_qubits: int) -> None:
        self._layers = sorted(layers, key=lambda layer: -len(layer.gates))
        self._num_qubits = num_qubits

    def ordered(
        self, instructions: Iterable[CircuitInstruction], qubit_of: Mapping[Qubit, int]
    ) -> Iterator[tuple[int, CircuitInstruction | Layer]]:
        """Each instruction with its index, and after the gates of a layer the layer itself."""
        if not self._layers:
            return enumerate(instructions)
        return self._by_layers(list(instructions), qubit_of)

    def _by_layers(
        self, instructions: list[CircuitInstruction], qubit_of: Mapping[Qubit, int]
    ) -> Iterator[tuple[int, CircuitInstruction | Layer]]:
        front = _Front(instructions)
        waiting_gates: dict[Place, int] = {}
        # Measurements and the like wait, so that a qubit feels the layers that run beside it.
        waiting_others: list[int] = []
        while front.ready or waiting_gates or waiting_others:
            if front.ready:
                index = heapq.heappop(front.ready)
                instruction = instructions[index]
                is_gate = isinstance(instruction.operation, Gate | Delay)
                if is_gate and len(instruction.qubits) > 1:
                    qubits = tuple(qubit_of[qubit] for qubit in instruction.qubits)
                    waiting_gates[gate_place(instruction.name, qubits)] = index
                elif is_gate or instruction.name == "barrier":
                    yield front.run(index)
                else:
                    heapq.heappush(waiting_others, index)
            elif layer := self._largest_among(waiting_gates):
                indices = sorted(waiting_gates.pop(gate) for gate in layer.gates)
                yield from map(front.run, indices)
                yield indices[-1], layer
            elif waiting_others:
                yield front.run(heapq.heappop(waiting_others))
            else:
                gates = listing(f"{name}{list(qubits)}" for name, qubits in waiting_gates)
                raise InvalidArgumentError(
                    f"No learned layer consists of {gates}, from instruction "
                    f"{min(waiting_gates.values())} on, or of some of them. Use the circuit that "
                    "the noise was learned for, with barriers between its layers."
                )

    def _largest_among(self, gates: Mapping[Place, int]) -> Layer | None:
        found = next((layer for layer in self._layers if layer.gates <= gates.keys()), None)
        if found is not None and max(found.qubits) >= self._num_qubits:
            raise InvalidArgumentError(
                f"A learned layer acts on qubit {max(found.qubits)}, but the circuit has "
                f"{self._num_qubits} qubits. Transpile the circuit for the device."
            )
        return found


class _Front:
    """The instructions that wait for no other. ``ready`` is a heap of their indices."""

    def __init__(self, instructions: list[CircuitInstruction]) -> None:
        self._instructions = instructions
        self._followers: list[list[int]] = [[] for _ in instructions]
        self._blockers: list[int] = []
        last: dict[Bit | None, int] = {}
        for index, instruction in enumerate(instructions):
            wires: list[Bit | None] = [*instruction.qubits, *instruction.clbits]
            if instruction.clbits or instruction.is_control_flow() or not instruction.qubits:
                # Classical variables are no wires, so all classical work keeps its order.
                wires.append(None)
            earlier = {last[wire] for wire in wires if wire in last}
            if instruction.name in ("break_loop", "continue_loop"):
                earlier = set(last.values())
            for other in earlier:
                self._followers[other].append(index)
            self._blockers.append(len(earlier))
            last |= dict.fromkeys(wires, index)
        self.ready = [index for index, count in enumerate(self._blockers) if not count]

    def run(self, index: int) -> tuple[int, CircuitInstruction]:
        """Release what waited for an instruction, and return it with its index."""
        for follower in self._followers[index]:
            self._blockers[follower] -= 1
            if not self._blockers[follower]:
                heapq.heappush(self.ready, follower)
        return index, self._instructions[index]
