"""The keys that the `arrivals` fidelity does not use. A test holds every other key to count."""

import logging
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from pydantic import BaseModel

from ...planets import Planet
from ...sim.platforms import Platform
from .layout import KINDS
from .schema import Scenario

logger = logging.getLogger(__name__)
_PUBLISHED = ("inversion", "prior", "layers", "poisson", "likelihood", "parameterization")
_UNUSED = {
    "it has only the family inversion": [f"analysis.{key}" for key in _PUBLISHED],
    "its sampler has a fixed, short length": ["analysis.max_sweeps"],
    "it has no sound through the air": [
        "analysis.infrasound",
        "analysis.celerity",
        "truth.wind_m_s",
    ],
    "it writes no records": ["mission.network"],
    "it takes an array for one sensor": ["stations.elements", "stations.aperture_km"],
    "its balloons do not bob": ["balloons.drag_coefficient", "balloons.altitude_error_m"],
    "it has no glitches": [
        f"{kind}.instrument.{key}"
        for kind in KINDS
        for key in ("glitches_per_day", "glitch_size", "glitch_s")
    ],
}


def unused_keys(scenario: Scenario) -> dict[str, str]:
    """Each key that its fidelity does not use, and why."""
    if scenario.fidelity != "arrivals":
        return {}
    unused = {key: reason for reason, keys in _UNUSED.items() for key in keys}
    if not any(own.volume_m3 for own in scenario.balloons):
        unused["balloons.mass_kg"] = unused["balloons.drag_coefficient"]
    if not any(own.daily_mbit for own in scenario.imagers):
        unused["imagers.bits"] = "they count only against imagers.daily_mbit"
    unused["balloons.accelerometer_noise"] = "it has no direction from a gondola's motion"
    for kind in KINDS:
        methods = {own.trigger.method for own in getattr(scenario, kind) if own.trigger}
        if "sta-lta" not in methods:
            reason = "only 'sta-lta' has both windows, and only a lander's 'segmented' has its one"
            unused[f"{kind}.trigger.sta_s"] = reason
            if kind != "landers" or "segmented" not in methods:
                unused[f"{kind}.trigger.window_s"] = reason
    return unused


def warn_of_unused(*scenarios: Scenario) -> None:
    """Of those that any of them has changed from the default."""
    by_reason: dict[str, dict[str, None]] = {}
    for scenario in scenarios:
        for key, reason in unused_keys(scenario).items():
            if any(_changes(scenario, key.split("."))):
                by_reason.setdefault(reason, {})[key] = None
    for reason, keys in by_reason.items():
        logger.warning(
            "The fidelity 'arrivals' does not use %s: %s. Use 'waveforms' if that matters.",
            ", ".join(keys), reason,
        )  # fmt: skip


def warn_of_clipping(platforms: Iterable[Platform], planet: Planet) -> None:
    """The forecast has a digitizer's rounding, but not its clipping."""
    for platform in (own for own in platforms if own.instrument.full_scale):
        instrument, buoyancy = platform.instrument, platform.buoyancy(planet)
        frequency_hz = np.geomspace(1e-4, instrument.rate_hz / 2, 500)
        level = platform.sensor(planet, platform).ambient(frequency_hz)
        if buoyancy:
            bobbing = buoyancy.gradient_pa_m * buoyancy.altitude_spectrum(frequency_hz, instrument)
            level = np.hypot(level, bobbing)
        if (rms := np.sqrt(np.trapezoid(level**2, frequency_hz))) > (
            instrument.full_scale or 0
        ) / 4:
            logger.warning(
                "%s: instrument.full_scale is %g, and its noise has an rms of %.2g, so it will "
                "clip. The fidelity 'arrivals' does not show that. Use 'waveforms'.",
                platform.name, instrument.full_scale, rms,
            )  # fmt: skip
            return


def _changes(node: BaseModel | list[Any] | None, path: list[str]) -> Iterator[bool]:
    if not isinstance(node, BaseModel):
        for item in node or ():
            yield from _changes(item, path)
    elif path[1:]:
        yield from _changes(getattr(node, path[0]), path[1:])
    else:
        yield getattr(node, path[0]) != type(node).model_fields[path[0]].default
