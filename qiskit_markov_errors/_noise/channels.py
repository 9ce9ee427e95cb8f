"""The three kinds of channel, and errors made of independent channels."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._algebra import matrices, transfer
from .._exceptions import InvalidArgumentError, brief

# Pauli amplitudes below this are rounding.
_NEGLIGIBLE = 1e-13
# Up to this width the factors of an error are multiplied out into one table.
_MERGE_WIDTH = 3
_MERGE_TERMS = 1024


@dataclass(frozen=True, eq=False)
class PauliChannel:
    """One of several Paulis, each a row of ``codes``. The identity takes the rest."""

    codes: np.ndarray
    probabilities: np.ndarray

    @classmethod
    def from_table(cls, table: np.ndarray) -> PauliChannel:
        """Build the channel from a probability for each Pauli index; entry 0 is not read."""
        indices = np.flatnonzero(table[1:] > 0) + 1
        width = matrices.qubit_count(len(table)) // 2
        return cls(matrices.pauli_codes(indices, width), table[indices])

    @property
    def num_qubits(self) -> int:
        """The width."""
        return self.codes.shape[1]

    @cached_property
    def unitaries(self) -> np.ndarray:
        """The Paulis as a stack of matrices."""
        size = 2**self.num_qubits
        stack = [matrices.pauli_matrix(codes) for codes in self.codes]
        return np.array(stack, dtype=complex).reshape(-1, size, size)

    @property
    def twirl(self) -> PauliChannel:
        """The channel itself."""
        return self


@dataclass(frozen=True, eq=False)
class UnitaryChannel:
    """One of several unitaries, not all of them Paulis. The identity takes the rest."""

    unitaries: np.ndarray
    probabilities: np.ndarray

    @property
    def num_qubits(self) -> int:
        """The width."""
        return matrices.qubit_count(self.unitaries.shape[1])

    @cached_property
    def twirl(self) -> PauliChannel:
        """The Pauli twirl."""
        return _twirl(self.unitaries, self.probabilities)


@dataclass(frozen=True, eq=False)
class KrausChannel:
    """A channel that is no mixture of unitaries."""

    operators: np.ndarray

    @property
    def num_qubits(self) -> int:
        """The width."""
        return matrices.qubit_count(self.operators.shape[1])

    @cached_property
    def twirl(self) -> PauliChannel:
        """The Pauli twirl."""
        return _twirl(self.operators, np.ones(len(self.operators)))


Mixture = PauliChannel | UnitaryChannel
Channel = PauliChannel | UnitaryChannel | KrausChannel


def _twirl(operators: np.ndarray, weights: np.ndarray) -> PauliChannel:
    sizes = np.abs(matrices.pauli_coefficients(operators))
    sizes[sizes < _NEGLIGIBLE] = 0
    return PauliChannel.from_table(weights @ sizes**2)


def checked_probabilities(values: Iterable[Any], rule: str) -> np.ndarray:
    """Return the values as an array, provided that they can be exclusive events."""
    values = list(values)
    try:
        numbers = np.array([float(value) for value in values])
    except (TypeError, ValueError, OverflowError):
        message = f"{rule} has the probabilities {brief(values)}; use numbers."
        raise InvalidArgumentError(message) from None
    invalid = numbers[~(numbers >= 0)]
    if invalid.size:
        raise InvalidArgumentError(
            f"{rule} has the probability {invalid[0]}; each must lie between 0 and 1."
        )
    if numbers.sum() > 1 + 1e-9:
        raise InvalidArgumentError(
            f"{rule} has probabilities that add up to {numbers.sum():.10g}; the total must be at "
            "most 1."
        )
    return numbers / numbers.sum() if numbers.sum() > 1 + 1e-14 else numbers


def checked_kraus(operators: list[np.ndarray]) -> np.ndarray:
    """Return the operators as a stack, provided that they are those of a channel."""
    if len({operator.shape for operator in operators}) == 1:
        total = sum(operator.conj().T @ operator for operator in operators)
        if np.abs(total - np.eye(len(operators[0]))).max() < 1e-8:
            return np.array(operators)
    raise InvalidArgumentError(
        "the Kraus operators must have one size, and K†K must add up to the identity."
    )


def pauli_mixture(codes: np.ndarray, probabilities: np.ndarray) -> PauliChannel:
    """A Pauli channel from terms that may include the identity or have no weight."""
    keep = codes.any(axis=1) & (probabilities > 0)
    return PauliChannel(codes[keep].astype(np.uint8), probabilities[keep])


def unitary_mixture(unitaries: np.ndarray, probabilities: np.ndarray) -> Mixture:
    """A mixture of unitaries, as a Pauli channel if that is what they are up to phases."""
    present = np.abs(matrices.pauli_coefficients(unitaries)) > _NEGLIGIBLE
    keep = present[:, 1:].any(axis=1) & (probabilities > 0)
    if (present[keep].sum(axis=1) == 1).all():
        width = matrices.qubit_count(unitaries.shape[1])
        codes = matrices.pauli_codes(present[keep].argmax(axis=1), width)
        return PauliChannel(codes, probabilities[keep])
    return UnitaryChannel(unitaries[keep], probabilities[keep])


def kraus_channel(operators: np.ndarray) -> Channel:
    """The channel of some Kraus operators, as a mixture of unitaries where it plainly is one."""
    size = operators.shape[1]
    weights = (np.abs(operators) ** 2).sum(axis=(1, 2)) / size
    operators, weights = operators[weights > 0], weights[weights > 0]
    scaled = operators / np.sqrt(weights)[:, None, None]
    # The lengths of the rows rule out most channels cheaply.
    has_unit_rows = np.abs((np.abs(scaled) ** 2).sum(axis=2) - 1).max() < 1e-12
    if has_unit_rows and np.abs(scaled @ scaled.conj().swapaxes(1, 2) - np.eye(size)).max() < 1e-12:
        return unitary_mixture(scaled, weights)
    if len(operators) > size**2:
        operators = compressed(operators)
    channel = KrausChannel(operators)
    if size <= 16:
        amplitudes = matrices.pauli_coefficients(operators)
        process = amplitudes.T @ amplitudes.conj()
        coherences = np.abs(process - np.diag(process.diagonal())).max()
        if coherences <= min(1e-15, 1e-6 * process.diagonal()[1:].real.sum()):
            return channel.twirl
    return channel


@lru_cache(maxsize=4096)
def depolarizing(total: float, num_qubits: int) -> PauliChannel:
    """Each Pauli but the identity, equally likely, with probability ``total`` in all."""
    return PauliChannel.from_table(np.full(4**num_qubits, total / (4**num_qubits - 1)))


# The gates of a qubit have few lengths, and so do its delays.
@lru_cache(maxsize=4096)
def relaxation(t1: float, t2: float, seconds: float, excited: float = 0.0) -> Channel:
    """Thermal relaxation of one qubit toward the population ``excited``."""
    decay = -math.expm1(-seconds / t1)
    dephase = -math.expm1(-seconds * max(1 / t2 - 1 / (2 * t1), 0.0)) / 2
    kept, lost = math.sqrt(1 - decay), math.sqrt(decay)
    down, up = math.sqrt(1 - excited), math.sqrt(excited)
    damping = np.array(
        [
            [[down, 0], [0, down * kept]],
            [[0, down * lost], [0, 0]],
            [[up * kept, 0], [0, up]],
            [[0, 0], [up * lost, 0]],
        ],
        dtype=complex,
    )
    flipped = damping * [[1], [-1]]
    return kraus_channel(
        np.concatenate([math.sqrt(1 - dephase) * damping, math.sqrt(dephase) * flipped])
    )


class Factor(NamedTuple):
    """A channel on some of an error's qubits."""

    channel: Channel
    positions: tuple[int, ...]


