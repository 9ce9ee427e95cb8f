"""The routes to shots, and the choice among them. None approximates anything."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._exceptions import ChainTooLargeError
from .._methods.answers import OutOfReachError
from .._methods.choice import Chooser
from .._methods.contraction import shots as networks
from .._methods.contraction.contractor import Contractor
from .._methods.model import Model, Options
from .._methods.questions import MAX_LISTED_BITS, Listing
from .._methods.support import rows_of
from .._methods.syndromes.method import exact_view
from .._methods.syndromes.shots import clifford_shots
from .._methods.work import WORK_PER_SECOND
from .._parallel import run_tasks, tracked
from .._program.program import Program
from .._program.unbound import Values
from .._validation.aer_job import AerJob, batches

_LOGGER = logging.getLogger(__name__)
# The limit of work holds for each this many shots, since many shots are many questions.
SHOTS_PER_LIMIT = 4096
# A route that is this quick is taken without planning the later ones.
_QUICK_SECONDS = 0.3
# Up to this many bits, a list of all outcomes is tried first.
_FEW_BITS = 14
# About how long one of Aer's tasks takes, so that Ctrl-C and the progress bar get their turn.
_AER_TASK_SECONDS = 2.0

Seeds = list[np.random.SeedSequence]


class Route(NamedTuple):
    """One way to the shots."""

    name: str
    seconds: float
    draw: Callable[[Seeds], list[np.ndarray]]
    """From a seed for each run, a row of the outputs for each shot of each run."""


class Routes:
    """The routes for one program, in one run or in a run for each set of parameter values."""

    def __init__(
        self, program: Program, options: Options, shots: int, values: Values | None = None
    ) -> None:
        self._program, self._options, self._shots = program, replace(options, tolerance=0.0), shots
        self._runs = len(next(iter(values.values()))) if values else 1
        self._contractor = Contractor(program, options, values or None)
        self._obstacles: list[str] = []

    def quickest(self) -> Route:
        """The route to take. Raises ``ChainTooLargeError`` if there is none."""
        found = []
        for offer in self._in_order():
            try:
                route = offer()
            except OutOfReachError as error:
                self._obstacles += error.args
                continue
            found += [route] if route else []
            if route and route.seconds <= _QUICK_SECONDS * self._runs:
                break
        if not found:
            raise ChainTooLargeError(
                f"Shots of this circuit on {self._program.num_qubits} active qubits are out of "
                f"reach. {' '.join(dict.fromkeys(self._obstacles))} Raise that limit, or measure "
                "fewer bits. With noise.twirled(), a Clifford circuit works at any width."
            )
        best = min(found, key=lambda route: route.seconds)
        _LOGGER.info("Shots: by %s, about %.2g s", best.name, best.seconds)
        return best

    def _in_order(self) -> list[Callable[[], Route | None]]:
        if self._program.is_state_dependent:
            return [self._by_states]
        if self._program.parameters:
            return [self._by_list, self._by_bits]
        if max(len(self._program.outputs), self._program.num_qubits) <= _FEW_BITS:
            return [self._by_list, self._by_faults, self._by_aer]
        return [self._by_faults, self._by_bits, self._by_list, self._by_aer]

    def _check(self, seconds_per_shot: float, what: str) -> None:
        work = seconds_per_shot * min(self._shots, SHOTS_PER_LIMIT) * WORK_PER_SECOND
        if work > self._contractor.max_work:
            raise OutOfReachError(
                f"{what} would take about {work:.0e} operations, and max_work allows "
                f"{self._contractor.max_work:.0e}."
            )

    def _from_chances(self, chances: np.ndarray, seeds: Seeds) -> list[np.ndarray]:
        found = []
        for row, seed in zip(np.maximum(chances.reshape(len(seeds), -1), 0.0), seeds):
            outcomes = np.random.default_rng(seed).choice(len(row), self._shots, p=row / row.sum())
            found.append(rows_of(outcomes, len(self._program.outputs)))
        return found

    def _by_list(self) -> Route | None:
        count = len(self._program.outputs)
        if count > MAX_LISTED_BITS or 16 * self._runs << count > self._options.max_memory:
            return None
        plan = networks.listing_plan(self._contractor, self._runs)
        # The limit holds for each set of parameter values.
        each = plan._replace(work=plan.work / self._runs)
        seconds = self._runs * (self._contractor.seconds(each) + 2**count * 2e-8)
        return Route(
            "listed",
            seconds,
            lambda seeds: self._from_chances(self._contractor.value(each), seeds),
        )

    def _by_states(self) -> Route | None:
        """Only a list of the faulty states can follow noise that depends on the state."""
        outputs = tuple(self._program.outputs)
        chooser = Chooser(self._program, replace(self._options, may_approximate=False))
        answer = (
            chooser.ask(Listing(outputs), strict=True) if len(outputs) <= MAX_LISTED_BITS else None
        )
        if answer is None:
            raise OutOfReachError(
                "Its noise depends on the state, and it has too many faulty states."
            )
        return Route("listed", 0.0, partial(self._from_chances, answer.value))

    def _by_bits(self) -> Route:
        plan = networks.shot_plan(self._contractor, self._shots)
        self._check(plan.seconds_per_shot, "Contracting a few bits at a time")
        if not plan.batch:
            limit = self._options.max_memory
            raise OutOfReachError(f"No contraction of a shot fits in max_memory={limit:g} bytes.")

        def draw(seeds: Seeds) -> list[np.ndarray]:
            works = [partial(networks.draw, plan.of_run(run)) for run in range(self._runs)]
            return self._in_batches(works, seeds, plan.batch, has_threads=False)

        return Route("contraction", plan.seconds_per_shot * self._shots * self._runs, draw)

    def _by_faults(self) -> Route | None:
        model = Model(self._program, replace(self._options, may_approximate=False))
        if model.reuses_few_qubits and len(self._program.outputs) <= _FEW_BITS:
            return None
        if (view := exact_view(model)) is None or view.form is None:
            return None
        program, results = view.form.program, view.results

        def draw(seeds: Seeds) -> list[np.ndarray]:
            batch = max(1024, 2**23 // len(program.measurements) if program.measurements else 0)
            return self._in_batches([clifford_shots(program, results).draw], seeds, batch, True)

        return Route("syndromes", 0.0, draw)

    def _by_aer(self) -> Route | None:
        program, width = self._program, self._program.num_qubits
        if program.has_clifford_gates and program.has_pauli_noise and not program.non_unitary_ops:
            method, per_operation = "stabilizer", 2e-6 + width**2 * 1e-9
        elif program.has_matrices and 16 << width <= self._options.max_memory:
            method, per_operation = "statevector", 2e-6 + 2**width * 2e-9
        else:
            return None
        seconds = len(program.ops) * per_operation
        # Without errors, one state serves all shots.
        if not (program.errors or program.collapse or program.non_unitary_ops):
            seconds /= self._shots
        self._check(seconds, "Aer")
        work, batch = (
            partial(_aer_shots, program, method),
            max(16, int(_AER_TASK_SECONDS / seconds)),
        )
        return Route(
            "aer",
            _QUICK_SECONDS + seconds * self._shots,
            lambda seeds: self._in_batches([work], seeds, batch, has_threads=False),
        )

    def _in_batches(
        self,
        works: Sequence[Callable[..., np.ndarray]],
        seeds: Seeds,
        batch: int,
        has_threads: bool,
    ) -> list[np.ndarray]:
        """Each batch has a seed of its own, so the shots do not depend on who draws them."""
        sizes = batches(self._shots, batch)
        tasks = [
            (work, size, own)
            for work, seed in zip(works, seeds)
            for size, own in zip(sizes, seed.spawn(len(sizes)))
        ]
        parts: Iterator[np.ndarray]
        if has_threads or self._options.executor is not None:
            parts = run_tasks(_call, tasks, self._options.executor, "Shots")
        else:
            # Several at once would pass the limit of memory, or fight Aer for the cores.
            parts = (_call(*task) for task in tracked(tasks, "Shots"))
        found = list(parts)
        return [np.concatenate(found[i : i + len(sizes)]) for i in range(0, len(found), len(sizes))]


def _call(work: Callable[..., np.ndarray], *arguments: Any) -> np.ndarray:
    return work(*arguments)


def _aer_shots(
    program: Program, method: str, shots: int, seed: np.random.SeedSequence
) -> np.ndarray:
    job, rng, counts = AerJob(program, method), np.random.default_rng(seed), Counter[int]()
    for memory, times in job.run(job.measuring_circuit(), shots, rng).data()["counts"].items():
        counts[job.outcome(int(memory, 16))] += times
    outcomes = sorted(counts)
    rows = np.repeat(
        rows_of(outcomes, len(program.outputs)), [counts[each] for each in outcomes], axis=0
    )
    return rng.permutation(rows)
