"""The global phase of a Clifford circuit that is the identity up to that phase, at any width.

Follow the stabilizers of the state and one nonzero amplitude. A stabilizer that flips only qubit q
tells the amplitude with that bit flipped, and if there is none that amplitude is zero. The X parts
are kept in reduced echelon form, so finding it takes no search.
"""

from __future__ import annotations

import cmath
from typing import NamedTuple

import numpy as np

from ..._algebra import bits
from ..._algebra.compiled import inlined, lean_kernel, popcount
from . import tables
from .tables import OneQubit

# The elements that turn I, X, Z and Y into Z.
_ONTO_Z = (0, 8, 0, 12)


class _State(NamedTuple):
    x: np.ndarray
    z: np.ndarray
    powers: np.ndarray  # Stabilizer i is i^power X^x Z^z.
    pivots: np.ndarray  # [stabilizer]: its qubit, or -1
    basis: np.ndarray  # The basis state whose amplitude is followed.


def identity_phase(gates: list[tuple[int, int, int, int]], num_qubits: int) -> float:
    """The angle of a product of gates (a, b, P, Q): C(P, Q), or for b = -1 the element P on a."""
    one = tables.one_qubit()
    product = one.product.tolist()
    phases = one.product_phase.tolist()
    inverse = one.inverse.tolist()
    pending, stream, angle = [0] * num_qubits, [], 0.0
    for a, b, p, q in gates:
        if b < 0:
            angle += phases[p][pending[a]]
            pending[a] = product[p][pending[a]]
            continue
        for wire, turn in ((a, _ONTO_Z[p]), (b, _ONTO_Z[q])):
            angle += phases[turn][pending[wire]] - phases[inverse[turn]][turn]
            stream.append((wire, -1, product[turn][pending[wire]]))
            pending[wire] = inverse[turn]
        stream.append((a, b, 0))
    stream += [(wire, -1, element) for wire, element in enumerate(pending)]
    z = bits.from_ints([1 << qubit for qubit in range(num_qubits)], num_qubits).view(np.int64)
    state = _State(0 * z, z, np.zeros(num_qubits, int), np.full(num_qubits, -1), 0 * z[0])
    amplitude = _follow(state, one, np.array(stream))
    assert not state.basis.any()
    # The phase is an eighth root of unity, so the rounding of the sum can be taken out.
    return round((angle + cmath.phase(amplitude)) / (np.pi / 4)) % 8 * np.pi / 4


@inlined
def _bit(row: np.ndarray, qubit: int) -> int:
    return row[qubit >> 6] >> (qubit & 63) & 1


@inlined
def _make_pivot(state: _State, row: int, qubit: int) -> None:
    state.pivots[row] = qubit
    for other in range(len(state.x)):
        if other != row and _bit(state.x[other], qubit):
            state.powers[other] += state.powers[row]
            for w in range(state.x.shape[1]):
                state.powers[other] += 2 * popcount(state.z[other, w] & state.x[row, w])
                state.x[other, w] ^= state.x[row, w]
                state.z[other, w] ^= state.z[row, w]
            state.powers[other] &= 3


@lean_kernel
def _follow(state: _State, one: OneQubit, stream: np.ndarray) -> complex:
    amplitude, count = 1.0 + 0.0j, len(state.x)
    for gate in range(len(stream)):
        a, b, element = stream[gate, 0], stream[gate, 1], stream[gate, 2]
        word, place = a >> 6, a & 63
        if b >= 0:
            amplitude *= 1 - 2 * (_bit(state.basis, a) & _bit(state.basis, b))
            for row in range(count):
                on_a, on_b = _bit(state.x[row], a), _bit(state.x[row], b)
                state.z[row, word] ^= on_b << place
                state.z[row, b >> 6] ^= on_a << (b & 63)
                state.powers[row] += 2 * (on_a & on_b)
            continue
        if element == 0:
            continue
        old, flipped, bit = -1, 0.0j, _bit(state.basis, a)
        for row in range(count):
            old = row if state.pivots[row] == a else old
        if old >= 0:
            weight, power = 0, state.powers[old]
            for w in range(len(state.basis)):
                weight += popcount(state.x[old, w])
                power += 2 * popcount(state.z[old, w] & state.basis[w])
            flipped = (
                amplitude * (weight == 1) * (1 - (power & 2)) * (1.0j if power & 1 else 1.0 + 0.0j)
            )
            state.pivots[old] = -1
        same = (
            one.unitaries[element, bit, bit] * amplitude
            + one.unitaries[element, bit, 1 - bit] * flipped
        )
        if abs(same) < 0.1:
            same = (
                one.unitaries[element, 1 - bit, bit] * amplitude
                + one.unitaries[element, 1 - bit, 1 - bit] * flipped
            )
            state.basis[word] ^= 1 << place
        amplitude, new = same * (1 / abs(same)), -1
        for row in range(count):
            code = _bit(state.x[row], a) + 2 * _bit(state.z[row], a)
            image = one.image[element, code]
            state.powers[row] += 2 * one.negative[element, code] + (image == 3) + 3 * (code == 3)
            state.x[row, word] ^= ((code ^ image) & 1) << place
            state.z[row, word] ^= ((code ^ image) >> 1) << place
            if state.pivots[row] < 0 and image & 1 and (new < 0 or new == old):
                new = row
        if new >= 0:
            _make_pivot(state, new, a)
        for qubit in range(count if old >= 0 and old != new else 0):
            if _bit(state.x[old], qubit):
                _make_pivot(state, old, qubit)
                break
    return amplitude
