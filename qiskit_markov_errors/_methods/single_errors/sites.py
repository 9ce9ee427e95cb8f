"""What each error does when it is the only one, and the answers and bounds that follow from that.

Later gates keep the angle between the ideal and the faulty state, and so do errors that fix the
ideal state. So up to the second harmful error, everything is known from the ideal state alone.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..._algebra import matrices
from ..._algebra.tableau import Rows
from ..._noise.channels import Mixture, PauliChannel
from ..._parallel import tracked
from ..._program.clifford_form import CliffordForm, Origin
from ..._program.program import Op, Program
from ..answers import Partial, Passage
from ..distances import Distance, exceeds
from ..states.ensembles import angles_from_fidelities
from ..syndromes.chain import Sweep

MAX_VECTOR_QUBITS = 22


class Site(NamedTuple):
    """One random draw, and the angle by which each of its terms turns the ideal state.

    An angle is NaN where it is not known.
    """

    op: Op
    origin: Origin
    angles: np.ndarray

    @property
    def probabilities(self) -> np.ndarray:
        """The probability of each term."""
        return self.origin.channel.probabilities


def clifford_sites(form: CliffordForm, checks: Sequence[int] | None = None) -> list[Site]:
    """The sites of a Clifford form, at any width.

    With ``checks``, the angle is that from the states that pass them and not from the ideal state.
    """
    sites = []
    for _, ops, rows in Sweep(form.program, form.program.start).batches():
        first = 0
        for op in ops:
            assert op.error is not None
            for channel, positions in op.error.draws:
                angles = _stabilizer_angles(channel, rows, [first + p for p in positions], checks)
                origin = form.origins.get(op.error) or Origin(op.qubits, channel, positions)
                sites.append(Site(op, origin, angles))
            first += len(op.qubits)
    return sites


def _stabilizer_angles(
    channel: Mixture, rows: Rows, qubits: list[int], checks: Sequence[int] | None
) -> np.ndarray:
    def is_harmful(x: int) -> bool:
        return bool(x) if checks is None else any((x & check).bit_count() & 1 for check in checks)

    if isinstance(channel, PauliChannel):
        flips = [rows.product(zip(qubits, codes)).x for codes in channel.codes.tolist()]
        return np.array([is_harmful(x) for x in flips]) * np.pi / 2
    # Each Pauli takes the all-zero state to a basis state, with a phase.
    images: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(len(channel.unitaries), complex))
    for pauli, column in zip(rows.group(qubits), matrices.pauli_coefficients(channel.unitaries).T):
        images[pauli.x] += 1j**pauli.phase * column
    weights = np.zeros((2, len(channel.unitaries)))
    for x, amplitudes in images.items():
        weights[int(is_harmful(x))] += np.abs(amplitudes) ** 2
    return np.where(weights[1] < 1e-22, 0.0, np.arctan2(*np.sqrt(weights[::-1])))


def general_sites(program: Program) -> list[Site]:
    """The sites of any program, from its state vector if that fits."""
    fits = program.num_qubits <= MAX_VECTOR_QUBITS and program.has_matrices
    state = program.start_vectors()[0] if fits else None
    sites = []
    for op in tracked(program.ops, "Ideal state"):
        if state is not None and op.action is not None:
            state = matrices.apply(op.action.matrix, state, op.qubits)
        for channel, positions in op.error.draws if op.error else ():
            angles = np.full(len(channel.probabilities), np.nan)
            if state is not None:
                local = matrices.reduced_state(state, [op.qubits[p] for p in positions])
                angles = _local_angles(channel.unitaries, local / local.trace().real)
            sites.append(Site(op, Origin(op.qubits, channel, positions), angles))
    return sites


def _local_angles(unitaries: np.ndarray, local: np.ndarray) -> np.ndarray:
    overlaps = np.einsum("nij,ji->n", unitaries, local)
    across = unitaries - overlaps[:, None, None] * np.eye(len(local))
    infidelities = ((across @ local) * across.conj()).sum(axis=(1, 2)).real
    # A small rotation has a small error in its infidelity, so it is not mistaken for rounding.
    scale = np.clip((np.abs(across) ** 2).sum(axis=(1, 2)), 1e-8, 1.0)
    return angles_from_fidelities(np.abs(overlaps) ** 2, infidelities, scale)


def _chance(site: Site, which: np.ndarray) -> float:
    total = site.probabilities[which].sum()
    return 1.0 if total > 1 - 1e-15 else float(total)


def passage(sites: list[Site], last: int, distance: Distance, delta: float) -> Passage:
    """First passage, exact unless one error lands within δ or a step has two harmful ones."""
    hits, lost = np.zeros((2, last + 1))
    exact, near = 1.0, 0.0
    reached = (site for site in sites if site.op.time <= last)
    for time, group in groupby(reached, key=lambda site: site.op.time):
        # Within the step: no harmful error; one that is small, large, or more than twice δ; other.
        none, one, several = 1.0, np.zeros(3), 0.0
        for site in group:
            bad = exceeds(distance.of_angles(site.angles), delta)
            far = exceeds(distance.of_angles(site.angles / 2), delta)
            kinds = [(site.angles > 0) & ~bad, bad & ~far, far]
            harmful = _chance(site, site.angles != 0)
            several += one.sum() * harmful + none * _chance(site, np.isnan(site.angles))
            one = one * (1 - harmful) + none * np.array([_chance(site, kind) for kind in kinds])
            none *= 1 - harmful
        hits[time] = exact * one[1:].sum() + near * one[2]
        lost[time] = (exact + near) * several + near * one[:2].sum()
        exact, near = exact * none, near * none + exact * one[0]
    return Passage(hits, np.cumsum(lost))


def partials(sites: list[Site], times: np.ndarray, distance: Distance) -> Iterator[Partial]:
    """The distribution of D at each time, with the chance of two harmful errors left unknown."""
    angles = np.concatenate([np.zeros(1), *(site.angles for site in sites)])
    values = distance.of_angles(np.nan_to_num(angles))
    weights = np.zeros(len(angles))
    weights[0], filled, unknown, done = 1.0, 1, 0.0, 0
    for time in times:
        while done < len(sites) and sites[done].op.time <= time:
            site, none = sites[done], weights[0]
            harmful = _chance(site, site.angles != 0)
            unknown += weights[1:filled].sum() * harmful + none * _chance(
                site, np.isnan(site.angles)
            )
            weights[:filled] *= 1 - harmful
            weights[filled : filled + len(site.angles)] = (
                none * site.probabilities * (site.angles > 0)
            )
            filled, done = filled + len(site.angles), done + 1
        yield Partial(values[:filled], weights[:filled].copy(), unknown)
