"""Shots of a Clifford program with Pauli errors, at any width.

An ideal shot is a random string that passes the checks. Each check's *own bit* is its latest
result, so a fault flips the own bits of the checks that it fails, and leaves earlier results alone.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._algebra import bits, gf2
from ..._program.checks import Check, Results
from ..._program.formulas import TRUE, Formula, atoms, is_negated, of_atom
from ..._program.program import Program
from ..._program.pullback import Sweep
from .chain import error_walk
from .faults import ALWAYS, Faults, add_faults
from .walk import Walk


class CliffordShots(NamedTuple):
    """All that shots are drawn from. Bit j of a packed row is the j-th measurement's result."""

    first: np.ndarray
    """One ideal row."""
    basis: np.ndarray
    """Rows whose sums lead from it to all others."""
    faults: Faults
    outputs: list[tuple[list[int], bool]]
    """The results whose parity each output is, and whether it is negated."""

    def draw(self, shots: int, seed: np.random.SeedSequence) -> np.ndarray:
        """A row of bits for each of some independent shots."""
        rng, results = np.random.default_rng(seed), np.tile(self.first, (shots, 1))
        for start in range(0, len(self.basis), 8):
            sums = np.zeros_like(self.first)
            for row in self.basis[start : start + 8]:
                sums = np.concatenate([sums, sums ^ row])
            results ^= sums.take(rng.integers(len(sums), size=shots, dtype=np.uint8), axis=0)
        add_faults(results, self.faults, rng)
        unpacked = bits.unpack(results, 64 * results.shape[1])
        found = unpacked.take([members[0] if members else 0 for members, _ in self.outputs], axis=1)
        for column, (members, is_inverted) in enumerate(self.outputs):
            if len(members) != 1 or is_inverted:
                found[:, column] = (unpacked[:, members].sum(axis=1) + is_inverted) % 2
        return found


def clifford_shots(program: Program, results: Results) -> CliffordShots:
    """Prepare the shots of a program whose measurements are deferred."""
    bit_of = {atom: bit for bit, atom in enumerate(program.measurements)}
    checks = results.checks(map(of_atom, bit_of))
    own_bits = {check.own_bit for check in checks}
    # Flipping a random result keeps the checks if their own bits flip with it.
    free = {bit: 1 << bit for bit in range(len(bit_of)) if bit not in own_bits}
    for check in checks:
        for bit in gf2.set_bits(check.members ^ 1 << check.own_bit):
            free[bit] |= 1 << check.own_bit
    first = sum(check.parity << check.own_bit for check in checks)
    outputs = [([bit_of[a] for a in atoms(f)], is_negated(f)) for f in program.outputs.values()]
    return CliffordShots(
        bits.from_ints([first], len(bit_of)),
        bits.from_ints(list(free.values()), len(bit_of)),
        _faults(program, bit_of, checks, free),
        outputs,
    )


def _faults(
    program: Program, bit_of: dict[int, int], checks: list[Check], free: dict[int, int]
) -> Faults:
    walk = Walk.gathered(_walks(program, bit_of, checks, free))
    ops = [program.ops[site] for site in walk.sites.tolist()]
    looked_at: list[Formula] = [
        of_atom(op.measurement.atom) if op.measurement else op.condition for op in ops
    ]
    masks = [sum(1 << bit_of[atom] for atom in atoms(formula)) for formula in looked_at]
    by_move = [ALWAYS if formula == TRUE else not is_negated(formula) for formula in looked_at]
    needs = np.array(by_move, dtype=np.uint8)[walk.owners]
    # The first term of a readout is for a true 0.
    needs[walk.starts[:-1][[op.measurement is not None for op in ops]]] = 0
    return Faults(
        walk.vectors, walk.probabilities, walk.starts, bits.from_ints(masks, len(bit_of)), needs
    )


def _walks(
    program: Program, bit_of: dict[int, int], checks: list[Check], free: dict[int, int]
) -> Iterator[Walk]:
    """The errors and the readouts of each batch of operations, in order."""
    masks = [0] * len(bit_of)
    for check in checks:
        masks[check.own_bit] = check.mask
    sweep = Sweep(program, program.start, masks)
    for sites, ops, rows in sweep.batches(lambda op: bool(op.error or op.measurement)):
        flips, chances, places, row = [], list[float](), [], 0
        for site, op in zip(sites.tolist(), ops):
            if op.measurement and any(op.measurement.flips):
                # A misread result is an X error on its record.
                flip = bits.to_int(rows.x_parts[row]) ^ free.get(bit_of[op.measurement.atom], 0)
                flips += [flip, flip]
                chances += op.measurement.flips
                places.append(site)
            row += 2 * len(op.qubits)
        errors = error_walk(sites, ops, rows.x_parts[:, : bits.words(len(bit_of))]).pruned()
        readouts = Walk(
            bits.from_ints(flips, len(bit_of)),
            np.array(chances, dtype=float),
            2 * np.arange(len(places) + 1),
            np.array(places, dtype=np.int64),
        )
        both = Walk.joined([errors, readouts])
        yield both.select(np.argsort(both.sites, kind="stable"))
