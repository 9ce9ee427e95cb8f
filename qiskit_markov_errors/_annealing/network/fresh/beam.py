"""A beam search that adds one entangler at a time until every rotation has been visited.

A state is the list of *targets* as they look after its entanglers: the rotations, and then X, Z and
Y of each wire at the end. Its score adds up how far each is from sitting on one wire. A rotation
counts less the more others it has to wait for.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._algebra.compiled import draw, inlined, lean_kernel
from ..steps import Entangler
from .steiner import SCRAMBLE, Trees, around, gathering_cost, lowest

# Only this many of the waiting rotations are scored.
_LOOKAHEAD = 160
_NEGLIGIBLE = 0.01
# Many of the best children are the same state, so this many for each place are kept in reserve.
_RESERVE = 4
# After this many steps without progress, one rotation gains _URGE in weight with each further
# step. Once all are visited, the search ends there.
_PATIENCE = 6
_URGE = 0.5
_MEMORY = 2**16
_VISITED = -1

TARGET = np.dtype([("x", np.int64), ("z", np.int64)])
_STATE = np.dtype(
    [
        ("spent", np.float64),
        ("waiting", np.int64),
        ("visited", np.int64),  # a hash of the set of visited rotations
        ("clifford", np.int64),  # a hash of the entanglers' product, up to one-qubit gates
    ]
)
_CHILD = np.dtype(
    [
        ("score", np.float64),
        ("spent", np.float64),
        ("clifford", np.int64),
        *((name, np.int64) for name in ("parent", *Entangler._fields)),
    ]
)


class Style(NamedTuple):
    """The weights of the score. No one choice is best for all circuits."""

    power: float
    """The cost of a target enters to this power."""
    discount: float
    """The factor for each rotation in the longest chain that a rotation waits for."""
    ending: float
    """The weight of the Paulis of the end, while rotations wait."""
    reward: float
    """What each waiting rotation adds, however near it is."""
    thrift: float
    """The weight of the cost of the entanglers so far, in typical entanglers."""


class Task(NamedTuple):
    """What to build."""

    targets: np.ndarray  # of TARGET. A rotation comes after all that it must follow.
    goals: np.ndarray  # [target]: a mask of the wire on which it must end, or 0
    first_before: np.ndarray  # [rotation], and one more: its first place in ``before``
    before: np.ndarray  # the rotations that each must directly follow
    weights: np.ndarray  # [wire, wire]: the cost of an entangler in typical ones, or 0 for none
    layer: float  # the cost of one more layer, in the same unit
    trees: Trees


class _Beam(NamedTuple):
    """The states of two steps: those of step s are at the rows from ``width``·(s mod 2) on."""

    states: np.ndarray  # of _STATE
    targets: np.ndarray  # [row, target]
    depths: np.ndarray  # [row, rotation]: the longest chain that it waits for, or _VISITED
    labels: np.ndarray  # [row, wire, axis]: random ones, by which states are told apart
    weights: np.ndarray  # [target]: its weight in the score
    times: np.ndarray  # [row, wire]: the number of layers so far
    children: np.ndarray  # the best ones for the next step, in order
    history: np.ndarray  # [step, place in the beam]: the child that it was
    seen: np.ndarray  # hashes of states
    changes: np.ndarray  # [wire, neighbour, code on each]: if such targets enter or leave the wire
    powers: np.ndarray  # [cost]
    discounts: np.ndarray  # [depth]
    random: np.ndarray


def work_per_step(num_wires: int, num_rotations: int) -> int:
    """About how many costs of targets one state looks up in a step. Each takes some 10 ns."""
    return (min(num_rotations, _LOOKAHEAD) + 3 * num_wires) * num_wires + num_rotations // 2


def beam_search(
    task: Task, style: Style, width: int, most_steps: int, seed: int
) -> list[Entangler] | None:
    """Entanglers that visit all rotations, or ``None`` if ``most_steps`` were not enough."""
    num_wires, num_rotations = len(task.weights), len(task.first_before) - 1
    discounts = style.discount ** np.arange(_LOOKAHEAD + 1)
    x, z = np.random.default_rng(seed).integers(2**62, size=(2, num_wires))
    beam = _Beam(
        states=np.zeros(2 * width, dtype=_STATE),
        targets=np.tile(task.targets, (2 * width, 1)),
        depths=np.zeros((2 * width, num_rotations), dtype=np.int16),
        labels=np.tile(np.column_stack([0 * x, x, z, x ^ z]), (2 * width, 1, 1)),
        weights=np.zeros(len(task.targets)),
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
def _code(target: np.record, wire: int) -> int:
    return (target.x >> wire & 1) + 2 * (target.z >> wire & 1)


@inlined
def _make_child(beam: _Beam, child: np.record, parent: int, row: int) -> None:
    """Fill a row with the targets of another after the child's entangler."""
    first_x = (child.first_axis & 1) << child.first
    first_z = (child.first_axis >> 1) << child.first
    second_x = (child.second_axis & 1) << child.second
    second_z = (child.second_axis >> 1) << child.second
    for place in range(beam.targets.shape[1]):
        old, new = beam.targets[parent, place], beam.targets[row, place]
        # A target that anticommutes with one side is multiplied by the other.
        with_first = (old.x & first_z) != (old.z & first_x)
        with_second = (old.x & second_z) != (old.z & second_x)
        new.x = old.x ^ first_x * with_second ^ second_x * with_first
        new.z = old.z ^ first_z * with_second ^ second_z * with_first
    for place in range(beam.depths.shape[1]):
        beam.depths[row, place] = beam.depths[parent, place]
    for wire in range(beam.times.shape[1]):
        beam.times[row, wire] = beam.times[parent, wire]
        for axis in range(1, 4):
            beam.labels[row, wire, axis] = beam.labels[parent, wire, axis]
    for axis in range(1, 4):
        if axis != child.first_axis:
            beam.labels[row, child.first, axis] ^= beam.labels[row, child.second, child.second_axis]
        if axis != child.second_axis:
            beam.labels[row, child.second, axis] ^= beam.labels[row, child.first, child.first_axis]
    time = max(beam.times[row, child.first], beam.times[row, child.second]) + 1
    beam.times[row, child.first] = beam.times[row, child.second] = time
    beam.states[row].spent, beam.states[row].clifford = child.spent, child.clifford


