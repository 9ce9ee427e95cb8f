"""Errors as functions of the variables of a fit, with their derivatives.

A variable is 0 at the start. For a strength or a rate it is the logarithm of the factor by which
that has changed. For a frequency it is the change, in a unit of the variable's own.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from scipy.linalg import expm, logm

from .._algebra import transfer
from .._methods.contraction.pieces import PROJECTORS, Transfers, Varied
from .._noise import channels, powers
from .._noise.channels import Channel, ErrorChannel, Factor, KrausChannel
from .._noise.rules import Coherence, Readout
from .._noise.waiting import phase_gate
from .._program.program import Measurement

# No strength grows or shrinks by more than e to this power.
LARGEST_LOG = 14.0


class Strength:
    """One channel at any strength, of which 1 is its own. It is physical up to ``most``.

    The probabilities of a mixture grow in proportion. Relaxation and rotations go on for longer.
    """

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._change = channels.transfer_of(channel) - np.eye(4**channel.num_qubits)
        self._generator, self.most = None, 1.0
        if isinstance(channel, KrausChannel) or powers.is_coherent(channel):
            self._generator = _generator(self._change)
        if self._generator is not None:
            self.most = math.inf
        elif not isinstance(channel, KrausChannel):
            self.most = max(1.0, (1 - 4.0**-channel.num_qubits) / channel.probabilities.sum())

    def matrices(self, strength: float) -> tuple[np.ndarray, np.ndarray]:
        """The transfer matrix, and its derivative by the logarithm of the strength."""
        if self._generator is None:
            return np.eye(len(self._change)) + strength * self._change, strength * self._change
        matrix = expm(strength * self._generator)
        return matrix, strength * self._generator @ matrix

    def channel(self, strength: float) -> Channel:
        """The channel."""
        own = self._channel
        if self._generator is not None or isinstance(own, KrausChannel):
            return powers.channel_of(self.matrices(strength)[0])
        return replace(own, probabilities=strength * own.probabilities)


def _generator(change: np.ndarray) -> np.ndarray | None:
    """The logarithm of I + ``change``, if every positive multiple of it gives a channel."""
    identity = np.eye(len(change))
    if np.abs(change).sum(axis=1).max() < 0.1:
        # The series is many times quicker than SciPy's logarithm, and a device has many errors.
        found = np.zeros_like(change)
        for order in range(16, 0, -1):
            found = change @ (identity / order - found)
    elif abs(np.linalg.det(identity + change)) > 1e-12:
        found = logm(identity + change)
    else:
        return None
    if np.abs(np.imag(found)).max() > 1e-10:
        return None
    short = expm(np.real(found) * 1e-3 / max(np.abs(found).max(), 1e-3))
    return None if transfer.to_kraus(short) is None else np.real(found)


class ScaledError(Varied):
    """Some channels in a row on a few qubits, whose common strength is a variable."""

    def __init__(self, factors: list[Factor], width: int, variable: int) -> None:
        self._parts = [(Strength(channel), positions) for channel, positions in factors]
        self._width, self._variable = width, variable
        self.most = min(strength.most for strength, _ in self._parts)

    def derivatives(self, transfers: Transfers) -> np.ndarray:
        """The transfer matrix and its derivative."""
        strength = math.exp(transfers.point[self._variable])
        total, change = np.eye(4**self._width), np.zeros((4**self._width,) * 2)
        for part, positions in self._parts:
            matrix, own = (
                transfer.embed(m, positions, self._width) for m in part.matrices(strength)
            )
            total, change = matrix @ total, own @ total + matrix @ change
        return np.array([total, change])

    def error(self, strength: float) -> ErrorChannel:
        """The error at some strength."""
        return ErrorChannel(
            self._width, [Factor(part.channel(strength), on) for part, on in self._parts]
        )


@dataclass(frozen=True)
class ScaledReadout(Varied):
    """A measurement whose two chances of a misreading are variables."""

    measurement: Measurement = field()
    variables: tuple[int, int]

    def derivatives(self, transfers: Transfers) -> np.ndarray:
        """The maps for each recorded bit, and their two derivatives."""
        up, down = scaled_readout(self.measurement.readout, transfers.point[list(self.variables)])
        confusions = [
            [[1 - up, down], [up, 1 - down]],
            [[-up, 0], [up, 0]],
            [[0, down], [0, -down]],
        ]
        return np.tensordot(confusions, PROJECTORS, 1)


def scaled_readout(start: Readout, logs: np.ndarray) -> Readout:
    """The readout error at some values of its variables."""
    return Readout(*(np.multiply(start, np.exp(logs))).tolist())


@dataclass(frozen=True)
class ScaledRelaxation(Varied):
    """Relaxation for some time, whose rates 1/T1 and 1/T2 are variables."""

    start: Coherence
    seconds: float
    variables: tuple[int, int]
    is_twirled: bool

    def derivatives(self, transfers: Transfers) -> np.ndarray:
        """The transfer matrix and its two derivatives."""
        logs = transfers.point[list(self.variables)]
        t1, t2, excited = scaled_coherence(self.start, logs)
        along, across = math.exp(-self.seconds / t1), math.exp(-self.seconds / t2)
        rest = 0.0 if self.is_twirled else 1 - 2 * excited
        found = np.zeros((3, 4, 4))
        found[0] = np.diag([1, across, along, across])
        found[0, 2, 0] = (1 - along) * rest
        found[1, 2] = np.array([rest, 0, -1, 0]) * along * self.seconds / t1
        # Where T2 is held at 2·T1, it follows the first variable.
        is_held = t2 < self.start.t2 / math.exp(logs[1]) * (1 - 1e-12)
        found[1 if is_held else 2, [1, 3], [1, 3]] = -across * self.seconds / t2
        return found


def scaled_coherence(start: Coherence, logs: np.ndarray) -> Coherence:
    """T1 and T2 at some values of their variables."""
    t1, t2 = start.t1 / math.exp(logs[0]), start.t2 / math.exp(logs[1])
    return Coherence(t1, min(t2, 2 * t1), start.excited)


@dataclass(frozen=True)
class ShiftedPhase(Varied):
    """Detuning or ZZ for some time, whose frequency is ``hertz`` plus a variable times ``unit``."""

    hertz: float
    unit: float
    seconds: float
    num_qubits: int
    variable: int
    is_twirled: bool

    def derivatives(self, transfers: Transfers) -> np.ndarray:
        """The transfer matrix and its derivative."""
        rate = 2 * math.pi * self.seconds
        angle = rate * (self.hertz + self.unit * transfers.point[self.variable])
        cos, sin, slope = math.cos(angle), math.sin(angle), rate * self.unit
        weights = [[1, cos, sin], [0, -slope * sin, slope * cos]]
        found = np.tensordot(weights, _harmonics(self.num_qubits), 1)
        return found * np.eye(4**self.num_qubits) if self.is_twirled else found


@cache
def _harmonics(num_qubits: int) -> np.ndarray:
    """A, B and C, where the transfer matrix of a phase gate is A + B·cos + C·sin of its angle."""
    none, quarter, half = (transfer.of_unitary(phase_gate(t, num_qubits)) for t in (0, 0.25, 0.5))
    return np.array([none + half, none - half, 2 * quarter - none - half]) / 2
