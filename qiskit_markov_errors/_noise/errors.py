"""Turning the errors that users give into ``ErrorChannel`` objects, and back into Aer errors."""

from __future__ import annotations

import weakref
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, Instruction, QuantumCircuit
from qiskit.circuit.library import IGate, UnitaryGate, get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Kraus, Operator, Pauli, PauliLindbladMap, PauliList
from qiskit_aer.noise import PauliError, PauliLindbladError, QuantumError

from .. import _private_api
from .._algebra import matrices
from .._exceptions import InvalidArgumentError, brief
from . import channels
from .channels import Channel, ErrorChannel, Factor, KrausChannel, PauliChannel
from .sequences import MAX_ERROR_QUBITS, PAULI_GATES, RESET, ErrorInstruction, mixture

# The channel of each Aer error that is still alive, by its id. Aer's errors never change, and
# reading those of a device takes longer than many an answer.
_converted: dict[int, Channel] = {}


def is_runtime_object(value: object, *class_names: str) -> bool:
    """Whether this is of one of those classes of qiskit-ibm-runtime, which is optional."""
    return any(
        base.__name__ in class_names and base.__module__.startswith("qiskit_ibm_runtime")
        for base in type(value).__mro__
    )


def is_aer_error(value: object) -> bool:
    """Whether this is one of Aer's quantum errors."""
    return isinstance(value, QuantumError | PauliError | PauliLindbladError)


def is_error_object(value: object) -> bool:
    """Whether this is a quantum error of Aer, Qiskit or qiskit-ibm-runtime."""
    return (
        is_aer_error(value)
        or isinstance(value, PauliLindbladMap)
        or is_runtime_object(value, "PauliLindbladError", "NoiseLearnerV3Result")
    )


def as_error(value: Any, rule: str) -> ErrorChannel:
    """Convert an Aer error, a Lindblad map, a mapping or a list of (error, probability) pairs.

    ``rule`` says in messages where the error came from.
    """
    if isinstance(value, ErrorChannel):
        return value
    if is_runtime_object(value, "NoiseLearnerV3Result"):
        value = value.to_pauli_lindblad_map()
    if is_runtime_object(value, "PauliLindbladError"):
        return lindblad_error(value.generators, value.rates, rule)
    if isinstance(value, PauliLindbladMap):
        terms = [
            (label_to_codes(label[::-1]), tuple(int(q) for q in qubits), rate)
            for label, qubits, rate in value.to_sparse_list()
        ]
        return ErrorChannel(value.num_qubits, _lindblad_factors(terms, rule))
    if is_aer_error(value):
        return _from_aer(value, rule)
    pairs = list(value.items()) if isinstance(value, Mapping) else value
    if isinstance(pairs, list | tuple) and all(
        isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs
    ):
        return _from_terms(pairs, rule)
    raise InvalidArgumentError(
        f"{rule} is a {type(value).__name__}. Give an Aer error, a PauliLindbladMap, a mapping "
        'such as {"X": 0.01}, or a list of (gate, probability) pairs.'
    )


def label_to_codes(label: str) -> np.ndarray:
    """The codes of a Pauli label, as an array."""
    return np.array(matrices.label_codes(label), dtype=np.uint8)


def is_pauli_label(text: str) -> bool:
    """Whether the text is made of the letters I, X, Y and Z."""
    return bool(text) and set(text) <= set("IXYZ")


def _from_terms(pairs: Sequence[Sequence[Any]], rule: str) -> ErrorChannel:
    probabilities = channels.checked_probabilities((pair[1] for pair in pairs), rule)
    terms = [_term(pair[0], rule) for pair in pairs]
    widths = {len(t) if t.ndim == 1 else matrices.qubit_count(len(t)) for t in terms}
    if len(widths) > 1:
        raise InvalidArgumentError(
            f"{rule} mixes errors on {sorted(widths)} qubits. Give them one width, padding Pauli "
            "labels with I."
        )
    if not terms:
        return ErrorChannel(1, [])
    if all(term.ndim == 1 for term in terms):
        return ErrorChannel.of(channels.pauli_mixture(np.array(terms), probabilities))
    stack = np.array([matrices.pauli_matrix(t) if t.ndim == 1 else t for t in terms])
    return ErrorChannel.of(channels.unitary_mixture(stack, probabilities))


def _term(term: Any, rule: str) -> np.ndarray:
    """A Pauli as a row of codes, or any other unitary as a matrix."""
    if isinstance(term, Pauli):
        return (term.x + 2 * term.z).astype(np.uint8)
    if isinstance(term, str):
        if is_pauli_label(term.upper()):
            return label_to_codes(term.upper())
        gate = get_standard_gate_name_mapping().get(term.lower())
        if gate is None or gate.params or gate.name in ("measure", "reset"):
            raise InvalidArgumentError(
                f"{rule} has the error {brief(term)}, which is neither a Pauli label such as 'XZ' "
                "nor a gate without parameters such as 'h'."
            )
        term = gate
    return unitary_matrix(term, rule)


