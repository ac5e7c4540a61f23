"""The arcs along which waves reach a receiver, which may be moving."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...planets.common import FloatArray
from ...planets.geometry import distance_azimuth


class Arc(NamedTuple):
    """One way round the planet. Orbit 1 is the minor arc and orbit 2 the major arc.

    Attributes
    ----------
    length_rad
        Length when the wave arrives, at about `time_s` after the origin.
    rate_rad_s
        How fast the receiver's motion lengthens it.
    azimuth_deg
        Direction in which the wave leaves the source.
    speed_up
        Mean relative excess of wave speed along it, in the shallow and the deep field.
    """

    orbit: int
    length_rad: float
    azimuth_deg: float
    rate_rad_s: float = 0.0
    time_s: float = 0.0
    speed_up: tuple[float, float] = (0.0, 0.0)


def fixed_arc(orbit: int, distance_deg: float, azimuth_deg: float) -> Arc:
    """The arc to a receiver at rest."""
    if orbit % 2:
        return Arc(orbit, np.radians(180 * (orbit - 1) + distance_deg), azimuth_deg)
    return Arc(orbit, np.radians(180 * orbit - distance_deg), azimuth_deg + 180)


def moving_arc(
    orbit: int,
    epicentre_deg: tuple[float, float],
    position_deg: Callable[[FloatArray], tuple[FloatArray, FloatArray]],
    speed_rad_s: float,
) -> Arc:
    """The arc to where the receiver is when a wave of this speed meets it."""
    time_s, arc = 0.0, fixed_arc(orbit, 0, 0)
    for _ in range(3):
        time_s = arc.length_rad / speed_rad_s
        distance, azimuth = distance_azimuth(
            *epicentre_deg, *position_deg(time_s + np.array([0.0, 60.0]))
        )
        arc = fixed_arc(orbit, distance[0], azimuth[0])
        rate = (fixed_arc(orbit, distance[1], 0).length_rad - arc.length_rad) / 60
        arc = arc._replace(rate_rad_s=rate, time_s=time_s)
    return arc
