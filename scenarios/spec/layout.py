"""Any number of like platforms, spread evenly over a cap of the planet."""

import numpy as np

from ...planets import InputError
from ...planets.geometry import coordinates, destination, distance_azimuth, unit_vector
from .schema import Scenario

KINDS = ("balloons", "stations", "landers")
_GOLDEN_ANGLE_DEG = 180 * (3 - 5**0.5)


def laid_out(scenario: Scenario) -> Scenario:
    """The scenario with copies of its first platform in place of those that it lists."""
    if (layout := scenario.layout) is None:
        return scenario
    kinds = [kind for kind in KINDS if getattr(scenario, kind)]
    if len(kinds) != 1:
        raise InputError("layout copies one kind of platform. List balloons, stations or landers.")
    listed = getattr(scenario, kinds[0])
    places = np.transpose([(own.latitude_deg, own.longitude_deg) for own in listed])
    middle = coordinates(unit_vector(*places).sum(axis=0))
    centre = [
        float(usual if given is None else given)
        for given, usual in zip((layout.latitude_deg, layout.longitude_deg), middle, strict=True)
    ]
    reach_deg = layout.spread_deg or float(distance_azimuth(*middle, *places)[0].max())
    index = np.arange(layout.count or len(listed))
    # A sunflower's pattern gives each an equal area, and puts the last on the rim.
    chord = np.sin(np.radians(reach_deg) / 2) * np.sqrt((index + 0.5) / (index.size - 0.5))
    arc_deg = 2 * np.degrees(np.arcsin(chord)) * (index.size > 1)
    latitude, longitude = destination(centre[0], centre[1], arc_deg, _GOLDEN_ANGLE_DEG * index)
    copies = [
        listed[0].model_copy(
            update={
                "name": None,
                "latitude_deg": float(latitude[i]),
                "longitude_deg": float(longitude[i]),
                "release_days": listed[0].release_days + i * layout.release_interval_days,
            }
        )
        for i in range(index.size)
    ]
    return scenario.model_copy(update={kinds[0]: copies, "layout": None})