def unitary_matrix(value: Any, rule: str) -> np.ndarray:
    """The matrix of a gate, Clifford, circuit or array, checked to be a unitary on few qubits."""
    if (getattr(value, "num_qubits", None) or 0) > MAX_ERROR_QUBITS:
        raise InvalidArgumentError(
            f"{rule} has a unitary on {value.num_qubits} qubits; the limit is {MAX_ERROR_QUBITS}."
        )
    try:
        operator = Operator(value)
    except (QiskitError, TypeError, ValueError) as error:
        message = f"{rule} has {brief(value)}, which is not a unitary."
        raise InvalidArgumentError(message) from error
    if not operator.num_qubits or not operator.is_unitary():
        raise InvalidArgumentError(f"{rule} has a matrix that is not a unitary on qubits.")
    matrix = operator.data
    if np.abs(matrix @ matrix.conj().T - np.eye(len(matrix))).max() > 1e-14:
        # Entries typed to eight digits would otherwise make states drift in length.
        left, _, right = np.linalg.svd(matrix)
        return left @ right
    return matrix


def _from_aer(error: Any, rule: str) -> ErrorChannel:
    if isinstance(error, PauliLindbladError):
        factors = lindblad_error(error.generators, error.rates, rule).factors
        return ErrorChannel(error.num_qubits, factors, error)
    probabilities = channels.checked_probabilities(error.probabilities, rule)
    if isinstance(error, PauliError):
        if abs(probabilities.sum() - 1) > 1e-8:
            raise InvalidArgumentError(
                f"{rule} has probabilities that add up to {probabilities.sum():.10g}, which Aer "
                "would rescale. Add the identity so that they add up to 1."
            )
        channel = channels.pauli_mixture(error.paulis.x + 2 * error.paulis.z, probabilities)
        return ErrorChannel(error.num_qubits, ErrorChannel.of(channel).factors, error)
    return ErrorChannel(
        error.num_qubits, partial(_circuit_factors, error, probabilities, rule), error
    )


def lindblad_error(generators: PauliList, rates: Sequence[float], rule: str) -> ErrorChannel:
    """The error that each generator causes independently, at its rate."""
    rows = (generators.x + 2 * generators.z).astype(np.uint8)
    terms = [
        (row[row > 0], tuple(np.flatnonzero(row).tolist()), rate) for row, rate in zip(rows, rates)
    ]
    return ErrorChannel(generators.num_qubits, _lindblad_factors(terms, rule))


def _lindblad_factors(
    terms: list[tuple[np.ndarray, tuple[int, ...], float]], rule: str
) -> list[Factor]:
    """One independent flip for each generator; those around a negative rate are multiplied out."""
    terms = [term for term in terms if term[1]]
    if not np.isfinite([rate for _, _, rate in terms]).all():
        raise InvalidArgumentError(f"{rule} has a rate that is not a finite number.")
    factors = []
    while negative := next((term for term in terms if term[2] < 0), None):
        support, channel = set(negative[1]), None
        while channel is None:
            inside = [term for term in terms if support.issuperset(term[1])]
            channel = _expanded_lindblad(inside, sorted(support))
            wider = support.union(*(qubits for _, qubits, _ in terms if support & set(qubits)))
            if channel is None and (wider == support or len(wider) > MAX_ERROR_QUBITS):
                raise InvalidArgumentError(
                    f"{rule} has the rate {negative[2]:g} on qubits {list(negative[1])}, which "
                    "makes a probability negative. Set such rates to 0."
                )
            if channel is None:
                support = wider
        factors.append(Factor(channel, tuple(sorted(support))))
        terms = [term for term in terms if not support.issuperset(term[1])]
    flips = [
        Factor(channels.pauli_mixture(codes[None], np.array([-np.expm1(-2 * rate) / 2])), qubits)
        for codes, qubits, rate in terms
    ]
    return factors + flips


def _expanded_lindblad(
    terms: list[tuple[np.ndarray, tuple[int, ...], float]], support: list[int]
) -> PauliChannel | None:
    if len(support) > MAX_ERROR_QUBITS:
        return None
    every = np.arange(4 ** len(support))
    table = (every == 0).astype(float)
    for codes, qubits, rate in terms:
        shift = sum(int(code) << 2 * support.index(q) for code, q in zip(codes, qubits))
        table = table - np.expm1(-2 * rate) / 2 * (table[every ^ shift] - table)
    return PauliChannel.from_table(table) if table.min() > -1e-15 else None


