"""The paper's examples: Deutsch–Jozsa circuits and two noise models."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import Literal, TypedDict, Unpack

from qiskit.circuit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.quantum_info import Clifford

from ._algebra import actions
from ._algebra.groups import clifford_group
from ._arguments import one_of, whole_number
from ._chains.circuit_chain import CircuitChain
from ._exceptions import InvalidArgumentError
from ._methods.distances import DistanceLike
from ._noise.rules import Step
from ._noise.spec import NoiseLike, NoiseSpec
from ._program.start import StateLike

# Whether f is the parity of its bits, and whether it is then negated.
_ORACLES = {
    "0": (0, 0),
    "1": (0, 1),
    "x": (1, 0),
    "1-x": (1, 1),
    "constant": (0, 0),
    "balanced": (1, 0),
}
# The paper's X, Y and Z columns in thousandths; each entry ends in a repeating 3.
_TABLE = [
    (3, 3, 3), (12, 10, 12), (4, 8, 4), (8, 10, 4), (11, 7, 12), (6, 4, 5),
    (4, 13, 3), (4, 3, 5), (3, 9, 8), (5, 5, 4), (7, 3, 9), (8, 6, 10),
    (11, 6, 8), (7, 6, 11), (13, 9, 5), (4, 9, 6), (6, 9, 5), (10, 4, 3),
    (6, 4, 12), (11, 7, 10), (7, 7, 10), (7, 7, 10), (13, 6, 6), (12, 5, 4),
]  # fmt: skip


class _ChainOptions(TypedDict, total=False):
    initial_state: StateLike | None
    faulty_state: StateLike | None
    distance: DistanceLike
    steps: Literal["gates", "layers"]
    twirl: bool
    tolerance: float
    executor: Executor | None
    max_memory: float
    max_work: float


def deutsch_jozsa_circuit(
    oracle: str = "balanced", num_bits: int = 1, *, mask: int | None = None, as_steps: bool = False
) -> QuantumCircuit:
    """The Deutsch–Jozsa algorithm, with the query on the first qubits and the answer on the last.

    Args:
        oracle: ``"0"`` or ``"constant"``, ``"1"``, ``"x"`` or ``"balanced"``, or ``"1-x"``. On
            several bits, x stands for the parity of the bits in ``mask``.
        num_bits: The number of query bits. Only they are measured.
        mask: The bits that a balanced oracle reads; all by default.
        as_steps: Build the paper's three steps, each one ``Clifford`` on the whole register, after
            a noiseless preparation of the answer qubit in 1. Otherwise use X, H and CX gates.

    Returns:
        A circuit on ``num_bits + 1`` qubits. Without noise it records all zeros if the oracle is
        constant, and never if it is balanced.

    Raises:
        InvalidArgumentError: For another oracle, or a mask with no query bit or too many.

    >>> from qiskit_markov_errors import deutsch_jozsa_circuit
    >>> dict(deutsch_jozsa_circuit("balanced", 3).count_ops())
    {'h': 7, 'cx': 3, 'measure': 3, 'x': 1}
    """
    balanced, negated = _ORACLES[one_of(oracle, "oracle", _ORACLES)]
    answer = whole_number(num_bits, "num_bits", 1)
    mask = whole_number(2**answer - 1 if mask is None else mask, "mask", 1, 2**answer - 1)
    steps = [QuantumCircuit(answer + 1) for _ in range(3)]
    steps[0].h(range(answer + 1))
    for bit in range(answer):
        if balanced and mask >> bit & 1:
            steps[1].cx(bit, answer)
    if negated:
        steps[1].x(answer)
    steps[2].h(range(answer))
    circuit = QuantumCircuit(
        QuantumRegister(answer + 1, "q"), ClassicalRegister(answer, "c"), name="deutsch_jozsa"
    )
    if as_steps:
        circuit.initialize("1", answer)
    else:
        circuit.x(answer)
    for step in steps:
        if as_steps:
            circuit.append(Clifford(step), circuit.qubits)
        else:
            circuit.compose(step, inplace=True)
    circuit.measure(range(answer), range(answer))
    return circuit


def misclassification_probability(
    circuit: QuantumCircuit, noise: NoiseLike, **options: Unpack[_ChainOptions]
) -> float:
    """P[a Deutsch–Jozsa circuit calls a constant function balanced, or a balanced one constant].

    The verdict is "constant" when every measured bit is 0.

    Args:
        circuit: A circuit from :func:`deutsch_jozsa_circuit`, transpiled or not.
        noise: As for :class:`CircuitChain`.
        **options: Further arguments of :class:`CircuitChain`.

    Returns:
        The probability of the wrong verdict.

    Raises:
        InvalidArgumentError: If the circuit's verdict is uncertain even without noise.

    >>> import qiskit_markov_errors as qme
    >>> circuit = qme.deutsch_jozsa_circuit("x", as_steps=True)
    >>> round(qme.misclassification_probability(circuit, qme.deutsch_jozsa_noise()), 6)
    0.114218
    """
    zeros = "0" * circuit.num_clbits
    ideal = CircuitChain(circuit, NoiseSpec().add_readout(0.0), **options).outcome_probability(
        zeros
    )
    if min(ideal, 1 - ideal) > 1e-9:
        raise InvalidArgumentError(
            f"Without noise this circuit gives all zeros with probability {ideal:.6g}, so its "
            "oracle is neither constant nor balanced."
        )
    chain = CircuitChain(circuit, noise, **options)
    return chain.failure_probability() if ideal > 0.5 else chain.outcome_probability(zeros)


def _deutsch_jozsa_error(step: Step) -> dict[str, float]:
    action = actions.of_operation(step.operation, 2)
    table = action.pullback if action else None
    if table is None:
        raise InvalidArgumentError(
            "The paper's Deutsch–Jozsa noise is for Clifford gates on one or two qubits, but step "
            f"{step.index} is {step.operation.name!r}."
        )
    # For each qubit, what its X and Z become: their axes on each qubit, and a sign.
    images = table.reshape(len(step.qubits), 2, -1).tolist()
    entangles = len(images) == 2 and any(row[1 - q] for q in (0, 1) for row in images[q])
    terms = {"": 1.0}
    for qubit, (x, z) in enumerate(images):
        is_left_alone = (x[qubit], z[qubit], x[-1], z[-1]) == (1, 2, 0, 0)
        total = 0.1 if entangles else 0.01 if is_left_alone else 0.05
        own = {"I": 1 - total, "X": 0.6 * total, "Y": 0.3 * total, "Z": 0.1 * total}
        terms = {letter + rest: p * q for letter, p in own.items() for rest, q in terms.items()}
    return terms


def deutsch_jozsa_noise() -> NoiseSpec:
    """The noise of the paper's Deutsch–Jozsa experiment, for gates on one or two qubits.

    Each qubit of a gate errs independently: with probability 0.01 if the gate leaves it alone, 0.05
    if the gate turns it, and 0.1 if the gate is no product of one-qubit gates. An error is X, Y or
    Z in the ratio 6 : 3 : 1.

    Returns:
        The noise. A chain refuses it for a circuit with any but Clifford gates.

    >>> import qiskit_markov_errors as qme
    >>> circuit = qme.deutsch_jozsa_circuit("0", as_steps=True)
    >>> round(qme.CircuitChain(circuit, qme.deutsch_jozsa_noise()).any_fault_probability(1), 6)
    0.0975
    """
    return NoiseSpec.from_function(_deutsch_jozsa_error)


def paper_table_noise() -> NoiseSpec:
    """The paper's table of Pauli errors for the 24 one-qubit Cliffords, with its misprints mended.

    The paper does not say which Clifford is which. Here row i is ``clifford_group(1)[i - 1]``.

    Returns:
        Noise that gives any one-qubit Clifford gate the errors of its row, whatever its name.

    >>> import qiskit_markov_errors as qme
    >>> chain = qme.RandomChain(qme.clifford_group(1)[:1], qme.paper_table_noise())
    >>> round(chain.error_probability(0.1, 1), 6)
    0.006667
    """
    noise = NoiseSpec()
    for gate, row in zip(clifford_group(1), _TABLE):
        noise.add({letter: (entry + 1 / 3) / 1000 for letter, entry in zip("XYZ", row)}, gate)
    return noise