class ErrorChannel:
    """Independent channels that act one after another on ``num_qubits`` qubits.

    ``source`` is the Aer error that the user gave, if any. ``factors`` may be a function, so that
    the errors of a device are converted only when a circuit uses them.
    """

    def __init__(
        self,
        num_qubits: int,
        factors: Sequence[Factor] | Callable[[], Sequence[Factor]],
        source: Any = None,
        parts: Sequence[tuple[ErrorChannel, tuple[int, ...]]] = (),
    ) -> None:
        self.num_qubits = num_qubits
        self.source = source
        self.parts = tuple(parts)
        self._factors = factors

    @classmethod
    def of(cls, channel: Channel) -> ErrorChannel:
        """The error that is one channel."""
        return cls(channel.num_qubits, [Factor(channel, tuple(range(channel.num_qubits)))])

    @classmethod
    def joined(
        cls, num_qubits: int, parts: Sequence[tuple[ErrorChannel, tuple[int, ...]]]
    ) -> ErrorChannel:
        """Several errors in a row, each on some positions."""
        if len(parts) == 1 and parts[0][1] == tuple(range(num_qubits)):
            return parts[0][0]
        factors = [
            Factor(factor.channel, tuple(positions[i] for i in factor.positions))
            for error, positions in parts
            for factor in error.factors
        ]
        return cls(num_qubits, factors, parts=parts)

    @cached_property
    def factors(self) -> tuple[Factor, ...]:
        """The channels that do something, in order."""
        factors = self._factors() if callable(self._factors) else self._factors
        return tuple(
            factor
            for factor in factors
            if isinstance(factor.channel, KrausChannel) or len(factor.channel.probabilities)
        )

    @cached_property
    def is_pauli(self) -> bool:
        """Whether every outcome is a Pauli."""
        return all(isinstance(factor.channel, PauliChannel) for factor in self.factors)

    @cached_property
    def is_unitary(self) -> bool:
        """Whether every outcome is a unitary."""
        return not any(isinstance(factor.channel, KrausChannel) for factor in self.factors)

    @cached_property
    def as_unitary(self) -> ErrorChannel:
        """This error with the channels that are no mixtures of unitaries twirled."""
        if self.is_unitary:
            return self
        factors = [
            Factor(channel.twirl if isinstance(channel, KrausChannel) else channel, positions)
            for channel, positions in self.factors
        ]
        return ErrorChannel(self.num_qubits, factors)

    @property
    def mixtures(self) -> list[tuple[Mixture, tuple[int, ...]]]:
        """The factors of ``as_unitary``."""
        return list(self.as_unitary.factors)  # type: ignore[arg-type]

    @cached_property
    def paulis(self) -> tuple[tuple[PauliChannel, tuple[int, ...]], ...]:
        """The Pauli twirl, as independent factors; a single one if the error is narrow."""
        factors = list(self.factors)
        if len(factors) > 1 and not self.is_pauli and self.num_qubits <= 4:
            # The twirl of a product is not the product of the twirls if two non-Paulis overlap.
            others = [q for f in factors if not isinstance(f.channel, PauliChannel) for q in f[1]]
            if len(others) > len(set(others)):
                factors = list(ErrorChannel.of(kraus_channel(self.kraus())).factors)
        twirls = [(channel.twirl, positions) for channel, positions in factors]
        if len(twirls) < 2 or self.num_qubits > _MERGE_WIDTH:
            return tuple(twirls)
        every = np.arange(4**self.num_qubits)
        table = (every == 0).astype(float)
        for channel, positions in twirls:
            shifts = channel.codes.astype(np.int64) @ 4 ** np.array(positions)
            moved = channel.probabilities @ table[every ^ shifts[:, None]]
            table = rest(channel) * table + moved
        return ((PauliChannel.from_table(table), tuple(range(self.num_qubits))),)

    @cached_property
    def draws(self) -> Sequence[tuple[Mixture, tuple[int, ...]]]:
        """``mixtures``, multiplied out into a single one if that has few terms."""
        if self.as_unitary.is_pauli:
            return self.as_unitary.paulis
        factors, width = self.mixtures, self.num_qubits
        count = math.prod(len(channel.probabilities) + 1 for channel, _ in factors)
        if len(factors) < 2 or width > _MERGE_WIDTH or count > _MERGE_TERMS:
            return factors
        stack, weights = np.eye(2**width, dtype=complex)[None], np.ones(1)
        for channel, positions in factors:
            unitaries, chances = outcomes(channel)
            embedded = np.array([matrices.embed(u, positions, width) for u in unitaries])
            stack = (embedded[:, None] @ stack[None]).reshape(-1, *stack.shape[1:])
            weights = np.outer(chances, weights).ravel()
        return [(unitary_mixture(stack, weights), tuple(range(width)))]

    @cached_property
    def log_no_fault(self) -> float:
        """ln P[the error does nothing], which is minus its fault weight."""
        return sum(log_complement(channel.probabilities.sum()) for channel, _ in self.draws)

    @cached_property
    def chance(self) -> float:
        """The probability of a fault in the Pauli twirl, which is the process infidelity."""
        return 0.0 - math.expm1(sum(log_complement(c.probabilities.sum()) for c, _ in self.paulis))

    @cached_property
    def transfer(self) -> np.ndarray:
        """The Pauli transfer matrix, for a narrow error."""
        matrix = np.eye(4**self.num_qubits)
        for channel, positions in self.factors:
            matrix = transfer.embed(transfer_of(channel), positions, self.num_qubits) @ matrix
        return matrix

    def kraus(self) -> np.ndarray:
        """Kraus operators of the whole error, for a narrow one."""
        stack = np.eye(2**self.num_qubits, dtype=complex)[None]
        for channel, positions in self.factors:
            operators = [matrices.embed(k, positions, self.num_qubits) for k in kraus_of(channel)]
            stack = compose_kraus(stack, np.array(operators))
        return stack


