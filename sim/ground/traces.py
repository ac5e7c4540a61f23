"""Integrals of the maps' traits along paths. `maps` is (latitude, longitude, map), in degrees."""

import numpy as np

from ...planets.common import FloatArray, kernel

_STEP_RAD = np.radians(0.75)
# Near the antipode every direction leads to the receiver, and first-order theory has no limit.
_LEAST_SINE = 0.3


@kernel
def _add_traits(
    maps: FloatArray, nodes_km: FloatArray, x: float, y: float, z: float, traits: FloatArray
) -> None:
    row = min(max(np.degrees(np.arctan2(z, np.hypot(x, y))) + 89.5, 0.0), 178.999)
    column = np.degrees(np.arctan2(y, x)) + 539.5
    i, j = int(row), int(column)
    north, east, thick_km = row - i, column - j, 0.0
    for di in range(2):
        for dj in range(2):
            share = (north if di else 1 - north) * (east if dj else 1 - east)
            cell = (j + dj) % 360
            thick_km += share * maps[i + di, cell, 0]
            traits[-2] += share * maps[i + di, cell, 1]
            traits[-1] += share * maps[i + di, cell, 2]
    k = 0
    while k < nodes_km.size - 2 and thick_km > nodes_km[k + 1]:
        k += 1
    upper = (thick_km - nodes_km[k]) / (nodes_km[k + 1] - nodes_km[k])
    traits[k] += 1 - upper
    traits[k + 1] += upper


@kernel
def traits_beside(
    maps: FloatArray, nodes_km: FloatArray, frame: FloatArray, length: float, offset: float
) -> FloatArray:
    """At even steps along an arc, `offset` radians to its right. Shaped (step, trait).

    The rows of `frame` are the arc's start, its direction there, and the direction to its right.
    """
    count = int(length / _STEP_RAD) + 2
    traits, level, aside = np.zeros((count, nodes_km.size + 2)), np.cos(offset), np.sin(offset)
    for n in range(count):
        angle = length * (n + 0.5) / count
        back, ahead = level * np.cos(angle), level * np.sin(angle)
        x = back * frame[0, 0] + ahead * frame[1, 0] + aside * frame[2, 0]
        y = back * frame[0, 1] + ahead * frame[1, 1] + aside * frame[2, 1]
        z = back * frame[0, 2] + ahead * frame[1, 2] + aside * frame[2, 2]
        _add_traits(maps, nodes_km, x, y, z, traits[n])
    return traits


def bending(
    left: FloatArray, middle: FloatArray, right: FloatArray, length: float, offset: float
) -> tuple[FloatArray, FloatArray]:
    """What multiplies a relative change of slowness, to give the angle by which a wave arrives
    turned to its right, and the log of its focusing (Woodhouse and Wong 1986).

    The three lines are `offset` apart, and their differences stand for the derivatives.
    """
    step = length / len(middle)
    angle, sine = step * (np.arange(len(middle)) + 0.5), np.sin(length)
    lever = step * np.sin(angle) / np.copysign(max(abs(sine), _LEAST_SINE * (length > 1)), sine)
    turn = lever @ (right - left) / (2 * offset)
    focus = -0.5 * (lever * np.sin(length - angle)) @ (right + left - 2 * middle) / offset**2
    return turn, focus


@kernel
def detour(
    maps: FloatArray, nodes_km: FloatArray, frame: FloatArray, length: float, corner: FloatArray
) -> tuple[FloatArray, float, float, float]:
    """A path with one corner, which is so many radians along the arc and to its right.

    Returns its mean traits, its length, and how far to the right it leaves and arrives.
    """
    # Loops, since sums of whole arrays would take seconds to compile.
    via, leg, turns = np.empty(3), np.zeros((3, 3)), np.zeros(2)
    for i in range(3):
        level = np.cos(corner[0]) * frame[0, i] + np.sin(corner[0]) * frame[1, i]
        via[i] = np.cos(corner[1]) * level + np.sin(corner[1]) * frame[2, i]
    total, whole = np.zeros(nodes_km.size + 2), 0.0
    for k in range(2):
        cos = sideways = 0.0
        for i in range(3):
            leg[0, i] = np.cos(k * length) * frame[0, i] + np.sin(k * length) * frame[1, i]
            cos += leg[0, i] * via[i]
        for i in range(3):
            leg[1, i] = (via[i] - cos * leg[0, i]) / np.sqrt(max(1 - cos * cos, 1e-30))
            sideways += leg[1, i] * frame[2, i]
        own = np.arccos(min(cos, 1.0))
        traits = traits_beside(maps, nodes_km, leg, own, 0.0)
        for step in range(len(traits)):
            for j in range(total.size):
                total[j] += traits[step, j] * own / len(traits)
        whole += own
        turns[k] = np.arcsin(min(max(sideways, -1.0), 1.0))
    return total / max(whole, 1e-12), whole, turns[0], -turns[1]
