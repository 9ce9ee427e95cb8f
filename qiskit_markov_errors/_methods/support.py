"""The outcomes of the ideal circuit, and the comparisons of noisy outcomes with them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._exceptions import EveryOutcomeWarning, InvalidArgumentError
from .answers import Answer, Interval, Overlap, bounded

# An ideal probability below this is the rounding of an impossible outcome...
IMPOSSIBLE = 1e-12
# ...unless it is a product of many bits' chances, each at least this given the bits before.
_ORDINARY_CHANCE = 1e-6
# An outcome that noise makes this many times likelier comes mostly from errors.
_MOSTLY_ERRORS = 10
_AMPLITUDE_ROUNDING = 1e-13
_WAY_OUT = "Name the right outcomes with correct=, or ask for total_variation()."
NOTHING_IS_WRONG = EveryOutcomeWarning(
    "The failure probability is 0 whatever the noise, because the ideal circuit can give every "
    f"outcome. {_WAY_OUT}"
)


class Support(NamedTuple):
    """Outcomes of the ideal circuit, as rows of bits, and their probabilities."""

    rows: np.ndarray
    probabilities: np.ndarray
    least_chances: np.ndarray
    """For each outcome, the smallest chance that one of its bits has, given those before it."""
    dropped: float = 0.0
    """The probability of the outcomes that are not listed."""

    @classmethod
    def start(cls) -> Support:
        """The support of no bits."""
        return cls(np.zeros((1, 0), dtype=np.uint8), np.ones(1), np.ones(1))

    @classmethod
    def of(cls, chances: np.ndarray, mask: int = 0, wanted: int = 0) -> Support:
        """The outcomes that have some bits as wanted, from the chances of all in a state vector."""
        whole = cls.start().extended(chances[None])
        outcomes = np.flatnonzero(chances)
        is_real = whole.is_possible | (whole.probabilities > _AMPLITUDE_ROUNDING**2)
        return whole.only(is_real & (outcomes & mask == wanted))

    @classmethod
    def uniform(cls, rows: np.ndarray) -> Support:
        """The support of a Clifford circuit."""
        return cls(rows, np.ones(len(rows)) / len(rows), np.ones(len(rows)))

    def extended(self, table: np.ndarray) -> Support:
        """The support on further bits, from P[each row, and each value of those bits]."""
        old, new = np.nonzero(table)
        count = table.shape[1].bit_length() - 1
        least, longer = self.least_chances[old], table
        for length in reversed(range(count)):
            shorter = longer[:, : 2**length] + longer[:, 2**length :]
            chances = longer[old, new % 2 ** (length + 1)] / shorter[old, new % 2**length]
            least, longer = np.minimum(least, chances), shorter
        rows = np.hstack([self.rows[old], rows_of(new, count)])
        return Support(rows, table[old, new], least, self.dropped)

    def only(self, chosen: np.ndarray) -> Support:
        """Some of the outcomes."""
        rows, probabilities, least_chances, dropped = self
        return Support(rows[chosen], probabilities[chosen], least_chances[chosen], dropped)

    def normalised(self) -> Support:
        """The distribution among the runs that are kept, if these are all that are."""
        if not self.is_possible.any():
            raise never_kept()
        total = self.probabilities.sum() + self.dropped
        return self._replace(probabilities=self.probabilities / total, dropped=self.dropped / total)

    @property
    def is_possible(self) -> np.ndarray:
        """Whether each outcome counts as one that the ideal circuit can give."""
        return (self.probabilities >= IMPOSSIBLE) | (self.least_chances >= _ORDINARY_CHANCE)

    def failure(self, noisy: np.ndarray, unknown: float = 0.0) -> Answer[Interval[float]]:
        """The failure probability, from the noisy chance of each row, short by ``unknown``."""
        most = 1 - float(noisy[self.is_possible].sum())
        answer = bounded(most - unknown, most)
        total = self.probabilities.sum() or 1.0
        is_doubtful = noisy > _MOSTLY_ERRORS * self.probabilities / total
        # Amplitudes hold far smaller probabilities, but those are the rounding of angles.
        is_doubtful &= self.is_possible | (self.probabilities > 1e-3 * IMPOSSIBLE)
        doubt = float(noisy[is_doubtful].sum()) + (most if self.dropped else 0.0)
        if doubt <= max(most / 10, 1e-9):
            return answer
        caution = UserWarning(
            "The failure probability hangs on which rare outcomes count as right. With probability "
            f"{doubt:.2g} the noisy circuit gives one that the ideal circuit gives far less often, "
            f"but not never. Those above {IMPOSSIBLE:g} count as right. {_WAY_OUT}"
        )
        return answer._replace(caution=caution)

    def overlap(self, noisy: np.ndarray) -> Overlap:
        """How close the noisy chances of the rows are to the ideal ones."""
        (variation, _), (fidelity, _) = overlap(self.probabilities, noisy, noisy)
        # By Cauchy and Schwarz, this is the most that the outcomes that are not listed can add.
        rest = np.sqrt(self.dropped * max(1 - noisy.sum(), 0.0))
        return Overlap(
            Interval(variation, min(variation + self.dropped, 1.0)),
            Interval(fidelity, min(fidelity + float(rest * (2 * np.sqrt(fidelity) + rest)), 1.0)),
        )


def overlap(ideal: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> Overlap:
    """The overlap, from bounds on the noisy probability of each ideally possible outcome."""
    variation = [min(float(np.maximum(ideal - side, 0).sum()), 1.0) for side in (upper, lower)]
    fidelity = [min(float(np.sqrt(ideal * side).sum()) ** 2, 1.0) for side in (lower, upper)]
    return Overlap(Interval(*variation), Interval(*fidelity))


def rows_of(outcomes: np.ndarray | Sequence[int], count: int) -> np.ndarray:
    """A row of bits for each outcome, the lowest first."""
    if isinstance(outcomes, np.ndarray):
        octets = outcomes.astype("<u8").view(np.uint8).reshape(-1, 8)
    else:
        size = count // 8 + 1
        data = b"".join(outcome.to_bytes(size, "little") for outcome in outcomes)
        octets = np.frombuffer(data, dtype=np.uint8).reshape(-1, size)
    return np.unpackbits(octets, axis=1, count=count, bitorder="little")


def never_kept() -> InvalidArgumentError:
    """The error for a comparison with an ideal circuit that the selection always discards."""
    return InvalidArgumentError(
        "No run of the ideal circuit passes postselect, so there is nothing to compare with. Check "
        "its values, or ask for outcome_probabilities() or acceptance_probability()."
    )