def rest(channel: Mixture) -> float:
    """The probability of the identity."""
    left = 1 - channel.probabilities.sum()
    return float(left) if left > 1e-15 else 0.0


def log_complement(probability: float) -> float:
    """ln(1 − probability), accurate for small ones."""
    return float(np.log1p(-probability)) if probability < 1 - 1e-15 else -np.inf


def transfer_of(channel: Channel) -> np.ndarray:
    """The Pauli transfer matrix of any channel."""
    if isinstance(channel, PauliChannel):
        return np.diag(transfer.pauli_eigenvalues(channel.codes, channel.probabilities))
    return transfer.of_kraus(kraus_of(channel))


def kraus_of(channel: Channel) -> np.ndarray:
    """Kraus operators of any channel."""
    if isinstance(channel, KrausChannel):
        return channel.operators
    unitaries, weights = outcomes(channel)
    return unitaries * np.sqrt(weights)[:, None, None]


def outcomes(channel: Mixture) -> tuple[np.ndarray, np.ndarray]:
    """The unitaries of a mixture and their probabilities, the identity first if it can occur."""
    if not rest(channel):
        return channel.unitaries, channel.probabilities
    identity = np.eye(2**channel.num_qubits)[None]
    return (
        np.concatenate([identity, channel.unitaries]),
        np.concatenate([[rest(channel)], channel.probabilities]),
    )


def compose_kraus(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Kraus operators of one channel followed by another."""
    size = first.shape[1]
    stack = (second[:, None] @ first[None]).reshape(-1, size, size)
    return compressed(stack) if len(stack) > 4 * size**2 else stack


def compressed(operators: np.ndarray) -> np.ndarray:
    """The same channel with at most d² operators: the triangular factor of their stack."""
    triangle = np.linalg.qr(operators.reshape(len(operators), -1), mode="r")
    return np.asarray(triangle).reshape(-1, *operators.shape[1:])
