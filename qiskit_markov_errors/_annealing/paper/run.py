"""The paper's three moves, and the Metropolis loop that they share."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from functools import reduce

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import random_clifford

from ..._algebra import actions, elements
from ..._algebra.elements import Element, inverse, then
from ..._parallel import run_tasks, tracked
from ..._program.gate_noise import GateNoise
from ..objectives import Objective
from ..settings import Candidate, Settings
from .alphabet import Alphabet, Letter
from .scoring import ExactScorer, LocalScorer, Scorer, make_scorer

_MOST_ITERATIONS = 200_000
_EXACT_ITERATIONS = 3000
_MOST_PATH_CHOICES = 100


class _Moves:
    """Proposes two letters with the same product as two given ones, or nothing."""

    def __init__(self, alphabet: Alphabet, kind: str, rng: random.Random) -> None:
        self._alphabet, self._kind, self._rng = alphabet, kind, rng
        self._pairs: dict[Element, list[tuple[Element, Element]]] = {}
        self.choices = list(alphabet.letters)
        if alphabet.is_open and (kind == "local" or alphabet.width > 2):
            self.choices = []
        elif alphabet.is_open:
            self.choices = elements.whole_group(alphabet.width)
        if kind == "local" and alphabet.width <= 2:
            groups = [
                elements.local_group(qubit, alphabet.width) for qubit in range(alphabet.width)
            ]
            self.choices = reduce(
                lambda some, more: [then(a, b) for a in some for b in more], groups
            )

    def _random_element(self) -> Element:
        rng, width = self._rng, self._alphabet.width
        if self._kind == "local" and width > 2:
            return reduce(
                then, (rng.choice(elements.local_group(qubit, width)) for qubit in range(width))
            )
        if self.choices:
            return rng.choice(self.choices)
        gate = random_clifford(width, seed=rng.getrandbits(32))
        return elements.of_action(actions.of_clifford(gate), range(width), width)

    def __call__(self, first: Letter, second: Letter) -> tuple[Letter, Letter] | None:
        rng, spellings = self._rng, self._alphabet.spellings
        product = then(first.element, second.element)  # type: ignore[arg-type]
        if self._kind == "gate_set":
            if product not in self._pairs:
                splits = ((one, then(inverse(one), product)) for one in self.choices)
                self._pairs[product] = [split for split in splits if spellings(split[1])]
            if not self._pairs[product]:
                return None
            one, other = rng.choice(self._pairs[product])
        elif self._kind == "local" and rng.random() < 0.5:
            other = self._random_element()
            one = then(product, inverse(other))
        else:
            one = self._random_element()
            other = then(inverse(one), product)
        ones, others = spellings(one), spellings(other)
        return (rng.choice(ones), rng.choice(others)) if ones and others else None


def _temperatures(settings: Settings, scorer: Scorer, steps: int, choices: int) -> list[float]:
    """The user's schedule, or cycles of geometric cooling on the scale of one step's error."""
    sweep = steps * (choices or 1000)
    count = settings.iterations
    if count is None:
        count = min(max(100 * sweep, 20_000), _MOST_ITERATIONS)
        if isinstance(scorer, ExactScorer):
            count = _EXACT_ITERATIONS
    if settings.schedule is not None:
        return [settings.temperature(iteration) for iteration in range(1, count + 1)]
    value, cycles = abs(scorer.value), min(max(count // (3 * sweep), 1), 8) if steps < 12 else 1
    scale = (-(1 - value) * math.log1p(-value) if value < 1 else value) / (steps + 1)
    return (scale * 0.3 * 0.03 ** (np.arange(count) * cycles / max(count, 1) % 1)).tolist()


def _metropolis(
    alphabet: Alphabet, objective: Objective, settings: Settings, seed: int
) -> Candidate:
    rng, scorer = random.Random(seed), make_scorer(alphabet, objective)
    moves = _Moves(alphabet, settings.moves, rng)
    best, least, history = list(scorer.word), scorer.value, [scorer.value]
    temperatures = _temperatures(settings, scorer, len(alphabet.pairs), len(moves.choices))
    for temperature in tracked(temperatures, "Annealing"):
        step = rng.choice(alphabet.pairs)
        if letters := moves(scorer.word[step], scorer.word[step + 1]):
            rise = scorer.propose(step, *letters) - scorer.value
            if rise <= 0 or rise < temperature * rng.expovariate(1.0):
                scorer.accept()
                if scorer.value < least:
                    best, least = list(scorer.word), scorer.value
        history.append(scorer.value)
    # With the default settings, small groups are also searched exhaustively.
    by_default = settings.schedule is None and settings.iterations is None
    if by_default and isinstance(scorer, LocalScorer) and len(moves.choices) <= _MOST_PATH_CHOICES:
        word = scorer.shortest_word(moves.choices)
        if word and (value := objective.cost(alphabet.circuit(word)).value) < least:
            best, history = word, [*history, value]
    return Candidate(alphabet.circuit(best), np.array(history))


def paper_candidates(
    circuit: QuantumCircuit, objective: Objective, settings: Settings
) -> Iterator[Candidate]:
    """The best circuit that each restart saw."""
    alphabet = Alphabet(circuit, GateNoise(objective.rules), settings)
    if not alphabet.pairs or not (alphabet.is_open or alphabet.letters):
        return
    tasks = [(alphabet, objective, settings.without_executor(), seed) for seed in settings.seeds]
    if settings.executor is None:
        # The loop holds the GIL, so threads would gain nothing.
        yield from (_metropolis(*task) for task in tasks)
    else:
        yield from run_tasks(_metropolis, tasks, settings.executor, "Annealing")