@inlined
def _visit(task: Task, beam: _Beam, row: int) -> None:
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
        support = beam.targets[row, place].x | beam.targets[row, place].z
        if depth == 0 and not support & (support - 1):
            depth = _VISITED
            state.visited += _mixed(place + 1)
        else:
            state.waiting += 1
        beam.depths[row, place] = depth


@inlined
def _weigh(beam: _Beam, leader: int, urge: float, ending: float) -> None:
    """Set the weights by the leading state, so that all scores of a step can be compared.

    The first rotation that waits there has ``urge`` added to its weight.
    """
    for place in range(len(beam.weights)):
        if place >= beam.depths.shape[1]:
            beam.weights[place] = ending
        elif beam.depths[leader, place] == _VISITED:
            beam.weights[place] = 1.0
        else:
            beam.weights[place] = beam.discounts[beam.depths[leader, place]] + urge
            urge = 0.0


@inlined
def _mixed(word: int) -> int:
    word *= SCRAMBLE
    return (word ^ word >> 31) * SCRAMBLE


@inlined
def _wire_key(beam: _Beam, row: int, wire: int, axis: int, factor: int) -> int:
    """A hash of a wire's Paulis, once those off an axis are multiplied by a label."""
    key = wire
    for own in range(1, 4):
        key += _mixed(beam.labels[row, wire, own] ^ factor * (own != axis))
    return _mixed(key ^ key >> 31)


