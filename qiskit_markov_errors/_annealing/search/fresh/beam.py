"""A beam search that adds one entangler at a time until every rotation has been visited.

A state is a list of Paulis as they look after its entanglers: those of the rotations, and then the
X, Z and Y that each wire must end with. Its score adds up how far each is from sitting on one wire.
A rotation counts less the longer the chain of others that it must follow. With a beam of one state
this is a greedy synthesis, like that of Goubault de Brugière and Martiel, "Faster and shorter
synthesis of Hamiltonian simulation circuits".
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._algebra.compiled import draw, inlined, lean_kernel
from ..entangler import IMAGES, compiled_entangle
from ..primitives import Entangler
from .steiner import SCRAMBLE, SteinerTrees, around, gathering_cost, lowest

# Only this many of the waiting rotations are scored.
_LOOKAHEAD = 160
_NEGLIGIBLE = 0.01
# Many of the best children are the same state, so this many for each place are kept in reserve.
_RESERVE = 4
# After this many steps without progress, one rotation gains _GAIN in weight with each further
# step. Once all are visited, the search ends there.
_PATIENCE = 6
_GAIN = 0.5
_MEMORY = 2**16
_VISITED = -1

PAULI = np.dtype([("x", np.int64), ("z", np.int64)])
_STATE = np.dtype(
    [
        ("spent", np.float64),
        ("waiting", np.int64),
        ("visited", np.int64),  # a hash of the set of visited rotations
        ("coset", np.int64),  # a hash of the entanglers' product up to one-qubit gates
    ]
)
_CHILD = np.dtype(
    [
        ("score", np.float64),
        ("spent", np.float64),
        ("coset", np.int64),
        *((name, np.int64) for name in ("parent", *Entangler._fields)),
    ]
)


class Style(NamedTuple):
    """The weights of the score. No one choice is best for all circuits."""

    power: float
    """The cost of a Pauli enters to this power."""
    discount: float
    """The factor for each rotation in the longest chain that a rotation waits for."""
    ending: float
    """The weight of the Paulis of the end, while rotations wait."""
    waiting: float
    """What each waiting rotation adds, however near it is."""
    gates: float
    """The weight of the cost of the entanglers so far, in typical entanglers."""


class BeamTask(NamedTuple):
    """What to build."""

    paulis: np.ndarray  # of PAULI. A rotation comes after all that it must follow.
    goals: np.ndarray  # [Pauli]: a mask of the wire on which it must end, or 0
    first_before: np.ndarray  # [rotation], and one more: its first place in ``before``
    before: np.ndarray  # the rotations that each must directly follow
    weights: np.ndarray  # [wire, wire]: the cost of an entangler in typical ones, or 0 for none
    layer: float  # the cost of one more layer, in the same unit
    trees: SteinerTrees


class _Beam(NamedTuple):
    """The states of the last two steps, which take turns in the two halves of the rows."""

    states: np.ndarray  # of _STATE
    paulis: np.ndarray  # [row, Pauli]
    depths: np.ndarray  # [row, rotation]: the longest chain that it waits for, or _VISITED
    frames: np.ndarray  # [row, wire, axis]: random hashes, by which states are told apart
    weights: np.ndarray  # [Pauli]: its weight in the score
    times: np.ndarray  # [row, wire]: the number of layers so far
    children: np.ndarray  # the best ones for the next step, in order
    history: np.ndarray  # [step, place in the beam]: the child that it was
    seen: np.ndarray  # hashes of states
    changes: np.ndarray  # [wire, neighbour, axis on each]: if such Paulis enter or leave the wire
    powers: np.ndarray  # [cost]: to the style's power
    discounts: np.ndarray  # [depth]: the weight of a rotation
    random: np.ndarray


def work_per_step(num_wires: int, num_rotations: int) -> int:
    """About how many costs of Paulis one state looks up in a step. Each takes some 10 ns."""
    return (min(num_rotations, _LOOKAHEAD) + 3 * num_wires) * num_wires + num_rotations // 2


def beam_search(
    task: BeamTask, style: Style, width: int, most_steps: int, seed: int
) -> list[Entangler] | None:
    """Entanglers that visit all rotations, or ``None`` if ``most_steps`` were not enough."""
    num_wires, num_rotations = len(task.weights), len(task.first_before) - 1
    discounts = style.discount ** np.arange(_LOOKAHEAD + 1)
    x, z = np.random.default_rng(seed).integers(2**62, size=(2, num_wires))
    beam = _Beam(
        states=np.zeros(2 * width, dtype=_STATE),
        paulis=np.tile(task.paulis, (2 * width, 1)),
        depths=np.zeros((2 * width, num_rotations), dtype=np.int16),
        frames=np.tile(np.column_stack([0 * x, x, z, x ^ z]), (2 * width, 1, 1)),
        weights=np.zeros(len(task.paulis)),
        times=np.zeros((2 * width, num_wires), dtype=np.int64),
        children=np.zeros(_RESERVE * width, dtype=_CHILD),
        history=np.zeros((most_steps + 1, width), dtype=_CHILD),
        seen=np.full(_MEMORY, -1, dtype=np.int64),
        changes=np.zeros((num_wires, num_wires, 4, 4)),
        powers=np.arange(2.0 * num_wires + 1) ** style.power,
        discounts=np.where(discounts < _NEGLIGIBLE, 0.0, discounts),
        random=np.array([seed], dtype=np.uint64),
    )
    last_step, place = _search(task, Style(*map(float, style)), beam)
    if last_step < 0:
        return None
    entanglers = []
    for step in range(last_step, 0, -1):
        _, _, _, place, *fields = beam.history[step, place].tolist()
        entanglers.append(Entangler(*fields))
    return entanglers[::-1]


@inlined
def _axis(pauli: np.record, wire: int) -> int:
    return (pauli.x >> wire & 1) + 2 * (pauli.z >> wire & 1)


@inlined
def _make_child(beam: _Beam, child: np.record, parent: int, row: int) -> None:
    """Fill a row with the state of another after the child's entangler."""
    first, second, images = child.first, child.second, IMAGES[child.first_axis, child.second_axis]
    for place in range(beam.paulis.shape[1]):
        old, new = beam.paulis[parent, place], beam.paulis[row, place]
        index = _axis(old, first) + 4 * _axis(old, second)
        change = index ^ images[index]
        new.x = old.x ^ (change & 1) << first ^ (change >> 2 & 1) << second
        new.z = old.z ^ (change >> 1 & 1) << first ^ (change >> 3) << second
    for place in range(beam.depths.shape[1]):
        beam.depths[row, place] = beam.depths[parent, place]
    for wire in range(beam.times.shape[1]):
        beam.times[row, wire] = beam.times[parent, wire]
        for axis in range(1, 4):
            beam.frames[row, wire, axis] = beam.frames[parent, wire, axis]
    one, other = beam.frames[row, first], beam.frames[row, second]
    compiled_entangle(one, other, one[child.first_axis], other[child.second_axis])
    time = max(beam.times[row, first], beam.times[row, second]) + 1
    beam.times[row, first] = beam.times[row, second] = time
    beam.states[row].spent, beam.states[row].coset = child.spent, child.coset


