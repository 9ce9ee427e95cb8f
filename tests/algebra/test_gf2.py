"""Elimination over GF(2) and connected components, against brute force."""

import itertools
from functools import reduce
from operator import xor

from hypothesis import given
from hypothesis import strategies as st

from qiskit_markov_errors._algebra import gf2, graphs


@given(st.lists(st.integers(0, 63), max_size=7), st.booleans())
def test_a_span_holds_exactly_the_sums_of_its_rows(rows, lowest):
    sums = {reduce(xor, choice, 0) for choice in itertools.product(*((0, row) for row in rows))}
    span = gf2.Span(rows, lowest=lowest)
    assert {vector for vector in range(64) if vector in span} == sums
    assert 2 ** len(span.basis) == len(sums)
    for vector in sums:
        assert reduce(xor, (rows[j] for j in gf2.set_bits(span.members(vector))), 0) == vector


@given(st.lists(st.lists(st.integers(0, 7), min_size=1, max_size=3), max_size=6))
def test_components_are_those_of_a_flood_fill(links):
    labels = graphs.joined_by(8, links)
    for node in range(8):
        reached = {node}
        for _ in range(8):
            reached = reached.union(*(link for link in links if reached & set(link)))
        assert reached == {other for other in range(8) if labels[other] == labels[node]}