def _circuit_factors(error: QuantumError, probabilities: np.ndarray, rule: str) -> Sequence[Factor]:
    if id(error) not in _converted:
        _converted[id(error)] = _circuits_channel(error.circuits, probabilities, rule)
        weakref.finalize(error, _converted.pop, id(error), None)
    return ErrorChannel.of(_converted[id(error)]).factors


def _circuits_channel(
    circuits: Sequence[QuantumCircuit], probabilities: np.ndarray, rule: str
) -> Channel:
    """The mixture of some circuits. An instruction that recurs in them is converted once."""
    distinct: list[ErrorInstruction] = []
    known: dict[Hashable, int] = {}
    sequences = []
    for circuit in circuits:
        sequence = []
        position_of = circuit.qubits.index
        for instruction in circuit.data:
            name = instruction.name
            if name in ("id", "barrier"):
                continue
            positions = tuple(map(position_of, instruction.qubits))
            content: Hashable = None
            if name == "pauli":
                content = instruction.params[0]
            elif name == "kraus":
                content = np.array(instruction.params, dtype=complex).tobytes()
            elif name != "reset" and name not in PAULI_GATES:
                content = len(distinct)
            index = known.setdefault((name, positions, content), len(distinct))
            if index == len(distinct):
                distinct.append(ErrorInstruction(_action(instruction, rule), positions))
            sequence.append(index)
        sequences.append(sequence)
    return mixture(circuits[0].num_qubits, distinct, sequences, probabilities, rule)


def _action(instruction: CircuitInstruction, rule: str) -> str | np.ndarray:
    name = instruction.name
    if name in PAULI_GATES:
        return PAULI_GATES[name]
    if name == "pauli":
        return str(instruction.params[0])
    if name == "reset":
        return RESET
    if name == "kraus":
        return np.array(instruction.params, dtype=complex)
    if name == "quantum_channel":
        return inline_error(instruction.operation, rule).kraus()
    if instruction.is_standard_gate():
        return instruction.matrix[None]
    return unitary_matrix(instruction.operation, rule)[None]


def inline_error(operation: Instruction, rule: str) -> ErrorChannel:
    """The error of a ``quantum_channel`` or ``kraus`` instruction inside a circuit."""
    if operation.name == "kraus":
        channel = channels.kraus_channel(np.array(operation.params, dtype=complex))
        return ErrorChannel(operation.num_qubits, ErrorChannel.of(channel).factors, operation)
    payload = _private_api.inline_error(operation)
    if payload is not None:
        return as_error(payload, rule)
    if operation.definition is None:
        raise InvalidArgumentError(f"{rule} does not say which error it is. Append the error anew.")
    # QPY keeps only the Kraus form of the error.
    return ErrorChannel.of(_circuits_channel([operation.definition], np.ones(1), rule))


def channel_to_aer(channel: Channel) -> Any:
    """The Aer error of one channel."""
    if isinstance(channel, KrausChannel):
        return QuantumError(Kraus(list(channel.operators)))
    terms: list[Any]
    if isinstance(channel, PauliChannel):
        terms = [Pauli(matrices.pauli_label(codes)) for codes in channel.codes]
    else:
        terms = [UnitaryGate(unitary) for unitary in channel.unitaries]
    identity = Pauli("I" * channel.num_qubits) if channel.num_qubits > 1 else IGate()
    return QuantumError([(identity, channels.rest(channel)), *zip(terms, channel.probabilities)])


def error_to_aer(error: ErrorChannel) -> Any:
    """The error as one Aer error: the user's own object where there is one."""
    if is_aer_error(error.source):
        return error.source
    width = error.num_qubits
    factors: Sequence[tuple[Channel, tuple[int, ...]]] = error.factors
    if error.is_pauli:
        factors = error.paulis
        chances = [channel.probabilities for channel, _ in error.paulis]
        if len(factors) > 1 and all(len(p) == 1 and p[0] < 0.5 for p in chances):
            rows = np.zeros((len(factors), width), dtype=np.uint8)
            for row, (flip, positions) in zip(rows, error.paulis):
                row[list(positions)] = flip.codes[0]
            rates = -np.log1p(-2 * np.concatenate(chances)) / 2
            return PauliLindbladError([matrices.pauli_label(row) for row in rows], rates)
    if len(factors) == 1 and factors[0][1] == tuple(range(width)):
        return channel_to_aer(factors[0][0])
    if np.prod([float(len(channels.kraus_of(channel))) for channel, _ in factors]) > 4**8:
        raise InvalidArgumentError(
            f"An error with {len(factors)} independent parts on {width} qubits has too many terms "
            "for one Aer error. Place its parts in the circuit instead."
        )
    combined = channel_to_aer(PauliChannel(np.zeros((0, width), np.uint8), np.zeros(0)))
    for channel, positions in factors:
        combined = combined.compose(channel_to_aer(channel), qargs=list(positions))
    return combined
