"""The cost tables, from the errors of a palette."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .costs import ACROSS_Z, ALONG_Z, EITHER, FORBIDDEN, Costs, GateCosts, edges_of, pauli_groups
from .one_qubit import Z, one_qubit
from .palette import TURNERS, Fault, Native, Palette

# Of two equally good circuits the one with fewer gates wins; these are shares of a typical error.
_ONE_QUBIT_TIE = 1e-5
_TWO_QUBIT_TIE = 1e-3
# An untrusted gate is priced so high that the search removes it but never adds it.
_UNTRUSTED = 200.0
# [role, next role, same Pauli]: how many gates that turn Z lie between two nodes, on average.
_LINK_SHARES = np.array(
    [
        [[1, 0], [0.2, 1], [0.5, 0.2]],
        [[0.2, 1], [0.5, 0], [0.4, 0.2]],
        [[0.5, 0.2], [0.4, 0.2], [0.3, 0.1]],
    ]
)
# Qubits wait only from their first gate on, and not while they are in a gate.
_WAITING_SHARE = 0.25


class Ending(NamedTuple):
    """How a wire ends, where the ends are loose."""

    readout_error: float | None
    """``None`` if its qubit cannot be measured."""
    is_measured: bool


class Prices(NamedTuple):
    """The tables, with the gates that they stand for."""

    costs: Costs
    gates: GateCosts
    options: list[Native]
    last_gates: np.ndarray
    """[wire, harmless Pauli, element]: the place in ``singles`` of its sequence's last gate."""
    turners: np.ndarray
    """The name of the gate for each entry of ``gates.rotation``."""


def _weight(chance: np.ndarray | float) -> np.ndarray:
    return -np.log1p(-np.minimum(chance, 0.99))


def one_qubit_cost(fault: Fault, typical: float) -> float:
    """The cost of a one-qubit gate, if every error does harm."""
    return float(_weight(fault.chances.sum())) + _surcharge(fault, typical)


def _surcharge(fault: Fault, typical: float) -> float:
    if fault.trusted:
        return _ONE_QUBIT_TIE * typical
    return typical


def price(
    palette: Palette,
    state_aware: bool = False,
    endings: Sequence[Ending] | None = None,
    waiting: float = 0.0,
) -> Prices:
    """Price every gate by its fault weight or, if ``state_aware``, by the harm of its errors.

    ``endings`` loosens the ends. ``waiting`` is what it costs if all wires wait for one entangler.
    """
    count = len(palette.singles)
    options = [native for natives in palette.pairs.values() for native in natives]
    typical = _typical_weight(palette, options)
    segment, last_gates = np.empty((count, 5, 24)), np.empty((count, 5, 24), dtype=np.int64)
    for wire, natives in enumerate(palette.singles):
        segment[wire], last_gates[wire] = _sequences(natives, typical)
    rotation, turners = _rotation_tables(palette, typical)
    starts = np.cumsum([0, *map(len, palette.pairs.values())])
    gates = GateCosts(starts, *_option_tables(options, typical, state_aware), segment, rotation)
    available = segment[:, 0] < FORBIDDEN
    entangler, roles = _edge_tables(list(palette.pairs), gates, available)
    turning = segment[:, 0, one_qubit().image[:, Z] != Z].min(axis=1, initial=FORBIDDEN)
    cheapest_axes = rotation[:, 1].min(axis=2).argmin(axis=1)
    readout, measured = _ending_tables(endings or [Ending(0.0, False)] * count)
    is_restricted = not available.all()
    costs = Costs(
        edges=edges_of(list(palette.pairs), count),
        plain=entangler[..., 0].min(axis=(1, 2)),
        entangler=entangler,
        roles=roles,
        rotation=_reachable_rotations(rotation, available),
        rotation_roles=np.where(cheapest_axes == Z, ALONG_Z, ACROSS_Z),
        link=np.where(turning < FORBIDDEN, turning, 0.0)[:, None, None, None] * _LINK_SHARES,
        available=available,
        readout=readout,
        measured=measured,
        typical=typical,
        layer=_WAITING_SHARE * float(waiting),
        is_restricted=is_restricted,
        state_aware=state_aware,
        loose=endings is not None and not is_restricted,
    )
    return Prices(costs, gates, options, last_gates, turners)


def _ending_tables(endings: Sequence[Ending]) -> tuple[np.ndarray, np.ndarray]:
    readout = np.full(len(endings), FORBIDDEN)
    for wire, ending in enumerate(endings):
        if ending.readout_error is not None:
            readout[wire] = _weight(ending.readout_error)
    return readout, np.array([float(ending.is_measured) for ending in endings])


def _typical_weight(palette: Palette, options: list[Native]) -> float:
    """The median over the input's entanglers, or else over whatever gates have an error."""
    used = [n for n in options if palette.input_counts[n.operation.name, tuple(sorted(n.wires))]]
    natives = [native for native in used or options if native.fault.trusted]
    natives = natives or [native for singles in palette.singles for native in singles]
    weights = [float(_weight(native.fault.chances.sum())) for native in natives]
    return float(np.median([weight for weight in weights if weight > 0] or [1e-3]))


