"""The global phase of a Clifford circuit that is the identity up to that phase, at any width.

Follow the stabilizers of the state and one nonzero amplitude. A stabilizer that flips only qubit q
tells the amplitude with that bit flipped, and if there is none that amplitude is zero. The X parts
are kept in reduced echelon form, so finding it takes no search. The stabilizers are updated as in
Aaronson and Gottesman, "Improved Simulation of Stabilizer Circuits".
"""

from __future__ import annotations

import cmath
from typing import NamedTuple

import numpy as np

from ...._algebra import bits
from ...._algebra.compiled import inlined, lean_kernel, popcount
from ..one_qubit import AXES, OneQubit, Y, Z, one_qubit
from ..primitives import CliffordPrimitive, Local

# A CZ on two wires or, if there is no partner, a Clifford on one.
_GATE = np.dtype([("wire", np.int64), ("partner", np.int64), ("clifford", np.int64)])
_NONE = -1


class _Stabilizers(NamedTuple):
    x: np.ndarray
    z: np.ndarray
    powers: np.ndarray  # Stabilizer i is i^power X^x Z^z.
    pivots: np.ndarray  # [stabilizer]: its qubit, or _NONE
    basis: np.ndarray  # The basis state whose amplitude is followed.


def identity_phase(parts: list[CliffordPrimitive], num_wires: int) -> float:
    """The angle φ of some Cliffords whose product is exp(iφ)."""
    gates, angle = _with_cz(parts, num_wires)
    z = bits.from_ints([1 << wire for wire in range(num_wires)], num_wires).view(np.int64)
    state = _Stabilizers(0 * z, z, np.zeros(num_wires, int), np.full(num_wires, _NONE), 0 * z[0])
    amplitude = _follow(state, one_qubit(), gates)
    assert not state.basis.any()
    # The phase is an eighth root of unity, so the rounding of the sum can be taken out.
    return round((angle + cmath.phase(amplitude)) / (np.pi / 4)) % 8 * np.pi / 4


def _with_cz(parts: list[CliffordPrimitive], num_wires: int) -> tuple[np.ndarray, float]:
    """The same as CZ gates with one Clifford between them, and the phase that this leaves."""
    one = one_qubit()
    product, phases = one.product.tolist(), one.product_phase.tolist()
    inverse = one.inverse.tolist()
    onto_z = {a: int(np.argmax((one.image[:, a] == Z) & (one.negative[:, a] == 0))) for a in AXES}
    pending, gates, angle = [0] * num_wires, [], 0.0
    for part in parts:
        if isinstance(part, Local):
            angle += phases[part.clifford][pending[part.wire]]
            pending[part.wire] = product[part.clifford][pending[part.wire]]
            continue
        for wire, axis in ((part.first, part.first_axis), (part.second, part.second_axis)):
            turn = onto_z[axis]
            angle += phases[turn][pending[wire]] - phases[inverse[turn]][turn]
            gates.append((wire, _NONE, product[turn][pending[wire]]))
            pending[wire] = inverse[turn]
        gates.append((part.first, part.second, 0))
    gates += [(wire, _NONE, clifford) for wire, clifford in enumerate(pending)]
    return np.array(gates, dtype=_GATE), angle


@inlined
def _bit(row: np.ndarray, qubit: int) -> int:
    return row[qubit >> 6] >> (qubit & 63) & 1


@inlined
def _add_bit(row: np.ndarray, qubit: int, bit: int) -> None:
    row[qubit >> 6] ^= bit << (qubit & 63)


@inlined
def _make_pivot(state: _Stabilizers, row: int, qubit: int) -> None:
    """Leave one stabilizer as the only one that flips a qubit."""
    state.pivots[row] = qubit
    for other in range(len(state.x)):
        if other != row and _bit(state.x[other], qubit):
            state.powers[other] += state.powers[row]
            for word in range(state.x.shape[1]):
                state.powers[other] += 2 * popcount(state.z[other, word] & state.x[row, word])
                state.x[other, word] ^= state.x[row, word]
                state.z[other, word] ^= state.z[row, word]
            state.powers[other] &= 3


@inlined
def _ratio_when_flipped(state: _Stabilizers, row: int) -> complex:
    """The amplitude with the pivot of a stabilizer flipped, as a multiple of the followed one."""
    weight, power = 0, state.powers[row]
    for word in range(len(state.basis)):
        weight += popcount(state.x[row, word])
        power += 2 * popcount(state.z[row, word] & state.basis[word])
    if weight > 1:
        return 0j
    return (1 - (power & 2)) * complex(1 - (power & 1), power & 1)


@inlined
def _apply_clifford(state: _Stabilizers, one: OneQubit, qubit: int, clifford: int) -> complex:
    """Apply a one-qubit Clifford, and return the factor by which the amplitude's phase changes."""
    old, flipped, bit = _NONE, 0j, _bit(state.basis, qubit)
    for row in range(len(state.x)):
        if state.pivots[row] == qubit:
            old, flipped = row, _ratio_when_flipped(state, row)
            state.pivots[row] = _NONE
    matrix = one.unitaries[clifford]
    factor = matrix[bit, bit] + matrix[bit, 1 - bit] * flipped
    if abs(factor) < 0.1:
        factor = matrix[1 - bit, bit] + matrix[1 - bit, 1 - bit] * flipped
        _add_bit(state.basis, qubit, 1)
    new = _NONE
    for row in range(len(state.x)):
        axis = _bit(state.x[row], qubit) + 2 * _bit(state.z[row], qubit)
        image = one.image[clifford, axis]
        state.powers[row] += 2 * one.negative[clifford, axis] + (image == Y) + 3 * (axis == Y)
        _add_bit(state.x[row], qubit, (axis ^ image) & 1)
        _add_bit(state.z[row], qubit, (axis ^ image) >> 1)
        if state.pivots[row] == _NONE and image & 1 and new in (_NONE, old):
            new = row
    if new != _NONE:
        _make_pivot(state, new, qubit)
    if old != _NONE and old != new:
        for other in range(len(state.x)):
            if _bit(state.x[old], other):
                _make_pivot(state, old, other)
                break
    return factor * (1 / abs(factor))


@lean_kernel
def _follow(state: _Stabilizers, one: OneQubit, gates: np.ndarray) -> complex:
    amplitude = 1 + 0j
    for place in range(len(gates)):
        gate = gates[place]
        if gate.partner != _NONE:
            amplitude *= 1 - 2 * (_bit(state.basis, gate.wire) & _bit(state.basis, gate.partner))
            for row in range(len(state.x)):
                first, second = _bit(state.x[row], gate.wire), _bit(state.x[row], gate.partner)
                _add_bit(state.z[row], gate.wire, second)
                _add_bit(state.z[row], gate.partner, first)
                state.powers[row] += 2 * (first & second)
        elif gate.clifford:
            amplitude *= _apply_clifford(state, one, gate.wire, gate.clifford)
    return amplitude
