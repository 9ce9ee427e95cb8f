"""``ExactSampler``: Qiskit's Sampler interface, with shots from the exact noisy distribution."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import (
    BasePrimitiveJob,
    BaseSamplerV2,
    BitArray,
    DataBin,
    PrimitiveResult,
    SamplerPubLike,
    SamplerPubResult,
)
from qiskit.primitives.containers.sampler_pub import SamplerPub

from .._arguments import whole_number
from .._chains.jobs import FinishedJob
from .._exceptions import ChainTooLargeError, InvalidArgumentError, warn
from .._methods.model import MAX_MEMORY, Options
from .._noise.spec import NoiseLike, as_rules
from .._parallel import tracked
from .._program.gate_noise import GateNoise
from .._program.program import Program
from .._program.reader import read
from .._program.unbound import Values, bound, rows_of_values
from .routes import Route, Routes

Seed: TypeAlias = int | np.random.Generator | None
# Parameter values that share a plan.
_MOST_RUNS = 256
_MAX_BYTES = 2**33


class ReadyRoute(NamedTuple):
    """A route that is ready to draw the shots of some runs of one program."""

    route: Route
    written: list[int]
    runs: int


class Shots:
    """Draws the clbits of circuits under one noise. The Sampler and the Backend share it."""

    def __init__(self, noise: NoiseLike, options: Options) -> None:
        self._noise, self._options = GateNoise(as_rules(noise)), options

    def routes(self, circuit: QuantumCircuit, rows: np.ndarray, shots: int) -> Iterator[ReadyRoute]:
        """The routes for each row of parameter values, in order."""
        if len(rows) * shots * circuit.num_clbits > _MAX_BYTES:
            raise InvalidArgumentError(
                f"{len(rows) * shots:,} shots of {circuit.num_clbits} bits are past the limit of "
                f"{_MAX_BYTES:.1e} bits for one circuit. Draw them in several jobs."
            )
        done, rules = 0, self._noise.rules
        # A noise function may look at the angles, and then needs them bound.
        if len(rows) > 1 and not rules.functions:
            reading = read(circuit, self._noise, checks=True)
            # Bound angles may yet make a Clifford circuit, or go to Aer.
            with suppress(ChainTooLargeError):
                while reading.obstacle is None and done < len(rows):
                    program = reading.program if done else reading.checked(rules)
                    some = rows[done : done + (_MOST_RUNS if program.parameters else 1)]
                    values = dict(zip(circuit.parameters, some.T)) if program.parameters else None
                    yield self._ready(program, shots, len(some), values)
                    done += len(some)
        for row in rows[done:]:
            program = read(bound(circuit, row), self._noise, checks=True).checked(rules)
            yield self._ready(program, shots, 1, None)

    def _ready(self, program: Program, shots: int, runs: int, values: Values | None) -> ReadyRoute:
        if not program.outputs:
            route = Route(
                "listed", 0.0, lambda seeds: [np.zeros((shots, 0), np.uint8)] * len(seeds)
            )
        else:
            route = Routes(program, self._options, shots, values).quickest()
        return ReadyRoute(route, list(program.outputs), runs)

    def draw(
        self, circuit: QuantumCircuit, rows: np.ndarray, shots: int, seed: np.random.SeedSequence
    ) -> tuple[np.ndarray, str]:
        """Each clbit of each shot for each row of values, and the names of the routes taken."""
        clbits, names, done = np.zeros((len(rows), shots, circuit.num_clbits), np.uint8), [], 0
        seeds = seed.spawn(len(rows))
        for route, written, runs in self.routes(circuit, rows, shots):
            for run, bits in enumerate(route.draw(seeds[done : done + runs]), done):
                clbits[run][:, _columns(written)] = bits
            names.append(route.name)
            done += runs
        return clbits, ", ".join(dict.fromkeys(names))


def _columns(indices: list[int]) -> slice | list[int]:
    """A slice where that is the same, since it is many times quicker."""
    if indices and indices == list(range(indices[0], indices[-1] + 1)):
        return slice(indices[0], indices[-1] + 1)
    return indices


def checked_seed(seed: object) -> Seed:
    """The argument, provided that it is a seed."""
    if seed is None or isinstance(seed, np.random.Generator):
        return seed
    return whole_number(seed, "seed")


def seeds_of(seed: Seed, count: int, skipped: int = 0) -> list[np.random.SeedSequence]:
    """Independent seeds for some circuits of one job, after ``skipped`` others."""
    if isinstance(seed, np.random.Generator):
        seed = int(seed.integers(2**63))
    return np.random.SeedSequence(seed, n_children_spawned=skipped).spawn(count)


class ExactSampler(BaseSamplerV2):
    """A Sampler whose shots come from the exact distribution under some noise.

    It stands in for any other ``SamplerV2``. No error is ever twirled. The route is chosen before
    the work, and named in ``metadata["route"]``: ``"listed"`` for a list of all outcomes,
    ``"contraction"`` for a few bits at a time, ``"syndromes"`` for the faults of a Clifford
    circuit, or ``"aer"`` for Aer on the active qubits.

    Args:
        noise: An Aer ``NoiseModel`` or error, a ``Target``, a backend or a :class:`NoiseSpec`.
        default_shots: The shots of a pub, unless it or :meth:`run` says otherwise.
        seed: With an integer, each call of :meth:`run` starts from it, and so repeats its shots.
            A NumPy ``Generator`` goes on from call to call. The circuits of one call are always
            independent.
        max_work: As for a :class:`CircuitChain`. It holds for each parameter value and each 4,096
            shots.
        max_memory: As for a :class:`CircuitChain`.
        executor: Runs the batches of shots. It does not change them.

    Raises:
        InvalidArgumentError: If an argument is not valid.

    >>> from qiskit import QuantumCircuit
    >>> from qiskit_markov_errors import ExactSampler
    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.x(0), circuit.measure_all()
    >>> result = ExactSampler({"X": 0.25}, seed=1).run([circuit], shots=10_000).result()[0]
    >>> 2300 < result.data.meas.get_counts()["0"] < 2700, result.metadata["route"]
    (True, 'listed')
    """

    def __init__(
        self,
        noise: NoiseLike,
        *,
        default_shots: int = 1024,
        seed: int | np.random.Generator | None = None,
        max_work: float | None = None,
        max_memory: float = MAX_MEMORY,
        executor: Executor | None = None,
    ) -> None:
        self._shots = Shots(noise, Options.checked(0.0, False, executor, max_memory, max_work))
        self._default_shots = whole_number(default_shots, "default_shots", 1)
        self._seed = checked_seed(seed)

    @property
    def default_shots(self) -> int:
        """The shots of a pub that does not say."""
        return self._default_shots

    @property
    def seed(self) -> int | np.random.Generator | None:
        """The seed that was given."""
        return self._seed

    def run(self, pubs: Iterable[SamplerPubLike], *, shots: int | None = None) -> BasePrimitiveJob:
        """Draw the shots of some pubs.

        Args:
            pubs: Circuits, or tuples of a circuit, its parameter values and its shots.
            shots: The shots of each pub that does not say.

        Returns:
            A job that has already finished. Each result has a ``BitArray`` for each register.

        Raises:
            ChainTooLargeError: If no route is within the limits. The message says what would help.
            UnsupportedCircuitError: If a circuit holds an instruction that cannot be analysed.
        """
        shots = self._default_shots if shots is None else whole_number(shots, "shots", 1)
        coerced = [SamplerPub.coerce(pub, shots) for pub in pubs]
        seeded = list(zip(coerced, seeds_of(self._seed, len(coerced))))
        results = [self._result(*each) for each in tracked(seeded, "Circuits")]
        return FinishedJob(PrimitiveResult(results, metadata={"version": 2}))

    def _result(self, pub: SamplerPub, seed: np.random.SeedSequence) -> SamplerPubResult:
        circuit, registers = pub.circuit, {}
        if not circuit.cregs:
            warn("The circuit has no classical register, so its result is empty.", UserWarning)
        rows = rows_of_values(circuit, pub.parameter_values)
        clbits, route = self._shots.draw(circuit, rows, pub.shots, seed)
        for register in circuit.cregs:
            own = clbits[..., _columns([circuit.find_bit(bit).index for bit in register])]
            packed = np.packbits(own, axis=-1, bitorder="little")[..., ::-1]
            packed = np.ascontiguousarray(packed).reshape(*pub.shape, *packed.shape[1:])
            registers[register.name] = BitArray(packed, len(register))
        metadata = {"shots": pub.shots, "circuit_metadata": circuit.metadata, "route": route}
        return SamplerPubResult(DataBin(**registers, shape=pub.shape), metadata)
