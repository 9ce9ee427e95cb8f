"""Small groups of clbits that stand in for an outcome too wide to list."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise

from .._algebra import graphs
from .._program.program import Program

# All values of up to this many bits are listed together.
MOST_LISTED_BITS = 12
_GROUP_BITS = 5


def independent_clbits(program: Program) -> list[list[int]]:
    """The written clbits, by the part of the circuit that they come from."""
    # The nodes are the qubits, and after them the atoms of the formulas, the constant first.
    first = program.num_qubits

    def nodes(formulas: Iterable[frozenset[int]]) -> list[int]:
        return [first + atom for formula in formulas for atom in formula if atom]

    links: list[Sequence[int]] = [block.qubits for block in program.start]
    links += {(*op.qubits, *nodes([op.condition])) for op in program.ops}
    links += [[first + atom, *op.qubits] for atom, (op, _) in program.measurements.items()]
    links += [[first + atom, *nodes(factors)] for atom, factors in program.logic.factors.items()]
    outputs = {clbit: nodes([formula]) or [first] for clbit, formula in program.outputs.items()}
    labels = graphs.joined_by(first + program.logic.num_atoms + 1, [*links, *outputs.values()])
    parts: dict[int, list[int]] = defaultdict(list)
    for clbit, own in outputs.items():
        parts[labels[own[0]]].append(clbit)
    return list(parts.values())


def small_groups(program: Program, clbits: Sequence[int]) -> list[tuple[int, ...]]:
    """Overlapping groups of some clbits, so that each bit is in one together with its neighbours.

    Two bits are neighbours if a gate or an error joins their qubits. One that has none gets the
    bits next to it in the list.
    """
    on_qubit: dict[int, int] = {}
    for clbit in clbits:
        if measured := program.measurements.get(max(program.outputs[clbit], default=0)):
            on_qubit[measured[0].qubits[0]] = clbit
    around = {clbit: {clbit} for clbit in clbits}
    joined = {op.qubits for op in program.ops if 1 < len(op.qubits) <= _GROUP_BITS}
    for qubits in joined:
        for a, b in combinations([on_qubit[qubit] for qubit in qubits if qubit in on_qubit], 2):
            around[a].add(b)
            around[b].add(a)
    alone = {clbit for clbit in clbits if len(around[clbit]) == 1}
    for a, b in pairwise(clbits):
        if a in alone or b in alone:
            around[a].add(b)
            around[b].add(a)
    groups, covered = [], set[int]()
    for clbit in clbits:
        if clbit in covered:
            continue
        group = set(
            sorted(around[clbit], key=lambda other: (abs(other - clbit), other))[:_GROUP_BITS]
        )
        growing = sorted(group)
        for member in growing:
            if member not in covered and len(group | around[member]) <= _GROUP_BITS:
                growing += sorted(around[member] - group)
                group |= around[member]
                covered.add(member)
        groups.append(tuple(sorted(group)))
    return list(dict.fromkeys(groups))
