"""Saying why a question about a circuit has no answer, and what would help."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .._exceptions import (
    ChainTooLargeError,
    InvalidArgumentError,
    MarkovError,
    UnsupportedCircuitError,
    listing,
    warn,
)
from .._methods.answers import OutOfReachError
from .._methods.choice import Chooser
from .._methods.contraction.contractor import Contractor
from .._methods.contraction.method import Contraction
from .._methods.model import Model, twirl_refusal
from .._methods.questions import Expectations
from .._methods.states.enumeration import MAX_STATES
from .._program.program import Program

# Aer's state vector takes 16 GB at this width.
_AER_QUBITS = 30


def by_bounds(method: str) -> str:
    """The advice to ask for an interval."""
    return f"{method} gives a proven interval; or raise the tolerance to its width."


def for_fewer_bits(program: Program, num_bits: int) -> str:
    """The advice for a question about this many bits."""
    advice = ["Fewer measured bits may cost less."] if num_bits > 1 else []
    if program.num_qubits <= _AER_QUBITS:
        advice.append("Aer's samples give an estimate.")
    return " ".join(advice) or "Only a shallower circuit costs less."


def for_observables(model: Model, question: Expectations) -> str:
    """The advice for expectation values."""
    program, advice = model.program, []
    if np.count_nonzero(question.codes, axis=1).max() > 2:
        advice.append("A local observable, on one qubit or two, may cost less.")
    if program.collapse is None and not program.is_state_dependent:
        reach, depth = _depth_in_reach(model, question)
        advice.append(
            f"The circuit has {depth} layers of two-qubit gates, and a depth of {reach} is in "
            "reach. Pauli propagation, as in the package pauli-prop, approximates deeper ones."
        )
    if program.num_qubits <= _AER_QUBITS:
        advice.append("Aer's samples give an estimate.")
    return " ".join(advice)


def _depth_in_reach(model: Model, question: Expectations) -> tuple[int, int]:
    """The two-qubit depth of the longest beginning of the circuit that contracts, and of all."""
    program = model.program
    reached, ends = [0] * program.num_qubits, list[int]()
    for place, op in enumerate(program.ops):
        if op.action and len(op.qubits) > 1:
            depth = 1 + max(reached[qubit] for qubit in op.qubits)
            for qubit in op.qubits:
                reached[qubit] = depth
            if depth > len(ends):
                ends.append(place)

    # The user's shorter circuit will get another plan, which may cost several times more.
    options = replace(model.options, max_work=Contractor(program, model.options).max_work / 8)

    def is_out_of_reach(end: int) -> bool:
        ops = program.ops[:end] + [op for op in program.ops[end:] if op.measurement]
        try:
            Contraction(Model(replace(program, ops=ops), options)).offer(question)
        except OutOfReachError:
            return True
        return False

    return max(bisect_left(ends, True, key=is_out_of_reach) - 1, 0), len(ends)


def check_every_run(selected: Mapping[int, int], what: str) -> None:
    """Refuse a question that has no meaning under a selection."""
    if selected:
        raise InvalidArgumentError(
            f"{what} has no meaning under postselect, which picks runs by their outcome. "
            "Ask a chain without postselect, or ask about outcomes or observables."
        )


def warn_of_certain_errors(program: Program) -> None:
    """Say so if the errors that occur in every run are all small ones."""
    certain = [op for op in program.ops if op.error and op.error.log_no_fault == -np.inf]
    if certain and all(op.error and op.error.chance < 0.5 for op in certain):
        warn(
            f"P[any fault] is 1, because the coherent error of {certain[0].name!r} acts in every "
            "run, however small it is. Ask for fidelity(), or use noise.twirled() to count each "
            "error by its size.",
            UserWarning,
        )


def unbound(program: Program, what: str) -> UnsupportedCircuitError:
    """The error for a question that depends on unbound parameters."""
    return UnsupportedCircuitError(
        f"{what} may depend on the unbound parameters {listing(program.parameters)}. Bind them "
        "with circuit.assign_parameters(), or sweep them with ExactEstimator."
    )


def check_pure(chooser: Chooser, last: int, what: str) -> None:
    """Refuse a question that needs an ideal state at a time when there is none."""
    program, limit = chooser.model.program, chooser.model.states.given.num_steps
    if last <= limit:
        return
    if program.collapse is None or program.collapse.time > limit:
        raise unbound(program, what)
    raise UnsupportedCircuitError(
        f"{program.collapse.title} can leave the ideal circuit in one of several states. {what} "
        f"compares with a single ideal state, so it is defined only up to t = {limit}. For the "
        "whole circuit ask for failure_probability, outcome_probabilities, outcome_probability, "
        "total_variation, hellinger_fidelity, expectation_value or any_fault_probability."
    )


def unanswered(chooser: Chooser, what: str, instead: str, needs_unitaries: bool) -> MarkovError:
    """The error for the question that the chooser has just failed at."""
    program, options = chooser.model.program, chooser.model.options
    if needs_unitaries and (refusal := _forbidden_twirl(chooser)):
        return refusal
    if program.parameters and not chooser.obstacles:
        return unbound(program, what)
    return ChainTooLargeError(
        " ".join(
            [
                f"{what} of this circuit on {program.num_qubits} active qubits can be had neither "
                f"exactly nor within tolerance={options.tolerance:g}.",
                *dict.fromkeys(chooser.obstacles),
                instead,
            ]
        ).strip()
    )


def _forbidden_twirl(chooser: Chooser) -> MarkovError | None:
    places = chooser.model.program.non_unitary_ops
    if places and not chooser.model.options.may_approximate:
        return twirl_refusal(places[0])
    return None


def no_transitions(chooser: Chooser, time: int) -> MarkovError:
    """The error for a transition matrix that cannot be had."""
    return _forbidden_twirl(chooser) or ChainTooLargeError(
        f"Q({time}) has more states than can be listed: the limit is {MAX_STATES:,} and fewer on "
        "more than 6 qubits. error_bounds() needs no list of states."
    )


def no_budget(chooser: Chooser) -> MarkovError:
    """The error for an error budget that cannot be had."""
    program = chooser.model.program
    if program.parameters:
        return unbound(program, "The error budget")
    if refusal := _forbidden_twirl(chooser):
        return refusal
    if program.collapse is not None:
        return UnsupportedCircuitError(
            f"{program.collapse.title} makes this a dynamic circuit, which has no single ideal "
            'state to lose. Ask for error_budget(of="failure"), or for that of an observable.'
        )
    if program.is_state_dependent:
        return InvalidArgumentError(
            "An error budget needs noise that does not depend on the state."
        )
    if chooser.obstacles:
        return unanswered(chooser, "The error budget", "", needs_unitaries=False)
    return InvalidArgumentError(
        "The budget without of= needs a faulty_state that is the initial state up to a Pauli. Ask "
        'for error_budget(of="fidelity").'
    )
