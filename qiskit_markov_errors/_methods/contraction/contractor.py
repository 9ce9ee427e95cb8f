"""The networks of one program, planned within the user's limits."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from ..._program.formulas import Formula
from ..._program.program import Program
from ..._program.unbound import Unbound, Values, generic_values
from ..answers import OutOfReachError
from ..model import MAX_WORK, Options
from ..work import WORK_PER_SECOND, spend
from . import network as networks
from . import pieces
from .blocks import Blocks
from .derivatives import MEMORY_SHARE
from .execution import contract
from .network import RUN, TRIAL, Network
from .pieces import Piece, Transfers
from .plan import Plan, planned
from .wiring import Wiring

_LOGGER = logging.getLogger(__name__)
# Up to this width the default limit of work allows whatever a density matrix would take.
NARROW_QUBITS = 12
_NUM_TRIALS = 4


class Contractor:
    """Makes, plans and contracts networks. They share the transfer matrices.

    Args:
        program: The program.
        options: The limits.
        values: Values of its unbound parameters, in several runs.
        selected: The value that each of some clbits must have. Every network is then the part of
            its quantity that comes from those runs.
        varied: Pieces to take in place of the program's own, some of which have variables.
        blocks: Data to share with other contractors.
    """

    def __init__(
        self,
        program: Program,
        options: Options,
        values: Values | None = None,
        *,
        selected: Iterable[tuple[int, int]] = (),
        varied: list[Piece] | None = None,
        blocks: Blocks | None = None,
    ) -> None:
        self.program, self.options = program, options
        self.selected: Mapping[int, int] = dict(selected)
        self._varied = varied
        self._values_index = RUN
        if values is None and program.parameters:
            gates = [action for action in program.actions if isinstance(action, Unbound)]
            values, self._values_index = generic_values(gates, _NUM_TRIALS), TRIAL
        self.blocks = blocks or Blocks(Transfers(values))
        start = program.start if program.faulty_start is None else program.faulty_start
        self.start, self.preparation = pieces.of_start(start)

    @cached_property
    def pieces(self) -> list[Piece]:
        """All that follows ``start``."""
        own = pieces.of_ops(self.program.ops) if self._varied is None else self._varied
        return [*self.preparation, *own]

    @cached_property
    def max_work(self) -> float:
        """The limit for one question."""
        if self.options.max_work is not None:
            return self.options.max_work
        if self.program.num_qubits > NARROW_QUBITS:
            return MAX_WORK
        return max(MAX_WORK, 1e3 * len(self.pieces) * 4.0**self.program.num_qubits)

    @property
    def _max_memory(self) -> float:
        return self.options.max_memory * (1.0 if self._varied is None else MEMORY_SHARE)

    def wiring(
        self,
        qubits: Iterable[int] = (),
        formulas: Iterable[Formula] = (),
        some_pieces: list[Piece] | None = None,
    ) -> Wiring:
        """All that affects these qubits and bits at the end."""
        logic, outputs = self.program.logic, self.program.outputs
        chosen = self.pieces if some_pieces is None else some_pieces
        formulas = [*formulas, *(outputs[clbit] for clbit in self.selected)]
        cone = pieces.light_cone(chosen, logic, qubits, formulas)
        wiring = Wiring(self.start, cone, logic, self.blocks, self._values_index)
        for clbit, value in self.selected.items():
            wiring.add(np.eye(2)[value], wiring.bit(outputs[clbit]))
        return wiring

    def network(self, wiring: Wiring, open_indices: Sequence[int] = ()) -> Network:
        """The pruned network. It is out of reach if it depends on a parameter without values."""
        if self._values_index != TRIAL:
            return networks.pruned(wiring.network(open_indices))
        whole = wiring.network([*open_indices, TRIAL])
        whole.tensors.append(networks.Tensor(np.ones(_NUM_TRIALS), (TRIAL,)))
        network = networks.without_index(networks.pruned(whole), TRIAL)
        if network is None:
            raise OutOfReachError
        return network

    def plan(self, wiring: Wiring, open_indices: Sequence[int] = ()) -> Plan:
        """A plan, which may be past the limits."""
        network = self.network(wiring, open_indices)
        plan = planned(
            network,
            lambda: networks.split(network, wiring.qubit_of),
            self.max_work,
            self._max_memory,
        )
        _LOGGER.debug(
            "Planned %d tensors: %.1e operations, %.1e bytes, %d sliced indices",
            *(len(plan.network.tensors), plan.work, plan.memory, len(plan.sliced)),
        )
        return plan

    def seconds(self, *plans: Plan) -> float:
        """About how long some plans take. Raises ``OutOfReachError`` if they pass a limit."""
        work = sum(plan.work for plan in plans)
        if work > self.max_work:
            raise OutOfReachError(
                f"An exact contraction would take about {work:.0e} operations, and max_work allows "
                f"{self.max_work:.0e}."
            )
        if any(plan.memory > self._max_memory for plan in plans):
            limit = self.options.max_memory
            raise OutOfReachError(f"No contraction fits in max_memory={limit:g} bytes.")
        return work / WORK_PER_SECOND

    def charge(self, plan: Plan) -> None:
        """Count the work of a plan that is about to run, unless it is past a limit."""
        spend(self.seconds(plan), "An exact contraction")

    def value(self, plan: Plan) -> np.ndarray:
        """Contract, unless the plan is past a limit."""
        self.charge(plan)
        found = contract(plan, self.options.executor)
        if not np.isfinite(found).all():
            raise OutOfReachError("The contraction left the range of floating point numbers.")
        return found
