"""Saying why a question about a circuit has no answer, and what would help."""

from __future__ import annotations

from .._exceptions import (
    ChainTooLargeError,
    InvalidArgumentError,
    MarkovError,
    UnsupportedCircuitError,
    listing,
)
from .._methods.choice import Chooser
from .._methods.model import twirl_refusal
from .._methods.states.enumeration import MAX_STATES
from .._program.program import Program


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
        )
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
            f"{program.collapse.title} makes this a dynamic circuit. Those have an error budget "
            "only if they measure something, their gates are Cliffords and their branches hold "
            "only Pauli gates. failure_probability and total_variation work for any gates."
        )
    return InvalidArgumentError(
        "An error budget needs noise that does not depend on the state, and a faulty_state that "
        "is the initial state up to a Pauli."
    )
