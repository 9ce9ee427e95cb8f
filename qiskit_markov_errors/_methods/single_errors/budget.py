"""The harm that each source of error does alone."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import numpy as np

from ..._algebra import matrices
from ..._noise.channels import PauliChannel, log_complement
from ..._program.formulas import TRUE, Formula, of_atom
from ..._program.program import Program
from ..._program.pullback import Sweep
from ..model import Model, View
from ..questions import Harm
from . import sites
from .sites import Site


def any_of(probabilities: Iterable[float]) -> float:
    """The chance of at least one of some independent events."""
    return 0.0 - math.expm1(sum(map(log_complement, probabilities)))


def measures_failure(model: Model) -> bool:
    """Whether the budget without ``of`` is about failure: for a Clifford circuit that can fail."""
    checks = model.clifford_checks if model.program.outputs else None
    if not checks or not (checks[0] or model.program.collapse):
        return False
    return can_fail(model.outcomes)


def can_fail(view: View | None) -> bool:
    """Whether the harm of each error can be read from the checks of a Clifford circuit."""
    if view is None or view.form is None or not view.form.measures_paulis:
        return False
    return all(measurement.is_classical for _, measurement in view.program.measurements.values())


def is_beyond_single_errors(model: Model) -> bool:
    """Whether the budget without ``of`` is about a state that neither tableau nor vector holds."""
    program = model.program
    if program.collapse or program.parameters or program.faulty_start is not None:
        return False
    if sites.has_state_vector(program) and not program.has_resets:
        return False
    return not measures_failure(model) and model.states.form is None


def of_readouts(program: Program) -> list[Harm]:
    """The chance that each result that stays in the outcome is misread."""
    kept = set(program.outputs.values())
    return [
        Harm("readout", (program.active[op.qubits[0]],), op.index, its.flips.mean, its.flips.mean)
        for op, its in program.measurements.values()
        if any(its.flips) and of_atom(its.atom) in kept
    ]


def of_state(program: Program, found: list[Site]) -> list[Harm]:
    """The infidelity that each source causes, or the chance that it errs if that is unknown."""
    return _of_sites(program, found, lambda _: 1.0)


def of_failure(view: View) -> list[Harm]:
    """The chance that each source gives a wrong outcome of a Clifford circuit."""
    assert view.form is not None
    program, results = view.form.program, view.results
    masks = [check.mask for check in results.checks(program.outputs.values())]

    def chance(formula: Formula) -> float:
        return (1 - results.pauli(formula).on_zero) / 2

    harms = _of_sites(program, sites.of_form(view.form, masks), chance)
    in_use = program.logic.underlying([*program.outputs.values(), *program.conditions])
    sweep = Sweep(program, program.start, masks)
    for _, ops, rows in sweep.batches(lambda op: op.measurement is not None):
        for op, is_harmful in zip(ops, np.count_nonzero(rows.x_parts[::2], axis=1) > 0):
            assert op.measurement is not None
            (up, down), one = op.measurement.flips, chance(of_atom(op.measurement.atom))
            if (up or down) and (is_harmful or op.measurement.atom in in_use):
                errs, qubits = (1 - one) * up + one * down, (program.active[op.qubits[0]],)
                harms.append(Harm("readout", qubits, op.index, errs, errs * bool(is_harmful)))
    return harms


def _of_sites(
    program: Program, found: Iterable[Site], chance: Callable[[Formula], float]
) -> list[Harm]:
    """Gather the sites by instruction. ``chance`` tells how often a condition ideally holds."""
    harms: dict[tuple[object, ...], Harm] = {}
    # Wide circuits repeat few channels and angles. Holding the site keeps its id in use.
    known: dict[tuple[object, ...], tuple[Site, float, float, tuple[str, ...]]] = {}
    for site in found:
        op, (qubits, channel, positions) = site.op, site.origin
        memo = (channel, id(site.angles), positions, len(qubits))
        if memo not in known:
            sizes = np.nan_to_num(np.sin(site.angles) ** 2, nan=1.0)
            total, harm = site.probabilities.sum(), site.probabilities @ sizes
            known[memo] = (site, float(total), float(harm), _harmless(site, sizes))
        _, errs, harm, harmless = known[memo]
        if op.condition != TRUE:
            errs, harm = errs * chance(op.condition), harm * chance(op.condition)
        key = (op.name, qubits, op.index, op.time)
        if earlier := harms.get(key):
            errs, harm = any_of([errs, earlier.probability]), any_of([harm, earlier.harm])
            harmless = tuple(sorted({*harmless, *earlier.harmless}))
        on = tuple([program.active[qubit] for qubit in qubits])
        harms[key] = Harm(op.name, on, op.index, errs, harm, harmless)
    return list(harms.values())


def _harmless(site: Site, sizes: np.ndarray) -> tuple[str, ...]:
    qubits, channel, positions = site.origin
    if not isinstance(channel, PauliChannel):
        return ()
    codes = np.zeros((int((sizes == 0).sum()), len(qubits)), dtype=np.uint8)
    codes[:, list(positions)] = channel.codes[sizes == 0]
    return tuple(sorted({matrices.pauli_label(row) for row in codes}))
