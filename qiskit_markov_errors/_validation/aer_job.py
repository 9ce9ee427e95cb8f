"""One way of running a program on Aer, with the package's own gates and errors spelled out."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property, reduce
from itertools import groupby

import numpy as np
from qiskit.circuit import CircuitInstruction, Clbit, IfElseOp, Measure, QuantumCircuit, Reset
from qiskit.circuit.classical import expr
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import DensityMatrix, Statevector
from qiskit.result import Result
from qiskit_aer import AerSimulator
from qiskit_aer.library import SetDensityMatrix, SetStatevector
from qiskit_aer.noise import NoiseModel, ReadoutError
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from .._algebra.actions import Action
from .._exceptions import MarkovError
from .._noise.rules import Readout
from .._program.formulas import TRUE, Formula, atoms, holds, is_negated
from .._program.program import Measurement, Op, Program
from .aer_noise import AerNoise, Placed

# No noise model has a rule for this label.
_QUIET = "markov-errors-noiseless"
# Sixteen times what the noiseless circuit may need.
_BOND = 256


class AerJob:
    """Builds what Aer runs for a program, with each error inside the circuit.

    Aer gets the active qubits only: qubit i of the program is Aer's qubit ``wires[i]``.
    """

    def __init__(self, program: Program, method: str, twirl: bool = False) -> None:
        self.program = program
        self.method = method
        self.wires = list(range(program.num_qubits))
        if method == "matrix_product_state":
            self.wires = _in_a_line(program)
        self.unmatched: set[str] | None = None
        """The instructions whose errors Aer did not find itself; ``None`` stands for all."""
        self._noise = AerNoise(twirl, only_paulis=method == "stabilizer")
        self._gates: dict[Action, list[Placed]] = {}
        self._readouts: dict[int, Readout] = {}

    def _gate(self, action: Action) -> list[Placed]:
        """A gate that attracts no noise."""
        if action not in self._gates:
            if self.method == "stabilizer":
                self._gates[action] = _quiet_clifford(action)
            else:
                gate = UnitaryGate(action.matrix, label=_QUIET, check_input=False)
                self._gates[action] = [(gate, range(gate.num_qubits))]
        return self._gates[action]

    def _placed(self, pieces: Iterable[Placed], qubits: Sequence[int]) -> list[Placed]:
        return [(piece, [self.wires[qubits[q]] for q in on]) for piece, on in pieces]

    def spelled_out(self, op: Op) -> list[Placed]:
        """An operation's gate or reset, without noise, and then its errors."""
        pieces: list[Placed] = [(Reset(), [0])] if op.is_reset else []
        if op.action:
            pieces += self._gate(op.action)
        if op.error:
            pieces += self._noise.instructions(op.error)
        return self._placed(pieces, op.qubits)

    def start(self, width: int) -> list[Placed]:
        """What puts ``width`` qubits, the active ones first, in the faulty start."""
        program, pieces = self.program, []
        blocks = program.start if program.faulty_start is None else program.faulty_start
        for block in blocks:
            if block.state.preparation is None:
                vector = np.zeros(2**width, dtype=complex)
                vector[: 2**program.num_qubits] = program.start_vectors()[1]
                if self.method == "density_matrix":
                    return [(SetDensityMatrix(DensityMatrix(vector)), range(width))]
                return [(SetStatevector(Statevector(vector)), range(width))]
            pieces += self._placed(_quiet_clifford(block.state.preparation), block.qubits)
        return pieces

    def steps(self) -> list[list[Placed]]:
        """The instructions of each time from 0 on, without the measurements."""
        placed = [self.start(self.program.num_qubits), *([] for _ in range(self.program.num_steps))]
        for op in self.program.ops:
            placed[op.time] += self.spelled_out(op)
        return placed

    def measuring_circuit(self) -> QuantumCircuit:
        """The whole program. Each measurement has a clbit of its own."""
        program, readers = self.program, self._readers()
        circuit = QuantumCircuit(len(self._readouts), len(program.measurements))
        clbits = dict(zip(program.measurements, circuit.clbits))
        extend(circuit, self.start(circuit.num_qubits))
        for condition, ops in groupby(program.ops, key=lambda op: op.condition):
            body = circuit if condition == TRUE else circuit.copy_empty_like()
            for op in ops:
                if op.measurement:
                    atom = op.measurement.atom
                    self._measure(body, op, op.measurement, readers[atom], clbits[atom])
                extend(body, self.spelled_out(op))
            if body is not circuit:
                branch = IfElseOp(self._expression(condition, clbits), body)
                circuit.append(branch, circuit.qubits, circuit.clbits, copy=False)
        return circuit

    def _readers(self) -> dict[int, int]:
        """For each measurement, a wire with its readout error, since Aer allows one a wire."""
        own: dict[int, Readout] = {}
        spare: dict[Readout, int] = {}
        readers = {}
        for atom, (op, measurement) in self.program.measurements.items():
            wire = self.wires[op.qubits[0]]
            if own.setdefault(wire, measurement.readout) != measurement.readout:
                wire = spare.setdefault(measurement.readout, len(self.wires) + len(spare))
            readers[atom] = wire
        self._readouts = dict.fromkeys(self.wires, Readout()) | own
        self._readouts |= {wire: readout for readout, wire in spare.items()}
        return readers

    def _measure(
        self, body: QuantumCircuit, op: Op, measurement: Measurement, reader: int, clbit: Clbit
    ) -> None:
        if measurement.error is not None:
            extend(body, self._placed(self._noise.instructions(measurement.error), op.qubits))
        wire = self.wires[op.qubits[0]]
        if reader != wire:
            body.reset(reader)
            body.cx(wire, reader)
        body.append(Measure(), [reader], [clbit])

    def _expression(self, formula: Formula, clbits: dict[int, Clbit]) -> expr.Expr:
        if formula == TRUE:
            return expr.lift(True)
        terms = []
        for atom in atoms(formula):
            if atom in clbits:
                terms.append(expr.lift(clbits[atom]))
            else:
                factors = self.program.logic.factors[atom]
                terms.append(expr.logic_and(*(self._expression(f, clbits) for f in factors)))
        parity = reduce(expr.not_equal, terms)
        return expr.logic_not(parity) if is_negated(formula) else parity

    def outcome(self, memory: int) -> int:
        """The outcome that the clbits of ``measuring_circuit`` stand for."""
        program = self.program
        true_atoms = {
            atom for clbit, atom in enumerate(program.measurements) if memory >> clbit & 1
        }
        for atom, factors in program.logic.factors.items():
            if all(holds(factor, true_atoms) for factor in factors):
                true_atoms.add(atom)
        outputs = enumerate(program.outputs.values())
        return sum(holds(formula, true_atoms) << bit for bit, formula in outputs)

    def _noise_model(self) -> NoiseModel:
        model = NoiseModel()
        for wire, (up, down) in self._readouts.items():
            model.add_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]), [wire])
        return model

    @cached_property
    def simulator(self) -> AerSimulator:
        """The simulator for the circuit that has been built."""
        simulator = AerSimulator(
            method=self.method,
            noise_model=self._noise_model(),
            enable_truncation=False,
            zero_threshold=0.0,
        )
        if self.method == "matrix_product_state":
            # Aer guesses the memory from the gates alone, far too high. The bond limits it instead.
            simulator.set_options(max_memory_mb=-1, matrix_product_state_max_bond_dimension=_BOND)
        return simulator

    def run(
        self, circuits: QuantumCircuit | list[QuantumCircuit], shots: int, rng: np.random.Generator
    ) -> Result:
        """Run once. Shot i takes the run's seed plus i, so seeds are drawn far apart."""
        seed = int(rng.integers(2**62))
        result = self.simulator.run(circuits, shots=shots, seed_simulator=seed).result()
        if not result.success:
            raise MarkovError(f"Aer could not run the circuit: {result.status}")
        return result


def _quiet_clifford(action: Action) -> list[Placed]:
    pieces = action.clifford.to_circuit()
    return [
        (i.operation.base_class(label=_QUIET), [pieces.find_bit(q).index for q in i.qubits])
        for i in pieces.data
    ]


def _in_a_line(program: Program) -> list[int]:
    """A place for each qubit that keeps those close which interact."""
    linked = np.eye(program.num_qubits, dtype=bool)
    for qubits in {op.qubits for op in program.ops}:
        linked[np.ix_(qubits, qubits)] = True
    order = reverse_cuthill_mckee(sparse.csr_matrix(linked), symmetric_mode=True)
    return np.argsort(order).tolist()


def extend(circuit: QuantumCircuit, pieces: Iterable[Placed]) -> None:
    """Append instructions that are known to fit."""
    qubits = circuit.qubits
    circuit.data.extend(CircuitInstruction(piece, [qubits[q] for q in on]) for piece, on in pieces)


def batches(shots: int, most: int) -> list[int]:
    """The shots of each of several runs."""
    return [min(most, shots - done) for done in range(0, shots, most)]
