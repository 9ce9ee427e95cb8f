"""The networks of one program, planned within the user's limits."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from ..._program.formulas import Formula
from ..._program.program import Program
from ..._program.unbound import Unbound, Values, generic_values
from ..answers import OutOfReachError
from ..model import MAX_WORK, Options
from . import network as networks
from . import pieces
from .execution import contract
from .network import RUN
from .pieces import Piece, Transfers
from .plan import WORK_PER_SECOND, Plan, planned
from .wiring import Wiring

# Up to this width the default limit of work allows whatever a density matrix would take.
NARROW_QUBITS = 12
# Without values, unbound parameters take a few generic ones, along this index.
_TRIAL = RUN + 1
_NUM_TRIALS = 4


class Contractor:
    """Makes, plans and contracts networks. They share the transfer matrices."""

    def __init__(self, program: Program, options: Options, values: Values | None = None) -> None:
        self.program, self.options = program, options
        self._values_index = RUN
        if values is None and program.parameters:
            gates = [action for action in program.actions if isinstance(action, Unbound)]
            values = generic_values(gates, _NUM_TRIALS)
            self._values_index = _TRIAL
        self.transfers = Transfers(values)
        start = program.start if program.faulty_start is None else program.faulty_start
        self.start, self.preparation = pieces.of_start(start)

    @cached_property
    def pieces(self) -> list[Piece]:
        """All that follows ``start``."""
        return [*self.preparation, *pieces.of_ops(self.program.ops)]

    @cached_property
    def max_work(self) -> float:
        """The limit for one question."""
        if self.options.max_work is not None:
            return self.options.max_work
        if self.program.num_qubits > NARROW_QUBITS:
            return MAX_WORK
        return max(MAX_WORK, 1e3 * len(self.pieces) * 4.0**self.program.num_qubits)

    def wiring(
        self,
        qubits: Iterable[int] = (),
        formulas: Iterable[Formula] = (),
        some_pieces: list[Piece] | None = None,
    ) -> Wiring:
        """All that affects these qubits and bits at the end."""
        logic = self.program.logic
        chosen = self.pieces if some_pieces is None else some_pieces
        cone = pieces.light_cone(chosen, logic, qubits, formulas)
        return Wiring(self.start, cone, logic, self.transfers, self._values_index)

    def plan(self, wiring: Wiring, open_indices: Sequence[int] = ()) -> Plan:
        """A plan, which may be past the limits."""
        if self._values_index == _TRIAL:
            whole = wiring.network([*open_indices, _TRIAL])
            whole.tensors.append(networks.Tensor(np.ones(_NUM_TRIALS), (_TRIAL,)))
            network = networks.without_index(networks.pruned(whole), _TRIAL)
            if network is None:
                raise OutOfReachError
        else:
            network = networks.pruned(wiring.network(open_indices))
        return planned(
            network,
            lambda: networks.split(network, wiring.qubit_of),
            self.max_work,
            self.options.max_memory,
        )

    def seconds(self, *plans: Plan) -> float:
        """About how long some plans take. Raises ``OutOfReachError`` if they pass a limit."""
        work, limit = sum(plan.work for plan in plans), self.options.max_memory
        if work > self.max_work:
            raise OutOfReachError(
                f"An exact contraction would take about {work:.0e} operations, and max_work allows "
                f"{self.max_work:.0e}."
            )
        if any(plan.memory > limit for plan in plans):
            raise OutOfReachError(f"No contraction fits in max_memory={limit:g} bytes.")
        return work / WORK_PER_SECOND

    def value(self, plan: Plan) -> np.ndarray:
        """Contract, unless the plan is past a limit."""
        self.seconds(plan)
        return contract(plan, self.options.executor)
