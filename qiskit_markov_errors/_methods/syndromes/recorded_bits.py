"""The measured bits of a Clifford program with Pauli errors.

The ideal outcomes are uniform over the strings that pass some parity checks, so all that matters
of an error is which checks it flips. Bit j here is the program's measurement j.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._algebra import bits
from ..._algebra.tableau import SignedPauli
from ..._noise.rules import Readout
from . import walsh
from .chain import Syndromes
from .returns import LogBounds
from .walk import Walk, convolve

MAX_LISTED_BITS = 22
_MAX_PATTERN_BITS = 6
_MAX_CONVOLUTION_WORK = 1e9


class Check(NamedTuple):
    """The measured bits in ``members`` have this parity unless the syndrome is odd on ``mask``."""

    members: int
    parity: int
    mask: int

    @property
    def own_bit(self) -> int:
        """The one member that no other check has."""
        return self.members.bit_length() - 1

    def passes(self, record: int) -> bool:
        """Whether a record has the parity."""
        return (self.members & record).bit_count() & 1 == self.parity


def parity_checks(observables: list[SignedPauli]) -> list[Check]:
    """A basis of the parities that are certain, given the pull-back of each measured Z."""
    checks = []
    pivots: dict[int, tuple[SignedPauli, int]] = {}
    for bit, pauli in enumerate(observables):
        members = 1 << bit
        while pauli.x.bit_length() in pivots:
            other, others = pivots[pauli.x.bit_length()]
            pauli, members = pauli.times(other), members ^ others
        if pauli.x:
            pivots[pauli.x.bit_length()] = (pauli, members)
        else:
            checks.append(Check(members, pauli.phase // 2, pauli.z))
    return checks


def basis_records(num_qubits: int, measured: list[int]) -> np.ndarray:
    """The record that each basis state gives when these qubits are measured."""
    every = np.arange(2**num_qubits)
    return sum(((every >> qubit & 1) << bit for bit, qubit in enumerate(measured)), 0 * every)


def with_readout(distribution: np.ndarray, flips: list[Readout]) -> np.ndarray:
    """The distribution of the recorded bits, from that of the true ones."""
    for bit, (up, down) in enumerate(flips):
        if up or down:
            confusion = np.array([[1 - up, down], [up, 1 - down]])
            distribution = np.einsum("ab,ibj->iaj", confusion, distribution.reshape(-1, 2, 2**bit))
    return distribution.ravel()


def _independent(rows: list[int], mask: int) -> list[int]:
    """Sums of the rows that, seen on the masked bits alone, are a basis of their span."""
    basis: list[int] = []
    for row in rows:
        for known in basis:
            row = row ^ known if (row ^ known) & mask < row & mask else row
        basis += [row] if row & mask else []
    return basis


class RecordedBits:
    """Failure and outcome probabilities."""

    def __init__(self, syndromes: Syndromes) -> None:
        self._syndromes = syndromes
        self._program = syndromes.program
        self._flips = [measurement.flips for measurement in self._program.measurements]
        rows = syndromes.final_rows
        self._observables = [rows.signed(2 * m.qubit + 1) for m in self._program.measurements]
        self.checks = parity_checks(self._observables)

    @cached_property
    def _visible_walk(self) -> Walk:
        walk, ops = self._syndromes.walk, self._program.ops
        visible = np.array([not op.after_measurement for op in ops], dtype=bool)[walk.sites]
        return walk if visible.all() else walk.select(np.flatnonzero(visible))

    def _gate_walk(self, checks: list[Check]) -> Walk:
        masks = bits.from_ints([check.mask for check in checks], self._program.num_qubits)
        return self._visible_walk.projected(masks).pruned()

    def _columns(self, checks: list[Check]) -> np.ndarray:
        """For each measured bit, the checks that it belongs to."""
        count = len(self._flips)
        single = bits.from_ints([1 << bit for bit in range(count)], count)
        return bits.project(single, bits.from_ints([check.members for check in checks], count))

    def _log_reaching(
        self, checks: list[Check], gates: Walk, record: int, weighed: int, width: float
    ) -> LogBounds:
        """Bounds on ln (2^d P[record]), where the ideal circuit has 2^d outcomes.

        For a given record, a readout with unequal errors is a symmetric flip times a constant.
        Only the bits in ``weighed`` are treated so; the others are taken as symmetric.
        """
        chances, scale = [], 0.0
        for bit, flips in enumerate(self._flips):
            away, toward = flips[::-1] if record >> bit & 1 else flips
            if not weighed >> bit & 1:
                away = toward = (away + toward) / 2
            if toward - away == -1:
                return LogBounds(-math.inf, -math.inf)
            chances.append(toward / (1 + toward - away))
            scale += math.log1p(toward - away)
        sites = len(self._program.ops) + np.arange(len(chances))
        walks = [gates, Walk.of_flips(self._columns(checks), np.array(chances), sites)]
        for place, check in enumerate(checks):
            if not check.passes(record):
                flipped = bits.from_ints([1 << place], len(checks))
                walks.append(Walk.of_flips(flipped, np.ones(1), sites[[check.own_bit]]))
        lower, upper = self._syndromes.solver.log_return(
            Walk.joined(walks).pruned(), width * math.exp(-max(scale, 0.0))
        )
        return LogBounds(lower + scale, upper + scale)

    def log_outcome(self, record: int, width: float) -> LogBounds:
        """Bounds on ln P[the recorded bits are ``record``]."""
        free = (len(self._flips) - len(self.checks)) * math.log(2)
        lower, upper = self._log_reaching(
            self.checks, self._gate_walk(self.checks), record, -1, width
        )
        return LogBounds(lower - free, upper - free)

    def distribution(self) -> np.ndarray:
        """The probability of every record."""
        return self._distribution(self.checks, list(range(len(self._flips))))[0]

    def _distribution(self, checks: list[Check], kept: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """The distribution of some bits, and which of their values fail a check."""
        walk, count = self._gate_walk(checks), len(checks)
        if len(walk.probabilities) * 2**count > _MAX_CONVOLUTION_WORK:
            chances = walsh.distribution(walk, count)
        else:
            chances = np.eye(1, 2**count)[0]
            for move in range(len(walk)):
                chances = convolve(chances, *walk.move(move))
        syndromes = np.array([sum(check.parity << place for place, check in enumerate(checks))])
        for column in self._columns(checks)[kept, 0].tolist():
            syndromes = np.concatenate([syndromes, syndromes ^ column])
        true = chances[syndromes] / 2 ** (len(kept) - count)
        return with_readout(true, [self._flips[bit] for bit in kept]), syndromes != 0

    def log_success(self, width: float) -> LogBounds:
        """Bounds on ln P[the recorded bits pass every check]."""
        groups = self._independent_checks() if self._lopsided(self.checks) else [self.checks]
        parts = [self._log_passing(checks, width / len(groups)) for checks in groups if checks]
        upper = min(math.fsum(part.upper for part in parts), 0.0)
        return LogBounds(min(math.fsum(part.lower for part in parts), upper), upper)

    def _lopsided(self, checks: list[Check]) -> list[int]:
        """The checked bits that are random and have unequal readout errors."""
        members = _union(checks)
        return [
            bit
            for bit, (up, down) in enumerate(self._flips)
            if up != down and members >> bit & 1 and self._observables[bit].x
        ]

    def _independent_checks(self) -> list[list[Check]]:
        """The checks, grouped by the part of the circuit that they belong to."""
        program = self._program
        part = {qubit: {qubit} for qubit in range(program.num_qubits)}
        for first, *others in [b.qubits for b in program.start] + [op.qubits for op in program.ops]:
            for other in others:
                if part[other] is not part[first]:
                    part[first] |= part[other]
                    part.update(dict.fromkeys(part[other], part[first]))
        groups: dict[int, list[Check]] = {}
        for check in self.checks:
            groups.setdefault(id(part[program.measurements[check.own_bit].qubit]), []).append(check)
        return list(groups.values())

    def _log_passing(self, checks: list[Check], width: float) -> LogBounds:
        members, lopsided = _union(checks), self._lopsided(checks)
        base = sum(check.parity << check.own_bit for check in checks)
        unsure = sum(1 << bit for bit in lopsided)
        free = members & ~sum(1 << check.own_bit for check in checks)
        directions = [
            1 << bit | sum(1 << check.own_bit for check in checks if check.members >> bit & 1)
            for bit in range(len(self._flips) if lopsided else 0)
            if free >> bit & 1
        ]
        patterns = _independent(directions, unsure)
        gates = self._gate_walk(checks)
        if len(patterns) == len(lopsided):
            # These bits are independent coin flips, so only their mean error counts.
            return self._log_reaching(checks, gates, base, members & ~unsure, width)
        if len(patterns) <= _MAX_PATTERN_BITS:
            records = [base]
            for pattern in patterns:
                records += [record ^ pattern for record in records]
            logs = np.array([self._log_reaching(checks, gates, r, members, width) for r in records])
            return LogBounds(*map(_log_mean_exp, logs.T))
        if members.bit_count() <= MAX_LISTED_BITS:
            kept = [bit for bit in range(len(self._flips)) if members >> bit & 1]
            chances, failing = self._distribution(checks, kept)
            exact = _log(chances[~failing].sum(), chances[failing].sum())
            return LogBounds(exact, exact)
        symmetric = self._log_reaching(checks, gates, base, members & ~unsure, width / 2)
        return self._widened(symmetric, gates, lopsided, base, members & ~unsure, width / 2)

    def _widened(
        self,
        symmetric: LogBounds,
        gates: Walk,
        lopsided: list[int],
        base: int,
        fixed: int,
        width: float,
    ) -> LogBounds:
        """Allow for the biases a_j that were left out of the random bits.

        They add one term for each check w among those bits. Its size is at most ∏_w |a_j| times
        the mean size of the eigenvalues, and the sum over w is itself a return probability.
        """
        biases = np.array([abs(self._flips[bit][0] - self._flips[bit][1]) for bit in lopsided])
        rows = bits.from_ints(
            [self._observables[bit].x for bit in lopsided], self._program.num_qubits
        )
        walk = Walk.of_flips(
            rows, biases / (1 + biases), len(self._program.ops) + np.array(lopsided)
        )
        growth = np.log1p(biases).sum()
        log_terms = (
            self._syndromes.solver.log_return(walk, width * math.exp(-growth) / 4).upper + growth
        )
        size = math.exp(symmetric.upper)
        if gates.move_probabilities.max(initial=0) > 0.5 or any(sum(f) > 1 for f in self._flips):
            # Some eigenvalues may be negative, so their mean does not bound their mean size.
            size = math.prod(
                1 + (up - down if base >> bit & 1 else down - up)
                for bit, (up, down) in enumerate(self._flips)
                if fixed >> bit & 1
            )
        slack = size * math.expm1(min(log_terms, 500.0))
        lower = _log(math.exp(symmetric.lower) - slack, slack - math.expm1(symmetric.lower))
        upper = _log(math.exp(symmetric.upper) + slack, -slack - math.expm1(symmetric.upper))
        return LogBounds(lower, min(upper, 0.0))


def _union(checks: list[Check]) -> int:
    members = 0
    for check in checks:
        members |= check.members
    return members


def _log(success: float, failure: float) -> float:
    """ln success, from whichever of the two is known more accurately."""
    if failure < 0.5:
        return math.log1p(-failure)
    return math.log(success) if success > 0 else -math.inf


def _log_mean_exp(logs: np.ndarray) -> float:
    return _log(np.exp(logs).mean(), -np.expm1(logs).mean())