@inlined
def _visit(task: BeamTask, beam: _Beam, row: int) -> None:
    """Visit the rotations that can be, and note how long a chain each of the others waits for."""
    state = beam.states[row]
    state.waiting = state.visited = 0
    for place in range(beam.depths.shape[1]):
        if beam.depths[row, place] == _VISITED:
            state.visited += _mixed(place + 1)
            continue
        depth = _LOOKAHEAD
        if state.waiting < _LOOKAHEAD:
            depth = 0
            for entry in range(task.first_before[place], task.first_before[place + 1]):
                depth = max(depth, beam.depths[row, task.before[entry]] + 1)
        support = beam.paulis[row, place].x | beam.paulis[row, place].z
        if depth == 0 and not support & (support - 1):
            depth = _VISITED
            state.visited += _mixed(place + 1)
        else:
            state.waiting += 1
        beam.depths[row, place] = depth


@inlined
def _weigh(beam: _Beam, leader: int, extra: float, ending: float) -> None:
    """Set the weights by the leading state, so that all scores of a step can be compared.

    The first rotation that waits there has ``extra`` added to its weight.
    """
    for place in range(len(beam.weights)):
        if place >= beam.depths.shape[1]:
            beam.weights[place] = ending
        elif beam.depths[leader, place] == _VISITED:
            beam.weights[place] = 1.0
        else:
            beam.weights[place] = beam.discounts[beam.depths[leader, place]] + extra
            extra = 0.0


@inlined
def _mixed(word: int) -> int:
    word *= SCRAMBLE
    return (word ^ word >> 31) * SCRAMBLE


@inlined
def _coset_change(beam: _Beam, row: int, first: int, second: int, axes: tuple[int, int]) -> int:
    """What an entangler adds to a state's ``coset``, which is a sum of a hash for each frame."""
    one, other, change = beam.frames[row, first], beam.frames[row, second], 0
    # The second round puts the frames back, since an entangler is its own inverse.
    for sign in (-1, 1):
        for wire, frame in ((first, one), (second, other)):
            key = wire + _mixed(frame[1]) + _mixed(frame[2]) + _mixed(frame[3])
            change += sign * _mixed(key ^ key >> 31)
        compiled_entangle(one, other, one[axes[0]], other[axes[1]])
    return change


