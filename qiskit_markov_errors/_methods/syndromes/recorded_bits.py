"""The outcomes of a Clifford program with Pauli errors.

The ideal outcomes are uniform over the strings that pass some parity checks, so all that matters
of an error is which checks it flips. The walk here has a bit for each check.

Unequal readout errors, and errors in branches, depend on a measured result. Each such result is a
*switch*. Where the ideal circuit fixes a parity of switches, that is a *tie*, and they cannot be
averaged one by one. Contraction needs none of this, but does not reach circuits that are both wide
and deep.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product

import numpy as np

from ..._algebra import bits, gf2, graphs
from ..._program.checks import Check, Results
from ..._program.formulas import TRUE, Formula, atoms, is_negated, of_atom
from ..._program.program import Program
from ..._program.pullback import Sweep
from ..questions import MAX_LISTED_BITS
from ..readouts import with_readout
from . import walsh
from .chain import error_walk
from .returns import LogBounds, Solver
from .switches import Switch, log_of, moves_of, walk_of
from .walk import Walk, convolve

_MAX_PATTERN_BITS = 6
_MAX_CONVOLUTION_WORK = 1e9


class RecordedBits:
    """Failure and outcome probabilities. Bit j of an outcome is the j-th of ``outputs``."""

    def __init__(
        self, program: Program, results: Results, outputs: Sequence[Formula], solver: Solver
    ) -> None:
        self._program, self._results, self._solver = program, results, solver
        self._outputs = list(outputs)
        self.checks = results.checks(outputs)

    @cached_property
    def _noise(self) -> tuple[Walk, list[Switch]]:
        """The walk of the errors that always act, and the rest."""
        switches: dict[Formula, Switch] = {}
        return Walk.gathered(self._walks(switches)), list(switches.values())

    def _walks(self, switches: dict[Formula, Switch]) -> Iterator[Walk]:
        """The walk of each batch of operations. What depends on a result goes to ``switches``."""
        program = self._program
        in_use = program.logic.underlying([*self._outputs, *program.conditions])
        sweep = Sweep(program, program.start, [check.mask for check in self.checks])
        for sites, ops, rows in sweep.batches(lambda op: bool(op.error or op.measurement)):
            walk, row = error_walk(sites, ops, rows.x_parts).pruned(), 0
            for site, op in zip(sites.tolist(), ops):
                if op.measurement and any(op.measurement.flips):
                    atom, flip = op.measurement.atom, bits.to_int(rows.x_parts[row])
                    if flip or atom in in_use:
                        result = of_atom(atom)
                        switches[result] = Switch(result, site, op.measurement.flips, flip)
                row += 2 * len(op.qubits)
            yield self._without_branches(walk, switches) if program.conditions else walk

    def _without_branches(self, walk: Walk, switches: dict[Formula, Switch]) -> Walk:
        """Hand the moves that have a condition to their switches."""
        ops = self._program.ops
        always = np.array([ops[site].condition == TRUE for site in walk.sites], dtype=bool)
        branched = walk.select(np.flatnonzero(~always))
        for site, move in zip(branched.sites.tolist(), moves_of(branched)):
            condition = ops[site].condition
            switch = switches.setdefault(condition - TRUE, Switch(condition - TRUE, site))
            switch.branches[not is_negated(condition)].append(move)
        return walk.select(np.flatnonzero(always))

    @cached_property
    def _output_span(self) -> gf2.Span:
        return gf2.Span(map(_mask, [TRUE, *self._outputs]))

    @property
    def has_hidden_switches(self) -> bool:
        """Whether some noise depends on a result that the outcome does not tell."""
        return any(s.bias and _mask(s.formula) not in self._output_span for s in self._noise[1])

    @property
    def is_even_on_success(self) -> bool:
        """Whether all right outcomes are equally likely, as they ideally are."""
        biased = [switch for switch in self._noise[1] if switch.bias]
        return not any(self._results.pauli(switch.formula).x for switch in biased)

    @property
    def is_plain(self) -> bool:
        """Whether each output is a result of its own, on which no gate or error depends."""
        ops = self._program.measurements
        is_own = set(self._outputs) <= set(map(of_atom, ops))
        return is_own and len(set(self._outputs)) == len(self._outputs) and not self._feeds_forward

    @cached_property
    def _feeds_forward(self) -> bool:
        return bool(self._program.conditions or self._program.acted_on)

    def _log_reaching(
        self,
        gates: Walk,
        switches: Sequence[Switch],
        values: dict[Formula, int],
        target: int,
        width: float,
    ) -> tuple[LogBounds, float]:
        """Bounds on ln (weight · P[the walk ends at ``target``]), and ln weight.

        Switches without one of ``values`` are averaged.
        """
        moves, scale = [], 0.0
        for switch in switches:
            if switch.formula not in values:
                moves.append((switch.site, switch.averaged()))
                continue
            weight, own = switch.given(values[switch.formula])
            if not weight:
                return LogBounds(-math.inf, -math.inf), -math.inf
            up, down = switch.readout
            scale += math.log1p(up - down if values[switch.formula] else down - up)
            moves += [(switch.site, move) for move in own]
        moves += [(self._check_sites[place], {1 << place: 1.0}) for place in gf2.set_bits(target)]
        walk = Walk.joined([gates, walk_of(moves, len(self.checks))]) if moves else gates
        lower, upper = self._solver.log_return(walk, width * math.exp(-max(scale, 0.0)))
        return LogBounds(lower + scale, upper + scale), scale

    @cached_property
    def _check_sites(self) -> list[int]:
        """The place of the last measurement of each check."""
        ops = enumerate(self._program.ops)
        sites = {op.measurement.atom: site for site, op in ops if op.measurement}
        return [sites.get(max(self._outputs[c.own_bit], default=0), 0) for c in self.checks]

    def log_outcome(self, outcome: int, width: float) -> LogBounds:
        """Bounds on ln P[the recorded bits are ``outcome``], if no switch is hidden."""
        gates, switches = self._noise
        values = {
            switch.formula: gf2.parity(
                self._output_span.members(_mask(switch.formula)) & (2 * outcome + 1)
            )
            for switch in switches
            if switch.bias
        }
        target = sum(1 << place for place, c in enumerate(self.checks) if not c.passes(outcome))
        free = (len(self._outputs) - len(self.checks)) * math.log(2)
        (lower, upper), _ = self._log_reaching(gates, switches, values, target, width)
        return LogBounds(lower - free, upper - free)

    def distribution(self) -> tuple[np.ndarray, np.ndarray]:
        """The probability of every outcome of a plain program, and which of them fail a check."""
        walk, count = self._noise[0], len(self.checks)
        if len(walk.probabilities) * 2**count > _MAX_CONVOLUTION_WORK:
            chances = walsh.distribution(walk, count)
        else:
            chances = np.eye(1, 2**count)[0]
            for move in range(len(walk)):
                chances = convolve(chances, *walk.move(move))
        syndromes = np.array(
            [sum(check.parity << place for place, check in enumerate(self.checks))]
        )
        for bit in range(len(self._outputs)):
            column = sum((c.members >> bit & 1) << place for place, c in enumerate(self.checks))
            syndromes = np.concatenate([syndromes, syndromes ^ column])
        true = chances[syndromes] / 2 ** (len(self._outputs) - count)
        measurements = self._program.measurements
        flips = [measurements[max(output)][1].flips for output in self._outputs]
        return with_readout(true, flips), syndromes != 0

    def log_success(self, width: float) -> LogBounds:
        """Bounds on ln P[the outcome passes every check]."""
        if not self.checks:
            return LogBounds(0.0, 0.0)
        groups = [] if self.is_even_on_success else self._independent_outputs()
        if len(groups) < 2:
            parts = [self._log_passing(width)]
        else:
            parts = [self._of(outputs)._log_passing(width / len(groups)) for outputs in groups]
        upper = min(math.fsum(part.upper for part in parts), 0.0)
        return LogBounds(min(math.fsum(part.lower for part in parts), upper), upper)

    def _of(self, outputs: Sequence[Formula]) -> RecordedBits:
        return RecordedBits(self._program, self._results, outputs, self._solver)

    def _independent_outputs(self) -> list[list[Formula]]:
        """The outputs, grouped by the part of the circuit that they come from."""
        program = self._program

        def qubits(formula: Formula) -> list[int]:
            return [program.measurements[atom][0].qubits[0] for atom in atoms(formula)]

        links: list[Sequence[int]] = [block.qubits for block in program.start]
        links += [[*op.qubits, *qubits(op.condition)] for op in program.ops]
        parts = graphs.joined_by(program.num_qubits, [*links, *map(qubits, self._outputs)])
        groups: dict[int, list[Formula]] = {}
        for output in self._outputs:
            groups.setdefault(parts[(qubits(output) or [0])[0]], []).append(output)
        return list(groups.values())

    def _log_passing(self, width: float) -> LogBounds:
        """Bounds on ln P[every check passes], as a mean over the values that switches take.

        Small ties are gone through value by value. Large ones are ignored, and widen the bounds.
        """
        if not self.checks:
            return LogBounds(0.0, 0.0)
        gates, switches = self._noise
        biased, doubt = self._usable([switch for switch in switches if switch.bias])
        ties = self._results.checks(switch.formula for switch in biased)
        listed, loose = _split_ties(ties, len(biased))
        if loose and self.is_plain and len(checked := self._checked()) <= MAX_LISTED_BITS:
            chances, failing = self._of(checked).distribution()
            exact = log_of(chances[~failing].sum(), chances[failing].sum())
            return LogBounds(exact, exact)
        share = width / 2 if loose or doubt else width
        found = [
            self._log_reaching(gates, switches, values, 0, share)
            for values in _patterns(listed, biased)
        ]
        logs = np.array([bounds for bounds, _ in found])
        lower, upper = (log_of(np.exp(side).mean(), -np.expm1(side).mean()) for side in logs.T)
        if loose:
            size = math.exp(upper)
            largest = max(
                gates.move_probabilities.max(initial=0), *(s.largest_chance for s in switches)
            )
            if largest > 0.5:
                # Some eigenvalues may be negative, so their mean does not bound their mean size.
                size = math.exp(max(scale for _, scale in found))
            members = gf2.set_bits(_union(loose))
            doubt += size * self._tied_share([biased[bit] for bit in members], share)
        if not doubt:
            return LogBounds(lower, upper)
        return LogBounds(
            log_of(math.exp(lower) - doubt, doubt - math.expm1(lower)),
            min(log_of(math.exp(upper) + doubt, -doubt - math.expm1(upper)), 0.0),
        )

    def _checked(self) -> list[Formula]:
        return [self._outputs[bit] for bit in gf2.set_bits(_union(self.checks))]

    def _usable(self, biased: list[Switch]) -> tuple[list[Switch], float]:
        """The switches that can be summed over, and a bound on the effect of the others.

        Those are the noise terms whose controlling parity a correct outcome determines, and those
        in no tie, whose parity is a fair coin whatever the errors do.
        """
        if not self.has_hidden_switches:
            return biased, 0.0
        tied = _union(self._results.checks(switch.formula for switch in biased))
        usable, doubt = [], 0.0
        for bit, switch in enumerate(biased):
            if tied >> bit & 1 and _mask(switch.formula) not in self._output_span:
                doubt += switch.bias
            else:
                usable.append(switch)
        return usable, doubt

    def _tied_share(self, switches: list[Switch], width: float) -> float:
        """A bound on the relative error of treating tied switches as independent coins.

        The error has a term for each set w of switches whose parity is certain.
        Its size is at most ∏_w bias, and
        the sum over w is itself a return probability.
        """
        biases = np.array([switch.bias for switch in switches])
        rows = [self._results.pauli(switch.formula).x for switch in switches]
        walk = Walk.of_flips(
            bits.from_ints(rows, self._program.num_qubits),
            biases / (1 + biases),
            np.array([switch.site for switch in switches]),
        )
        growth = np.log1p(biases).sum()
        log_terms = self._solver.log_return(walk, width * math.exp(-growth) / 4).upper + growth
        return math.expm1(min(max(log_terms, 0.0), 500.0))


def _mask(formula: Formula) -> int:
    return sum(1 << term for term in formula)


def _union(checks: Sequence[Check]) -> int:
    members = 0
    for check in checks:
        members |= check.members
    return members


def _split_ties(ties: list[Check], count: int) -> tuple[list[Check], list[Check]]:
    """The ties whose values are few enough to go through, smallest groups first, and the rest."""
    labels = graphs.joined_by(count, [list(gf2.set_bits(tie.members)) for tie in ties])
    groups: dict[int, list[Check]] = {}
    for tie in ties:
        groups.setdefault(labels[tie.own_bit], []).append(tie)
    listed: list[Check] = []
    loose: list[Check] = []
    room = _MAX_PATTERN_BITS
    for group in sorted(groups.values(), key=lambda ties: min(t.members.bit_count() for t in ties)):
        num_free = _union(group).bit_count() - len(group)
        if num_free <= room:
            listed, room = listed + group, room - num_free
        else:
            loose += group
    return listed, loose


def _patterns(ties: list[Check], switches: list[Switch]) -> list[dict[Formula, int]]:
    """The values that the switches in some ties can take together."""
    members = _union(ties)
    free = list(gf2.set_bits(members & ~sum(1 << tie.own_bit for tie in ties)))
    patterns = []
    for values in product((0, 1), repeat=len(free)):
        pattern = sum(value << bit for value, bit in zip(values, free))
        pattern += sum(1 << tie.own_bit for tie in ties if not tie.passes(pattern))
        patterns.append(
            {switches[bit].formula: pattern >> bit & 1 for bit in gf2.set_bits(members)}
        )
    return patterns