def _rotation_tables(palette: Palette, typical: float) -> tuple[np.ndarray, np.ndarray]:
    """The ``rotation`` of ``GateCosts``, and the ``turners`` of ``Prices``."""
    costs = np.full((len(palette.turners), 2, 4, 2), FORBIDDEN)
    names = np.full(costs.shape, "", dtype=object)
    for wire, turners in enumerate(palette.turners):
        for name, fault in turners.items():
            turner, offer = TURNERS[name], np.full((2, 4, 2), FORBIDDEN)
            if turner.only_sign:
                offer[1, turner.axis, int(turner.only_sign < 0)] = one_qubit_cost(fault, typical)
            else:
                offer[:, turner.axis] = one_qubit_cost(fault, typical)
            better = offer < costs[wire]
            costs[wire, better], names[wire, better] = offer[better], name
    return costs, names


def _reachable_rotations(rotation: np.ndarray, available: np.ndarray) -> np.ndarray:
    """The ``rotation`` of ``Costs``: the cheapest gate that some available element leads to."""
    by_element = rotation.min(axis=3)[:, :, one_qubit().image]
    return np.ascontiguousarray(
        np.where(available[:, None, :, None], by_element, FORBIDDEN).min(axis=2)
    )


def _option_tables(
    options: list[Native], typical: float, state_aware: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The ``axes``, ``after``, ``tariffs`` and ``entangler`` of ``GateCosts``."""
    axes, after = np.zeros((2, len(options), 2), dtype=np.int64)
    # An untrusted gate keeps a table of ones, which no error has.
    errors = np.ones((len(options), 4, 4))
    for number, (_, wires, pieces, fault) in enumerate(options):
        sides = np.argsort(wires)
        axes[number] = np.array(pieces.entanglers[0])[sides]
        after[number] = np.array(pieces.after)[sides]
        if fault.trusted:
            errors[number] = fault.chances.reshape(4, 4).T.transpose(sides)
    errors, tariffs = np.unique(errors, axis=0, return_inverse=True)
    # In frames of the classes (a, b), the Paulis (i, j) are the device's (turn[a, i], turn[b, j]).
    turn = one_qubit().image[::4]
    seen = errors[:, turn[:, None, None, :], turn[None, :, :, None]].reshape(len(errors), 6, 6, 16)
    harmful = ~pauli_groups().members
    if not state_aware:
        harmful = harmful[:1]
    cost = _weight(seen @ harmful.T) + _TWO_QUBIT_TIE * typical
    cost[(errors == 1).all(axis=(1, 2))] = _UNTRUSTED * typical
    return axes, after, tariffs.ravel(), np.ascontiguousarray(cost)


def _edge_tables(
    pairs: list[tuple[int, ...]], gates: GateCosts, available: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The ``entangler`` and ``roles`` of ``Costs``: the best that each edge's options can do."""
    one = one_qubit()
    entangler = np.full((len(pairs), 4, 4, gates.entangler.shape[-1]), FORBIDDEN)
    roles = np.zeros((len(pairs), 2), dtype=np.int64)
    first_like: dict[bytes, int] = {}
    for edge, pair in enumerate(pairs):
        own = slice(gates.starts[edge], gates.starts[edge + 1])
        axes, after, tariffs = gates.axes[own], gates.after[own], gates.tariffs[own]
        traits = (axes, after, tariffs, available[list(pair)])
        like = first_like.setdefault(b"".join(trait.tobytes() for trait in traits), edge)
        if like != edge:
            entangler[edge], roles[edge] = entangler[like], roles[like]
            continue
        frames = [4 * np.flatnonzero(available[wire].reshape(6, 4).any(axis=1)) for wire in pair]
        for option, tariff in enumerate(tariffs):
            served = [one.image[one.inverse[frames[side]], axes[option, side]] for side in (0, 1)]
            exits = [one.product[after[option, side], frames[side]] // 4 for side in (0, 1)]
            prices = gates.entangler[tariff][np.ix_(*exits)]
            np.minimum.at(entangler[edge], np.ix_(*served), prices)
        least = gates.entangler[tariffs, 0, 0, 0]
        is_across = axes[least <= 1.1 * least.min()] != Z
        roles[edge] = EITHER
        roles[edge, is_across.all(axis=0)] = ACROSS_Z
        roles[edge, ~is_across.any(axis=0)] = ALONG_Z
    return entangler, roles


def _sequences(natives: list[Native], typical: float) -> tuple[np.ndarray, np.ndarray]:
    """The cheapest way to each element, by Bellman–Ford, for each Pauli that starts harmless."""
    one = one_qubit()
    least, last = np.full((5, 24), FORBIDDEN), np.full((5, 24), -1)
    least[:, 0] = 0
    if not natives:
        return least, last
    chances = np.array([native.fault.chances for native in natives])
    total = chances.sum(axis=1)[:, None, None]
    harmless = np.concatenate([chances[:, one.image.T], total + np.zeros(24)], axis=1)
    surcharges = np.array([_surcharge(native.fault, typical) for native in natives])
    steps = _weight(np.maximum(total - harmless, 0)) + surcharges[:, None, None]
    origins = one.product[one.inverse[[native.pieces.after[0] for native in natives]]]
    while True:
        reached = least[:, origins].transpose(1, 0, 2) + steps
        better = reached.min(axis=0) < least * (1 - 1e-12)
        if not better.any():
            return least, last
        least[better], last[better] = reached.min(axis=0)[better], reached.argmin(axis=0)[better]
