"""Choosing the engine for questions about the distance D."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._methods.answers import GaveUpError, Partial, Passage
from .._methods.distances import Distance, exceeds
from .._methods.pauli_orbit import method as pauli_orbit
from .._methods.single_errors import sites as single_errors
from .._methods.states import enumeration
from .._methods.states.enumeration import Enumeration
from .analysis import Analysis
from .results import Interval

_Summary = TypeVar("_Summary")
# Before twirling the frames of a transpiled circuit, an exact answer gets a short try.
_TRIAL_QUBITS = 6
_TRIAL_STATES = 2**14


class DistanceRoutes:
    """Answers to within ``width`` if that can be had.

    Otherwise a ``strict`` call stops early with some wider answer, and any other call returns the
    narrowest that it can find. With ``analysis.quick``, twirled frames answer first passage too.
    """

    def __init__(self, analysis: Analysis, distance: Distance, width: float) -> None:
        self._analysis = analysis
        self._distance = distance
        self._width = width
        self._listed: tuple[int, list[Partial]] = (-1, [])
        self._passages: dict[tuple[float, bool], Passage] = {}

    @cached_property
    def _orbit(self) -> pauli_orbit.PauliOrbit:
        return pauli_orbit.PauliOrbit(self._analysis.program, self._distance)

    def _enumeration(self, strict: bool, known: float = 1.0, **limits: Any) -> Enumeration:
        analysis = self._analysis
        program = analysis.simplest_program if self._distance.is_builtin else analysis.program
        if not enumeration.fits(program):
            raise GaveUpError
        return Enumeration(program, self._width if strict else known, **limits)

    def _score_bounds(
        self, times: np.ndarray, score: Callable[[np.ndarray], Any], largest: float, **how: bool
    ) -> Interval:
        """Bounds on the mean of a score of D that lies between 0 and ``largest``."""
        found = self.summaries(times, lambda p: float(p.probabilities @ score(p.values)), **how)
        lower = np.array([known for known, _ in found])
        upper = np.array([known + (unknown and unknown * largest) for known, unknown in found])
        return Interval(np.minimum(lower, largest), np.minimum(upper, largest))

    def mean_bounds(self, times: np.ndarray, strict: bool) -> Interval:
        """Bounds on E[D] at each time."""
        largest = self._distance.largest
        return self._score_bounds(times, np.asarray, largest, strict=strict, is_mean=True)

    def error_bounds(self, times: np.ndarray, strict: bool, delta: float) -> Interval:
        """Bounds on P[D > δ] at each time."""
        if not exceeds(self._distance.largest, delta):
            return Interval(*np.zeros((2, len(times))))
        return self._score_bounds(times, lambda values: exceeds(values, delta), 1.0, strict=strict)

    def passage_bounds(
        self, times: np.ndarray, strict: bool, delta: float, at: bool = False
    ) -> Interval:
        """Bounds on first passing δ ``at`` each time, or else by it."""
        return self._passage(delta, int(times.max(initial=0)), strict).bounds(times, at)

    def summaries(
        self,
        times: np.ndarray,
        summarise: Callable[[Partial], _Summary],
        strict: bool,
        is_mean: bool = False,
    ) -> list[tuple[_Summary, float]]:
        """A summary of the distribution of D at each time, and the probability that it omits."""
        analysis, distance = self._analysis, self._distance

        def summarised(partials: Iterable[Partial]) -> list[tuple[_Summary, float]]:
            found = []
            for partial in partials:
                found.append((summarise(partial), partial.unknown))
                if strict and partial.unknown > self._width:
                    return found + found[-1:] * (len(times) - len(found))
            return found

        def gap(found: list[tuple[_Summary, float]]) -> float:
            return max((unknown for _, unknown in found), default=0.0)

        best = summarised(Partial(np.zeros(0), np.zeros(0), 1.0) for _ in times)
        if distance.is_builtin:
            # The mean infidelity is linear in the state, so only the channels matter to it.
            linear = is_mean and distance.given == "infidelity" and analysis.has_pauli_channels
            if analysis.is_pauli_clifford or linear:
                return summarised(analysis.syndromes.partials(times, distance.largest, self._width))
            if pauli_orbit.fits(analysis.program):
                return summarised(self._orbit.partials(times))
            if analysis.may_twirl_frames:
                return self._through_frames(times, summarised)
            if analysis.starts_clean and analysis.program.num_qubits > 8:
                best = summarised(self._single_errors(times))
                if not gap(best):
                    return best
        with suppress(GaveUpError):
            best = min(summarised(self._enumerated(times, strict, gap(best))), best, key=gap)
        if gap(best) > self._width and distance.is_builtin and analysis.starts_clean:
            best = min(best, summarised(self._single_errors(times)), key=gap)
        return best

    def _enumerated(self, times: np.ndarray, strict: bool, known: float) -> Iterable[Partial]:
        """Several questions about one time share the work of listing its states."""
        partials = enumeration.partials(self._enumeration(strict, known), times, self._distance)
        if len(times) != 1:
            return partials
        if self._listed[0] != times[0]:
            self._listed = (int(times[0]), list(partials))
        return self._listed[1]

    def _single_errors(self, times: np.ndarray) -> Iterator[Partial]:
        return single_errors.partials(self._analysis.sites, times, self._distance)

    def _through_frames(self, times: np.ndarray, summarised: Callable[..., Any]) -> Any:
        analysis = self._analysis
        if not analysis.twirls_frames and analysis.program.num_qubits <= _TRIAL_QUBITS:
            with suppress(GaveUpError):
                chain = self._enumeration(True, most_states=_TRIAL_STATES)
                return summarised(enumeration.partials(chain, times, self._distance))
        syndromes = analysis.twirled_syndromes()
        return summarised(syndromes.partials(times, self._distance.largest, self._width))

    def _passage(self, delta: float, last: int, strict: bool) -> Passage:
        """When D first exceeds δ, for at least the times up to ``last``."""
        known = self._passages.get((delta, strict))
        if known is None or len(known.hits) <= last:
            known = self._passages[delta, strict] = self._find_passage(delta, last, strict)
        return known

    def _find_passage(self, delta: float, last: int, strict: bool) -> Passage:
        analysis, distance = self._analysis, self._distance
        best = Passage(np.zeros(last + 1), np.ones(last + 1))
        if distance.is_builtin:
            if not exceeds(distance.largest, delta):
                return Passage(*np.zeros((2, analysis.program.num_steps + 1)))
            if analysis.is_pauli_clifford or (analysis.quick and analysis.twirls_frames):
                return analysis.syndromes.passage(self._width)
            if analysis.starts_clean:
                best = single_errors.passage(analysis.sites, last, distance, delta)
                if not best.unknown[last]:
                    return best
            if pauli_orbit.fits(analysis.program):
                return self._orbit.passage(last, delta)
        has_twirl = analysis.may_twirl_frames and distance.is_builtin
        is_open = best.unknown[last] > self._width and not has_twirl
        if is_open or analysis.program.num_qubits <= _TRIAL_QUBITS:
            limits = {"most_states": _TRIAL_STATES} if has_twirl else {}
            with suppress(GaveUpError):
                chain = self._enumeration(strict or bool(limits), best.unknown[last], **limits)
                found = enumeration.passage(chain, last, distance, delta)
                best = min(found, best, key=lambda passage: passage.unknown[last])
        if best.unknown[last] > self._width and has_twirl:
            return analysis.twirled_syndromes().passage(self._width)
        return best
