"""Noise that depends on recorded results: unequal readout errors, and the errors inside branches.

Given all results, such noise is an ordinary part of the walk. For a readout this needs a weight.
Given the recorded bit, the chances that it is right and that it is wrong do not add up to 1, so
they are written as their sum times the chances of an ordinary flip.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ..._algebra import bits
from ..._noise.rules import Readout
from ..._program.formulas import Formula
from ..answers import OutOfReachError
from .walk import Walk

# The probability of each vector but zero.
Move = dict[int, float]
_MOST_TERMS = 4096


@dataclass
class Switch:
    """A parity of measured results, with the noise that acts when it is 0 and when it is 1."""

    formula: Formula
    site: int
    readout: Readout = field(default_factory=Readout)
    flip: int = 0
    """The vector that a misread result adds."""
    branches: tuple[list[Move], list[Move]] = field(default_factory=lambda: ([], []))

    @property
    def bias(self) -> float:
        """A bound on the relative change of any return probability with the value of the parity."""
        totals = [sum(sum(move.values()) for move in moves) for moves in self.branches]
        return abs(self.readout[0] - self.readout[1]) + 2 * max(totals)

    @property
    def largest_chance(self) -> float:
        """The most that one of its moves can have."""
        moves = [move for moves in self.branches for move in moves]
        return max(self.readout.mean, sum(sum(move.values()) for move in moves))

    def given(self, value: int) -> tuple[float, list[Move]]:
        """The weight and the moves, if the parity has this value."""
        away, toward = self.readout[::-1] if value else self.readout
        weight = 1 + toward - away
        flip = {self.flip: toward / weight} if weight and self.flip else {}
        return weight, [flip, *self.branches[value]]

    def averaged(self) -> Move:
        """The one move, if the parity is a fair coin of its own."""
        if not any(self.branches):
            return {self.flip: self.readout.mean} if self.flip else {}
        total: Move = defaultdict(float)
        for value in (0, 1):
            weight, moves = self.given(value)
            for vector, chance in _in_a_row(moves).items():
                total[vector] += weight * chance / 2
        total.pop(0, None)
        return total


def _in_a_row(moves: list[Move]) -> dict[int, float]:
    ends = {0: 1.0}
    for move in moves:
        before, ends = ends, defaultdict(float)
        for shift, share in [(0, 1 - sum(move.values())), *move.items()]:
            for vector, chance in before.items():
                ends[vector ^ shift] += chance * share
        if len(ends) > _MOST_TERMS:
            raise OutOfReachError
    return ends


def moves_of(walk: Walk) -> list[Move]:
    """The moves of a pruned walk."""
    moves: list[Move] = [defaultdict(float) for _ in range(len(walk))]
    for owner, vector, chance in zip(walk.owners.tolist(), walk.vectors, walk.probabilities):
        moves[owner][bits.to_int(vector)] += float(chance)
    return moves


def walk_of(moves: Iterable[tuple[int, Move]], num_bits: int) -> Walk:
    """The walk of some moves, each with its site."""
    listed = [(site, move) for site, move in moves if move]
    return Walk(
        bits.from_ints([vector for _, move in listed for vector in move], num_bits),
        np.array([chance for _, move in listed for chance in move.values()], dtype=float),
        np.cumsum([0, *(len(move) for _, move in listed)]),
        np.array([site for site, _ in listed], dtype=np.int64),
    ).pruned()


def log_of(success: float, failure: float) -> float:
    """ln success, from whichever of the two is known more accurately."""
    if failure < 0.5:
        return math.log1p(-failure)
    return math.log(success) if success > 0 else -math.inf
