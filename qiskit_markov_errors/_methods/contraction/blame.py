"""What each source of error does alone to a quantity, from one pass back through its network.

The quantity is linear in each error's transfer matrix E. Put I + s·(E − I) in its place, with a
variable s for each source. At s = 0 the network is the ideal one, and the derivative by s is
exactly what changes when that source alone goes from I to E.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._noise.channels import ErrorChannel
from ..._noise.rules import Readout
from ..._parallel import tracked
from ..._program.formulas import TRUE, Formula
from ..._program.program import Measurement, Op, Program
from ..model import Options
from ..questions import EVERY_RUN, Harm, Selection
from ..support import never_kept
from . import derivatives, pieces
from .contractor import Contractor
from .network import DERIVATIVE, Tensor
from .pieces import MAX_TRANSFER_QUBITS, Piece, Transfers, Varied
from .plan import Plan

WeightedPlans = list[tuple[Plan, np.ndarray]]
"""A quantity, as the sum of the values of some plans times their weights."""
# A harm below this share of the quantity's range is rounding.
_ROUNDING = 2e-15


@dataclass(frozen=True)
class _Alone(Varied):
    """No error, whose derivative is the change that the error or the measurement's noise makes."""

    error: ErrorChannel | None = None
    measurement: Measurement | None = None

    def derivatives(self, transfers: Transfers) -> np.ndarray:
        if self.measurement is not None:
            ideal = transfers.by_result(Measurement(self.measurement.atom, None, Readout()))
            return np.array([ideal, transfers.by_result(self.measurement) - ideal])
        assert self.error is not None
        noisy = transfers.of(self.error)
        return np.array([np.eye(len(noisy)), noisy - np.eye(len(noisy))])


class Sources:
    """The sources of error of a program, and the plans for what they do to one quantity."""

    def __init__(
        self,
        program: Program,
        options: Options,
        quantity: Callable[[Contractor], WeightedPlans],
        kept: Selection = EVERY_RUN,
    ) -> None:
        self._program, self._options, self._quantity, self._kept = program, options, quantity, kept
        self._narrow: list[Op] = []
        # An error on many qubits is many tensors, in which the quantity is not linear.
        self._wide: list[int] = []
        varied = [piece for place in range(len(program.ops)) for piece in self._pieces(place)]
        ideal = replace(program, faulty_start=None)
        self._contractor = Contractor(ideal, options, selected=kept.values, varied=varied)
        self._terms = self._both(self._contractor)
        plans = [plan for terms in self._terms for plan, _ in terms]
        self.seconds = (3 + len(self._wide)) * self._contractor.seconds(*plans)

    def _pieces(self, place: int) -> list[Piece]:
        op = self._program.ops[place]
        content = _Alone(op.error) if op.error and op.error.factors else None
        if op.measurement and (op.measurement.error or any(op.measurement.readout)):
            found, content = [], _Alone(measurement=op.measurement)
        elif op.action or op.measurement or op.is_reset:
            found = list(pieces.of_ops([op._replace(error=None)]))
        else:
            found = []
        if content is not None and len(op.qubits) > MAX_TRANSFER_QUBITS:
            self._wide.append(place)
        elif content is not None:
            found.append(Piece(content, op.qubits, op.condition, (len(self._narrow),)))
            self._narrow.append(op)
        return found

    def _both(self, contractor: Contractor) -> tuple[WeightedPlans, WeightedPlans]:
        """The quantity in the kept runs, and with a selection the share of those."""
        share = [(contractor.plan(contractor.wiring()), np.ones(()))] if self._kept.values else []
        return self._quantity(contractor), share

    def harms(self, sign: float, scale: float = 1.0) -> list[Harm]:
        """Each source with ``sign`` times its change of the quantity, whose range is ``scale``."""
        values, shares = (self._gradient(terms) for terms in self._terms)
        values[1:] += values[0]
        shares[1:] += shares[0]
        alone = [self._with_only(program) for program in tracked(self._others(), "Wide errors")]
        values = np.append(values, [value for value, _ in alone])
        shares = np.append(shares, [share for _, share in alone])
        if not self._kept.values:
            shares[:] = 1.0
        if shares[0] <= _ROUNDING:
            raise never_kept()
        # A source whose runs are all discarded does no harm.
        is_kept = shares > _ROUNDING * shares[0]
        means = np.divide(values, shares, out=np.zeros_like(values), where=is_kept)
        changes = np.where(is_kept, sign * (means - means[0]), 0.0)[1:]
        changes[np.abs(changes) < _ROUNDING * scale] = 0.0
        return self._listed(changes.tolist())

    def _gradient(self, terms: WeightedPlans) -> np.ndarray:
        count, options = len(self._narrow), self._options
        total = np.zeros(1 + count)
        for plan, weights in terms:
            self._contractor.charge(plan)
            total += derivatives.gradient(
                plan, weights, count, options.max_memory, options.executor
            )
        return total

    def _others(self) -> list[Program]:
        """For each source that has no variable, the program in which it alone errs."""
        if not self._wide and self._program.faulty_start is None:
            return []
        ops = self._program.ops
        perfect = replace(self._program, ops=[op.perfect() for op in ops])
        found = [
            replace(
                perfect, faulty_start=None, ops=[*perfect.ops[:i], ops[i], *perfect.ops[i + 1 :]]
            )
            for i in self._wide
        ]
        return found if perfect.faulty_start is None else [*found, perfect]

    def _with_only(self, program: Program) -> list[float]:
        contractor = Contractor(program, self._options, selected=self._kept.values)
        return [
            math.fsum(float((contractor.value(plan) * weights).sum()) for plan, weights in terms)
            for terms in self._both(contractor)
        ]

    def _listed(self, changes: list[float]) -> list[Harm]:
        program = self._program
        ops = [*self._narrow, *(program.ops[place] for place in self._wide)]
        runs = self._chances({op.condition for op in ops} - {TRUE}) | {TRUE: 1.0}
        harms = []
        for op, change in zip(ops, changes):
            name = "readout" if op.measurement else op.name
            errs = op.measurement.chance if op.measurement else op.error and op.error.chance
            qubits = tuple([program.active[qubit] for qubit in op.qubits])
            harms.append(Harm(name, qubits, op.index, (errs or 0.0) * runs[op.condition], change))
        if program.faulty_start is not None:
            harms.append(Harm("faulty_state", tuple(program.active), None, 1.0, changes[-1]))
        return harms

    def _chances(self, conditions: set[Formula]) -> dict[Formula, float]:
        """How often each condition holds in the ideal circuit."""
        if not conditions:
            return {}
        ordered, options = sorted(conditions, key=sorted), self._options
        ideal = self._program.ideal()
        contractor = Contractor(ideal, options, varied=list(pieces.of_ops(ideal.ops)))
        wiring = contractor.wiring(formulas=ordered)
        for number, condition in enumerate(ordered):
            counted = np.array([[1.0, 1.0], [0.0, 1.0]])
            wiring.add_tensor(Tensor(counted, (DERIVATIVE, wiring.bit(condition)), (number,)))
        plan = contractor.plan(wiring)
        contractor.charge(plan)
        found = derivatives.gradient(plan, np.ones(()), len(ordered), options.max_memory, None)
        return dict(zip(ordered, found[1:].clip(0, 1).tolist()))
