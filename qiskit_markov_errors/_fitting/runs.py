"""The runs of a fit: their data, and the plans that predict them at any point."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

import numpy as np
from qiskit.circuit import QuantumCircuit
from scipy.sparse import csr_array

from .._chains import observables, refusals
from .._chains.count_keys import CountKeys
from .._chains.counts import Counts, CountsLike, checked_counts
from .._chains.marginals import MOST_LISTED_BITS, independent_clbits, small_groups
from .._chains.observables import Observable, Observables, PauliSums
from .._exceptions import ChainTooLargeError, InvalidArgumentError, MarkovError, brief
from .._methods.answers import OutOfReachError
from .._methods.contraction import observables as pauli_groups
from .._methods.contraction.blocks import Blocks
from .._methods.contraction.contractor import Contractor
from .._methods.contraction.derivatives import Jacobian
from .._methods.contraction.execution import open_shape
from .._methods.contraction.network import refreshed
from .._methods.contraction.outcomes import Table, one_row
from .._methods.contraction.pieces import Transfers
from .._methods.contraction.plan import Plan
from .._methods.model import Options
from .._parallel import run_tasks, tracked
from .._program.gate_noise import GateNoise
from .._program.program import Program
from .._program.reader import read
from .figures import Variables

Numbers: TypeAlias = float | Sequence[float] | np.ndarray
Run: TypeAlias = (
    tuple[QuantumCircuit, CountsLike]
    | tuple[QuantumCircuit, Observable | Observables, Numbers, Numbers]
)
# An executor gets the plans in this many tasks.
_TASKS = 16
# The search holds this many arrays as large as all predictions with their derivatives.
_COPIES = 8


class Marginal(NamedTuple):
    """The counts on some clbits of one run. ``plan`` is the place of the plan for them."""

    plan: int
    seen: np.ndarray


class Part(NamedTuple):
    """The counts of an independent part of a circuit: one marginal, or several that overlap."""

    marginals: list[Marginal]
    outcomes: list[np.ndarray]
    """For each marginal, what each distinct shot shows there."""
    shots: np.ndarray


class Measured(NamedTuple):
    """Measured values. Each is a sum of values of some plans, with a matrix for each plan."""

    weights: dict[int, csr_array]
    values: np.ndarray
    stds: np.ndarray


class _Read(NamedTuple):
    circuit: QuantumCircuit
    program: Program
    data: Counts | tuple[PauliSums, np.ndarray, np.ndarray]


@contextmanager
def _in_run(number: int) -> Iterator[None]:
    """Let errors say which run they are about."""
    try:
        yield
    except OutOfReachError as error:
        advice = "Leave that run out, measure fewer bits of it, or raise the limit."
        raise ChainTooLargeError(
            " ".join([f"Run {number} is out of reach.", *error.args, advice])
        ) from None
    except MarkovError as error:
        raise type(error)(f"Run {number}: {error}") from None


def _read(run: Run, noise: GateNoise) -> _Read:
    if not isinstance(run, tuple | list) or len(run) not in (2, 4):
        raise InvalidArgumentError(
            f"a run is (circuit, counts) or (circuit, observables, values, stds), not {brief(run)}."
        )
    circuit, program = run[0], read(run[0], noise, checks=True).checked(noise.rules)
    if program.parameters:
        raise refusals.unbound(program, "The prediction")
    if len(run) == 2:
        if not program.outputs:
            raise InvalidArgumentError("the circuit measures nothing, so it has no counts.")
        return _Read(circuit, program, checked_counts(run[1], circuit, list(program.outputs)))
    sums = observables.pauli_sums(run[1], program)
    try:
        values = np.asarray(run[2], dtype=float).reshape(sums.shape).ravel()
        stds = np.broadcast_to(
            np.asarray(run[3], dtype=float), sums.shape or np.shape(run[2])
        ).ravel()
    except (TypeError, ValueError):
        raise InvalidArgumentError(
            f"there must be a value for each of the {sums.weights.shape[0]} observables, and a std "
            "for each or one for all."
        ) from None
    if not (len(values) and np.isfinite([values, stds]).all() and (stds > 0).all()):
        raise InvalidArgumentError("there must be finite values, and each std must be above 0.")
    return _Read(circuit, program.without_final_measurements(), (sums, values, stds))


class Runs:
    """Plans every network once. A prediction then only renews the tensors that have variables."""

    def __init__(self, runs: Sequence[Run], variables: Variables, options: Options) -> None:
        self.parts: list[Part] = []
        self.measured: list[Measured] = []
        self._plans: list[tuple[Plan, Jacobian]] = []
        self._bytes = 0
        self._options, noise, readings = options, GateNoise(variables.rules), []
        for number, run in enumerate(runs):
            with _in_run(number):
                readings.append(_read(run, noise))
        variables.measure_times([reading.program for reading in readings])
        pieces = [variables.pieces(reading.program) for reading in readings]
        self.count = len(variables.upper)
        # Pruning must not take an entry for 0 that is so only at the start, as without detuning.
        generic = np.random.default_rng(0).uniform(-0.2, -0.1, self.count)
        blocks = Blocks(Transfers(point=generic))
        for number, (reading, varied) in enumerate(
            tracked(list(zip(readings, pieces)), "Planning")
        ):
            contractor = Contractor(reading.program, options, varied=varied, blocks=blocks)
            with _in_run(number):
                if isinstance(reading.data, Counts):
                    self._add_counts(contractor, reading.data, reading.circuit)
                else:
                    self._add_values(contractor, *reading.data)

    def _add(self, contractor: Contractor, plan: Plan) -> int:
        contractor.seconds(plan)
        self._bytes += _COPIES * 8 * (1 + self.count) * math.prod(open_shape(plan.network))
        if self._bytes > self._options.max_memory:
            raise OutOfReachError(
                f"With it, the derivatives by {self.count} variables take more than max_memory = "
                f"{self._options.max_memory:.2g} bytes. Varying fewer kinds of noise takes less."
            )
        self._plans.append((plan, Jacobian(plan, self.count, self._options.max_memory)))
        return len(self._plans) - 1

    def _add_counts(self, contractor: Contractor, counts: Counts, circuit: QuantumCircuit) -> None:
        program = contractor.program
        for clbits in independent_clbits(program):
            groups = (
                [tuple(clbits)]
                if len(clbits) <= MOST_LISTED_BITS
                else small_groups(program, clbits)
            )
            marginals = []
            for group in groups:
                table = Table(
                    contractor, [], one_row([]), [program.outputs[clbit] for clbit in group]
                )
                marginals.append(
                    Marginal(self._add(contractor, table.plan), counts.marginal(group))
                )
                _check_possible(table.values().ravel(), marginals[-1].seen, group, circuit)
            self.parts.append(Part(marginals, list(map(counts.outcomes, groups)), counts.shots))

    def _add_values(
        self, contractor: Contractor, sums: PauliSums, values: np.ndarray, stds: np.ndarray
    ) -> None:
        codes, weights = observables.question_of(sums).codes, {}
        dense = sums.weights.tocsc()
        groups = []
        if len(codes):
            # Every value has all its derivatives, so few may be made that nobody measured.
            groups = pauli_groups.groups(contractor, codes, 1, most_together=16 * len(codes))
        for members, places, plan in groups:
            sizes = [plan.network.sizes[index] for index in plan.network.open]
            flat = np.ravel_multi_index((*places, np.zeros(len(members), dtype=int)), sizes)
            own = dense[:, members].tocoo()
            shape = (len(values), int(np.prod(sizes)))
            weights[self._add(contractor, plan)] = csr_array(
                (own.data, (own.row, flat[own.col])), shape
            )
        self.measured.append(Measured(weights, values, stds))

    def involving(self, variable: int) -> list[int]:
        """The places of the plans that depend on a variable."""
        return [
            place
            for place, (plan, _) in enumerate(self._plans)
            if any(variable in tensor.variables for tensor in plan.network.tensors)
        ]

    def predict(self, point: np.ndarray, places: Sequence[int] | None = None) -> list[np.ndarray]:
        """For each plan, or for some: a row of its values, and then one for each derivative."""
        plans = self._plans if places is None else [self._plans[place] for place in places]
        executor: Executor | None = self._options.executor
        if executor is None:
            return _predicted(plans, point)
        size = -(-len(plans) // _TASKS) or 1
        tasks = [(plans[first : first + size], point) for first in range(0, len(plans), size)]
        return [each for part in run_tasks(_predicted, tasks, executor, "Fitting") for each in part]


def _predicted(plans: list[tuple[Plan, Jacobian]], point: np.ndarray) -> list[np.ndarray]:
    blocks, found = Blocks(Transfers(point=point)), []
    for plan, jacobian in tracked(plans, "Fitting"):
        renewed = plan._replace(network=refreshed(plan.network, blocks.data))
        found.append(jacobian.of(renewed).reshape(1 + len(point), -1))
    return found


def _check_possible(
    chances: np.ndarray, seen: np.ndarray, clbits: tuple[int, ...], circuit: QuantumCircuit
) -> None:
    impossible = np.flatnonzero((chances <= 1e-14) & (seen > 0))
    if len(impossible):
        what = f"{impossible[0]:0{len(clbits)}b} on the clbits {list(clbits[::-1])}"
        if len(clbits) == circuit.num_clbits:
            what = CountKeys.of_counts(circuit, clbits).keys(impossible[:1])[0]
        raise InvalidArgumentError(
            f"the counts have the outcome {what}, which start makes impossible. Give start some "
            "noise that can cause it, such as add_readout(0.01), and check the order of the bits."
        )
