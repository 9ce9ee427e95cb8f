"""Writing a product of rotations of one qubit with the fewest that are no Cliffords.

A rotation is a unit quaternion (w, v), which stands for w − i·v·σ. Entry k of the list is the part
along the axis with the code k, and entry 0 is w.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import product

from .one_qubit import AXES, X, Y, Z

Turn = tuple[int, float]
"""An axis and an angle."""
_Quaternion = list[float]
_IDENTITY = [1.0, 0.0, 0.0, 0.0]
# The two axes that follow each one in the order X, Y, Z.
_FOLLOWING = {X: (Y, Z), Y: (Z, X), Z: (X, Y)}


def _then(rotation: _Quaternion, turns: Iterable[Turn]) -> _Quaternion:
    for axis, angle in turns:
        cos, sin = math.cos(angle / 2), math.sin(angle / 2)
        second, third = _FOLLOWING[axis]
        old, rotation = rotation, [0.0] * 4
        rotation[0] = cos * old[0] - sin * old[axis]
        rotation[axis] = cos * old[axis] + sin * old[0]
        rotation[second] = cos * old[second] - sin * old[third]
        rotation[third] = cos * old[third] + sin * old[second]
    return rotation


def _image(rotation: _Quaternion, axis: int) -> dict[int, float]:
    """The vector to which the rotation takes an axis."""
    second, third = _FOLLOWING[axis]
    w, a, b, c = rotation[0], rotation[axis], rotation[second], rotation[third]
    return {axis: 1 - 2 * (b * b + c * c), second: 2 * (a * b + w * c), third: 2 * (a * c - w * b)}


def _angle_about(axis: int, start: int, vector: dict[int, float]) -> float:
    """The angle about an axis from another axis to the shadow of a vector."""
    second, third = _FOLLOWING[axis]
    if start == second:
        return math.atan2(vector[third], vector[second])
    return math.atan2(-vector[second], vector[third])


def _outer_axes(rotation: _Quaternion, usual: tuple[int, int], tolerance: float) -> tuple[int, int]:
    """A first and a last axis between which the middle turn is a Clifford, or else ``usual``."""
    images = {axis: _image(rotation, axis) for axis in AXES}
    for first, last in product(AXES, AXES):
        if all(abs(images[first][other]) <= tolerance for other in _FOLLOWING[last]):
            return first, last
    for first, last in product(AXES, AXES):
        if abs(images[first][last]) <= tolerance:
            return first, last
    return usual


def three_turns(turns: list[Turn], usual: tuple[int, int], tolerance: float) -> list[Turn]:
    """Three turns with the same product, sign included, of which as many as can be are Cliffords.

    If none can be, the first and the last are about the axes in ``usual``.
    """
    rotation = _then(_IDENTITY, turns)
    first, last = _outer_axes(rotation, usual, tolerance)
    middle = next(axis for axis in AXES if axis not in (first, last))
    # Undo the last turn and the middle one, so that the first axis comes back to itself.
    image, last_angle = _image(rotation, first), 0.0
    if any(abs(image[other]) > tolerance for other in _FOLLOWING[last]):
        last_angle = _angle_about(last, last ^ middle, image)
    rotation = _then(rotation, [(last, -last_angle)])
    middle_angle = _angle_about(middle, first, _image(rotation, first))
    rotation = _then(rotation, [(middle, -middle_angle)])
    first_angle = 2 * math.atan2(rotation[first], rotation[0])
    return [(first, first_angle), (middle, middle_angle), (last, last_angle)]
