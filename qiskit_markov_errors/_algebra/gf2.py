"""Elimination over GF(2), on Python integers. ``bits.coordinates`` does it for packed arrays."""

from __future__ import annotations

from collections.abc import Iterable, Iterator


class Span:
    """The span of the rows added so far. A set of rows is a mask: bit i is the i-th added."""

    def __init__(self, rows: Iterable[int] = (), lowest: bool = False) -> None:
        """The pivot of a row is its highest bit, or else its ``lowest``."""
        self._pivot = _lowest_place if lowest else int.bit_length
        # By pivot: a reduced row, and the added rows that it is the sum of.
        self._pivots: dict[int, tuple[int, int]] = {}
        self._count = 0
        for row in rows:
            self.add(row)

    def _reduced(self, row: int) -> tuple[int, int]:
        members = 0
        while pivot := self._pivots.get(self._pivot(row)):
            row, members = row ^ pivot[0], members ^ pivot[1]
        return row, members

    def __contains__(self, row: int) -> bool:
        return not self._reduced(row)[0]

    def members(self, row: int) -> int:
        """The added rows that sum to a row of the span."""
        return self._reduced(row)[1]

    def add(self, row: int) -> int:
        """Add a row. Returns the rows, with this one, that sum to zero; or 0 if there are none."""
        rest, members = self._reduced(row)
        members |= 1 << self._count
        self._count += 1
        if not rest:
            return members
        self._pivots[self._pivot(rest)] = (rest, members)
        return 0

    @property
    def basis(self) -> list[int]:
        """Rows with distinct pivots, in the order of those that they came from."""
        return [row for row, _ in self._pivots.values()]


def _lowest_place(row: int) -> int:
    return (row & -row).bit_length()


def set_bits(mask: int) -> Iterator[int]:
    """The places of the ones, lowest first."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def parity(mask: int) -> int:
    """1 if the number of ones is odd."""
    return mask.bit_count() & 1
