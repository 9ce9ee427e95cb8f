"""The result of a fit."""

from __future__ import annotations

import math
from dataclasses import dataclass

from .._chains.comparison import SIGNIFICANT
from .._chains.tables import aligned, printable, shortened
from .._noise.spec import NoiseSpec


@dataclass(frozen=True)
class FittedParameter:
    """One figure of a :class:`NoiseFit`.

    >>> from qiskit import QuantumCircuit
    >>> from qiskit_markov_errors import NoiseSpec, fit_noise
    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.measure_all()
    >>> start = NoiseSpec().add_readout(0.01, qubits=[0, 1])
    >>> used, unused = fit_noise([(circuit, {"0": 9700, "1": 300})], start).parameters
    >>> round(used.value, 4), round(used.std, 4), unused.value, unused.is_determined
    (0.03, 0.0017, 0.01, False)
    """

    kind: str
    """The kind of noise."""
    qubits: tuple[int, ...] | None
    """Its qubits in ascending order, or ``None`` for a rule for all qubits."""
    start: float
    """Its value in the noise that the fit started from."""
    value: float
    """A gate's average infidelity, a readout's mean error, T1 or T2 in seconds, or hertz."""
    std: float
    """Its standard error. It is infinite if the data do not determine the figure."""
    name: str = ""
    """The gate or measurement that the figure is for, or ``"T1"`` or ``"T2"``."""

    @property
    def is_determined(self) -> bool:
        """Whether the data say anything about it. If not, it has stayed at its start."""
        return math.isfinite(self.std)


@dataclass(frozen=True, repr=False)
class NoiseFit:
    """The noise that explains some runs best. :func:`fit_noise` returns it. Print it for a table.

    >>> from qiskit import QuantumCircuit
    >>> from qiskit_markov_errors import CircuitChain, NoiseSpec, fit_noise
    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.measure_all()
    >>> fit = fit_noise([(circuit, {"0": 9700, "1": 300})], NoiseSpec().add_readout(0.01))
    >>> round(CircuitChain(circuit, fit.noise).failure_probability(), 4)
    0.03
    """

    noise: NoiseSpec
    """The fitted noise."""
    p_value: float
    """About how often noise of this form would leave so large a misfit, if it were right."""
    parameters: tuple[FittedParameter, ...]
    """Every figure of the kinds that were varied."""

    def table(self, rows: int | None = 30) -> str:
        """The first ``rows`` determined figures as text, or all of them for ``None``."""
        known = [each for each in self.parameters if each.is_determined]
        cells = [("kind", "name", "qubits", "start", "fitted", "std")]
        for each in known[:rows]:
            qubits = "all" if each.qubits is None else shortened(each.qubits)
            numbers = f"{each.start:.3e}", f"{each.value:.3e}", f"{each.std:.1e}"
            cells.append((each.kind, printable(each.name), qubits, *numbers))
        lines = aligned(cells)
        if hidden := len(known) + 1 - len(cells):
            lines.append(f"and {hidden} more")
        if unknown := len(self.parameters) - len(known):
            lines.append(f"{unknown} not determined by the data, and left at their start")
        verdict = "does not explain" if self.p_value < SIGNIFICANT else "is consistent with"
        return "\n".join([*lines, f"The fitted noise {verdict} the data: p = {self.p_value:.2g}."])

    def __repr__(self) -> str:
        return self.table()