@inlined
def _score(task: Task, style: Style, beam: _Beam, row: int) -> float:
    """The score of a state. Also fills in by how much each entangler would change it."""
    neighbours, score = task.trees.neighbours, style.reward * beam.states[row].waiting
    for wire in range(len(neighbours)):
        others = neighbours[wire]
        while others:
            for codes in range(16):
                beam.changes[wire, lowest(others), codes >> 2, codes & 3] = 0.0
            others &= others - 1
    for place in range(len(task.targets)):
        weight, target, goal = beam.weights[place], beam.targets[row, place], task.goals[place]
        is_rotation = place < beam.depths.shape[1]
        if not weight or (is_rotation and beam.depths[row, place] == _VISITED):
            continue
        support = target.x | target.z
        is_ready = is_rotation and beam.depths[row, place] == 0
        now = beam.powers[gathering_cost(task.trees, support, goal)]
        score += weight * now
        wires = around(neighbours, support)
        while wires:
            wire = lowest(wires)
            wires &= wires - 1
            cost = gathering_cost(task.trees, support ^ 1 << wire, goal)
            change = weight * (beam.powers[cost] - now) - style.reward * (is_ready and cost == 0)
            others = neighbours[wire] & support
            while others:
                other = lowest(others)
                others &= others - 1
                beam.changes[wire, other, _code(target, wire), _code(target, other)] += change
    return score


@inlined
def _change_on(beam: _Beam, wire: int, other: int, axis: int, other_axis: int) -> float:
    """What an entangler does on one side: it moves targets that anticommute with the other."""
    change = 0.0
    for code in range(1, 4):
        if code != other_axis:
            change += beam.changes[wire, other, 0, code] + beam.changes[wire, other, axis, code]
    return change


@inlined
def _was_seen(beam: _Beam, key: int) -> bool:
    return beam.seen[(key >> 32) % _MEMORY] == key


@inlined
def _offer_children(task: Task, style: Style, beam: _Beam, row: int, base: float) -> None:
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
            for axes in range(9):
                first_axis, second_axis = axes // 3 + 1, axes % 3 + 1
                score = base + style.thrift * spent
                score += _change_on(beam, first, second, first_axis, second_axis)
                score += _change_on(beam, second, first, second_axis, first_axis)
                place = len(children) - 1
                if score >= children[place].score:
                    continue
                first_label = beam.labels[row, first, first_axis]
                second_label = beam.labels[row, second, second_axis]
                clifford = state.clifford - _wire_key(beam, row, first, 0, 0)
                clifford -= _wire_key(beam, row, second, 0, 0)
                clifford += _wire_key(beam, row, first, first_axis, second_label)
                clifford += _wire_key(beam, row, second, second_axis, first_label)
                if _was_seen(beam, clifford + state.visited):
                    continue
                score += 1e-6 * draw(beam.random, 1000)
                while place and children[place - 1].score > score:
                    children[place] = children[place - 1]
                    place -= 1
                child = children[place]
                child.score, child.spent, child.clifford = score, spent, clifford
                child.parent = row % beam.history.shape[1]
                child.first, child.second = first, second
                child.first_axis, child.second_axis = first_axis, second_axis


@lean_kernel
def _search(task: Task, style: Style, beam: _Beam) -> tuple[int, int]:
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
            key = state.clifford + state.visited
            if _was_seen(beam, key) or (fewest == 0 and state.waiting):
                continue
            beam.seen[(key >> 32) % _MEMORY], beam.history[step, count] = key, child
            count += 1
            if count == width:
                break
        stalled += 1
        if count and beam.states[rows].waiting < fewest:
            fewest, stalled = beam.states[rows].waiting, 0
        # If no rotation has been visited for long, the first one is pressed for.
        _weigh(beam, rows, _URGE * max(stalled - _PATIENCE, 0), style.ending if fewest else 1.0)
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
