"""The mean survival over all Clifford sequences of a length, with noise that depends on the gate.

Let f(g) be the noisy state, as a vector of Pauli components, summed over the sequences whose
product is g. Then the survival is Σ_g ⟨measurement| noisy(g⁻¹) f(g)⟩. The part of f that varies
with g as the ideal gates do obeys one small matrix, whose leading eigenvalue is α. The rest shrinks
each step by about the spread of the noise, and is followed in full until it has vanished.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from .._algebra import elements
from .._algebra.elements import Element

Layer = list[tuple[Element, np.ndarray]]
_VANISHED = 1e-12


def ideal_matrices(group: list[Element]) -> np.ndarray:
    """The Pauli transfer matrix of each element."""
    images = np.array(group)[:, ::2]
    result = np.zeros((*images.shape, images.shape[1]))
    result[np.arange(len(group))[:, None], images >> 1, np.arange(images.shape[1])] = 1 - 2 * (
        images & 1
    )
    return result


@cache
def _generator_images(width: int) -> np.ndarray:
    """Where each member of the group sends X and Z on each qubit, which tells it from the rest."""
    return np.array(elements.whole_group(width))[:, 2 << np.arange(2 * width)]


@cache
def _sources(element: Element) -> np.ndarray:
    """For each member of the group, the place of the one that this element takes to it."""
    images = _generator_images(len(element).bit_length() // 2 - 1)
    digits = len(element) ** np.arange(images.shape[1])
    order = np.argsort(images @ digits)
    found = np.searchsorted(images @ digits, np.array(element)[images] @ digits, sorter=order)
    return np.argsort(order[found])


def mean_survival(
    layers: list[Layer], closing: dict[Element, np.ndarray], start: np.ndarray, lengths: np.ndarray
) -> tuple[np.ndarray, float]:
    """The survival at ascending lengths, and α.

    A step is a uniform draw from each layer in turn. ``closing[g]`` is the row that measures
    survival after the gate that follows the product g, in the order of ``whole_group``.
    """
    group, size = list(closing), len(start)
    rows, ideal = np.array(list(closing.values())), ideal_matrices(group).reshape(len(group), -1)
    step = np.eye(size**2)
    for layer in layers:
        pairs = zip(layer, ideal_matrices([element for element, _ in layer]))
        step = np.mean([np.kron(noisy, perfect) for (_, noisy), perfect in pairs], axis=0) @ step
    # Each of the two representations in the ideal gates counts with its dimension.
    dual = ideal * np.where(np.arange(size**2), size - 1, 1) / len(group)
    reading = (rows.T @ dual).reshape(size**2, size)
    full = np.zeros((len(group), size))
    full[0], done, values = start, 0, []
    reduced = (full.T @ ideal).reshape(size**2, size)
    for length in lengths.tolist():
        while done < length and np.abs(full - dual @ reduced.reshape(size, -1).T).sum() > _VANISHED:
            for layer in layers:
                moved = np.zeros_like(full)
                for element, noisy in layer:
                    moved += full.take(_sources(element), axis=0) @ noisy.T
                full = moved / len(layer)
            reduced, done = (full.T @ ideal).reshape(size**2, size), done + 1
        if done == length:
            values.append(np.vdot(rows, full))
        else:
            values.append(np.vdot(reading, np.linalg.matrix_power(step, length - done) @ reduced))
    traceless = np.arange(size**2) % size > 0
    eigenvalues = np.linalg.eigvals(step[np.ix_(traceless, traceless)])
    return np.clip(values, 0.0, 1.0), float(eigenvalues[np.abs(eigenvalues).argmax()].real)