@inlined
def _score(task: BeamTask, style: Style, beam: _Beam, row: int) -> float:
    """The score of a state. Also fills in by how much each entangler would change it."""
    neighbours, score = task.trees.neighbours, style.waiting * beam.states[row].waiting
    for wire in range(len(neighbours)):
        others = neighbours[wire]
        while others:
            for axes in range(16):
                beam.changes[wire, lowest(others), axes >> 2, axes & 3] = 0.0
            others &= others - 1
    for place in range(len(task.paulis)):
        weight, pauli, goal = beam.weights[place], beam.paulis[row, place], task.goals[place]
        is_rotation = place < beam.depths.shape[1]
        if not weight or (is_rotation and beam.depths[row, place] == _VISITED):
            continue
        support = pauli.x | pauli.z
        is_ready = is_rotation and beam.depths[row, place] == 0
        now = beam.powers[gathering_cost(task.trees, support, goal)]
        score += weight * now
        wires = around(neighbours, support)
        while wires:
            wire = lowest(wires)
            wires &= wires - 1
            cost = gathering_cost(task.trees, support ^ 1 << wire, goal)
            change = weight * (beam.powers[cost] - now) - style.waiting * (is_ready and cost == 0)
            others = neighbours[wire] & support
            while others:
                other = lowest(others)
                others &= others - 1
                beam.changes[wire, other, _axis(pauli, wire), _axis(pauli, other)] += change
    return score


@inlined
def _change_on(beam: _Beam, wire: int, other: int, axis: int, other_axis: int) -> float:
    """What an entangler does on one side: it moves the Paulis that anticommute with the other."""
    change = 0.0
    for own in range(1, 4):
        if own != other_axis:
            change += beam.changes[wire, other, 0, own] + beam.changes[wire, other, axis, own]
    return change


@inlined
def _was_seen(beam: _Beam, key: int) -> bool:
    return beam.seen[(key >> 32) % _MEMORY] == key


@inlined
def _offer_children(task: BeamTask, style: Style, beam: _Beam, row: int, base: float) -> None:
    """Enter each child of a state into the ordered list, if it is good enough."""
    children, state, depth = beam.children, beam.states[row], 0
    for wire in range(len(task.weights)):
        depth = max(depth, beam.times[row, wire])
    for first in range(len(task.weights)):
        others = task.trees.neighbours[first] >> first << first
        while others:
            second = lowest(others)
            others &= others - 1
            is_deeper = max(beam.times[row, first], beam.times[row, second]) == depth
            spent = state.spent + task.weights[first, second] + task.layer * is_deeper
            for choice in range(9):
                axes = first_axis, second_axis = choice // 3 + 1, choice % 3 + 1
                score = base + style.gates * spent
                score += _change_on(beam, first, second, first_axis, second_axis)
                score += _change_on(beam, second, first, second_axis, first_axis)
                place = len(children) - 1
                if score >= children[place].score:
                    continue
                coset = state.coset + _coset_change(beam, row, first, second, axes)
                if _was_seen(beam, coset + state.visited):
                    continue
                score += 1e-6 * draw(beam.random, 1000)
                while place and children[place - 1].score > score:
                    children[place] = children[place - 1]
                    place -= 1
                child = children[place]
                child.score, child.spent, child.coset = score, spent, coset
                child.parent = row % beam.history.shape[1]
                child.first, child.second = first, second
                child.first_axis, child.second_axis = first_axis, second_axis


@lean_kernel
def _search(task: BeamTask, style: Style, beam: _Beam) -> tuple[int, int]:
    """The step and the place in the beam of the best finished state. The step is −1 for none."""
    width = beam.history.shape[1]
    best_score, best_step, best_place = np.inf, -1, 0
    fewest, stalled = beam.depths.shape[1], 0
    for step in range(len(beam.history)):
        rows, parents, count = width * (step & 1), width * (~step & 1), 0
        for place in range(len(beam.children) if step else 1):
            child, state = beam.children[place], beam.states[rows + count]
            if child.score == np.inf:
                break
            if step:
                _make_child(beam, child, parents + child.parent, rows + count)
            _visit(task, beam, rows + count)
            key = state.coset + state.visited
            if _was_seen(beam, key) or (fewest == 0 and state.waiting):
                continue
            beam.seen[(key >> 32) % _MEMORY], beam.history[step, count] = key, child
            count += 1
            if count == width:
                break
        stalled += 1
        if count and beam.states[rows].waiting < fewest:
            fewest, stalled = beam.states[rows].waiting, 0
        # If no rotation has been visited for long, the first one gains weight.
        _weigh(beam, rows, _GAIN * max(stalled - _PATIENCE, 0), style.ending if fewest else 1.0)
        for place in range(len(beam.children)):
            beam.children[place].score = np.inf
        for place in range(count):
            score = _score(task, style, beam, rows + place)
            if fewest == 0 and beam.states[rows + place].waiting == 0 and score < best_score:
                best_score, best_step, best_place = score, step, place
            _offer_children(task, style, beam, rows + place, score)
        if not count or best_score == 0 or (fewest == 0 and step >= best_step + _PATIENCE):
            break
    return best_step, best_place
