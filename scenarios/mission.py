"""From a scenario's keys to the planet, platforms and quakes that they describe."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from obspy import UTCDateTime

from ..formats import load_prior
from ..formats.profiles import read_spectrum
from ..invert.single.bands import check_periods
from ..planets.common import DAY_S, InputError, unknown
from ..planets.geometry import wrap_longitude
from ..planets.interior import perturbed_interior
from ..planets.seismicity import moment_nm
from ..sim.catalog import draw_catalog, expected_count, make_catalog
from ..sim.flight import Balloon
from ..sim.ground.variations import LateralVariations
from ..sim.instrument import Instrument
from ..sim.noise import PRESSURE_MODELS, SEISMIC_MODELS, Noise, builtin_noise
from ..sim.randomness import Seed
from ..sim.sensing import Platform, Station
from ..sim.source import double_couple
from ..sim.world import World
from .schema import BalloonSettings, NoiseSettings, PlatformSettings, Scenario, StationSettings

logger = logging.getLogger(__name__)
_GROUND_NOISE = {"earth": "earth-low", "mars": "mars", "venus": "venus-wind"}


class Mission:
    """Building one checks everything that the schema cannot.

    Attributes
    ----------
    planet, assumed
        The planet before its random departures, and the one that the analysis is given.
    method
        The analysis that suits the platforms, unless the scenario names one.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, analysis = scenario, scenario.analysis
        self.epoch = UTCDateTime(scenario.mission.start)
        self.duration_s = scenario.mission.duration_days * DAY_S
        with _naming("planet"):
            self.planet = self.assumed = scenario.planet.build()
        with _naming("analysis"):
            if analysis.interior:
                self.assumed = scenario.planet.model_copy(
                    update={"interior": analysis.interior}
                ).build()
            self.prior = load_prior(
                self.assumed, analysis.prior, layers=analysis.layers, poisson=analysis.poisson
            )
        self.platforms: list[Platform] = []
        for key, build in (("balloons", self._balloon), ("stations", self._station)):
            for index, settings in enumerate(getattr(scenario, key)):
                with _naming(f"{key}[{index}]"):
                    self.platforms.append(build(settings, f"{key[0].upper()}{index + 1}"))
        if not self.platforms:
            raise InputError("There is nothing to listen with. Add [[balloons]] or [[stations]].")
        with _naming("analysis"):
            self.method = self._method()
        self.listed = self._listed_quakes()
        self.expected_quakes = float(self.listed.sizes["quake"])
        if scenario.catalog.random:
            with _naming("catalog.min_mw"):
                self.expected_quakes += expected_count(
                    self.planet, scenario.mission.duration_days, scenario.catalog.min_mw
                )

    def warn(self) -> None:
        """Log what is allowed, but probably not meant."""
        for platform in self.platforms:
            if platform.start_s >= self.duration_s:
                logger.warning(
                    "%s is released on day %g, after the mission's end on day %g, so it is unused.",
                    platform.name, platform.start_s / DAY_S, self.duration_s / DAY_S,
                )  # fmt: skip
        for index, quake in enumerate(self.scenario.quakes):
            if quake.time_s >= self.duration_s:
                logger.warning(
                    "quakes[%d] happens after the mission's end, and is left out.", index
                )

    def world(self) -> World:
        """Draw the truth: the planet's departures from its profile, and its quakes."""
        scenario, seed = self.scenario, Seed(self.scenario.seed)
        truth, catalog = scenario.truth, self.listed
        interior = perturbed_interior(
            self.planet.interior, truth.profile_percent, seed.rng("profile")
        )
        lateral = LateralVariations(
            truth.lateral_percent, truth.lateral_length_km, interior.radius_km, seed.rng("lateral")
        )
        if scenario.catalog.random:
            options = scenario.catalog.model_dump(exclude={"random"})
            drawn = draw_catalog(
                self.planet, scenario.mission.duration_days, seed=scenario.seed, **options
            )
            catalog = xr.concat([catalog, drawn], "quake", combine_attrs="drop").sortby("time_s")
        planet = replace(self.planet, interior=interior)
        return World(
            planet,
            catalog,
            self.duration_s,
            scenario.seed,
            lateral,
            truth.stress_drop_mpa,
            truth.orbits,
        )

    def _method(self) -> str:
        analysis, first = self.scenario.analysis, self.platforms[0]
        alone = len(self.platforms) == 1 and isinstance(first, Station)
        alone = alone and self.scenario.stations[0].sensor == "seismometer"
        if analysis.method == "single-station" and not alone:
            raise InputError(
                "method is 'single-station', which takes one seismometer and nothing else. Remove "
                "the other platforms, or this key."
            )
        if analysis.periods_s:
            check_periods(*analysis.periods_s)
        return analysis.method or ("single-station" if alone else "network")

    def _listed_quakes(self) -> xr.Dataset:
        quakes, tensors = [], []
        for index, quake in enumerate(self.scenario.quakes):
            with _naming(f"quakes[{index}]"):
                self.planet.interior.check_source_depth(quake.depth_km)
                if (quake.mw is None) != any(quake.moment_tensor_nm or ()):
                    raise InputError("Give either mw, or a moment_tensor_nm that is not zero.")
            if quake.time_s < self.duration_s:
                quakes.append(
                    (
                        quake.time_s,
                        quake.latitude_deg,
                        wrap_longitude(quake.longitude_deg),
                        quake.depth_km,
                    )
                )
                fault = double_couple(quake.strike_deg, quake.dip_deg, quake.rake_deg)
                tensors.append(
                    quake.moment_tensor_nm if quake.mw is None else fault * moment_nm(quake.mw)
                )
        time_s, latitude, longitude, depth = np.reshape(quakes, (-1, 4)).T
        return make_catalog(time_s, latitude, longitude, depth, tensors, ["listed"] * len(quakes))

    def _common(self, settings: PlatformSettings, name: str) -> dict[str, Any]:
        name = name if settings.name is None else settings.name
        if not re.fullmatch(r"[A-Za-z0-9]{1,5}", name):
            raise InputError(
                f"The name {name!r} must be 1 to 5 letters or digits, to fit miniSEED."
            )
        if any(name.upper() == platform.name.upper() for platform in self.platforms):
            raise InputError(f"The name {name!r} is used twice. Give each platform its own.")
        return {
            "name": name,
            "latitude_deg": settings.latitude_deg,
            "longitude_deg": settings.longitude_deg,
            "start_s": settings.release_days * DAY_S,
            "end_s": (settings.release_days + (settings.lifetime_days or np.inf)) * DAY_S,
            "instrument": Instrument(**settings.instrument.model_dump()),
        }

    def _balloon(self, settings: BalloonSettings, name: str) -> Balloon:
        own = {"mass_kg", "drag_coefficient", "wander_m_s", "navigation_km", "altitude_error_m"}
        keys = self._common(settings, name) | settings.model_dump(include=own)
        keys["noise"] = _noise(settings.noise, "balloon", PRESSURE_MODELS)
        if settings.altitude_km and not settings.volume_m3:
            return Balloon.floating_at(self.planet, settings.altitude_km, **keys)
        if not settings.volume_m3:
            raise InputError("Give altitude_km or volume_m3, to say where it floats.")
        balloon = Balloon(volume_m3=settings.volume_m3, **keys)
        altitude_km = balloon.float_altitude_km(self.planet)
        if settings.altitude_km:
            raise InputError(
                f"Give altitude_km or volume_m3, not both. This floats at {altitude_km:.1f} km."
            )
        return balloon

    def _station(self, settings: StationSettings, name: str) -> Station:
        if settings.sensor == "barometer":
            noise = _noise(settings.noise, "ground-pressure", PRESSURE_MODELS)
        else:
            noise = _noise(settings.noise, _GROUND_NOISE[self.planet.family], SEISMIC_MODELS)
        return Station(noise=noise, sensor=settings.sensor, **self._common(settings, name))


def _noise(settings: NoiseSettings, default: str, choices: tuple[str, ...]) -> Noise:
    if settings.model not in (None, *choices):
        raise unknown("noise.model for this sensor", settings.model, choices)
    noise = builtin_noise(settings.model or default)
    frequency_hz, level = (
        read_spectrum(Path(settings.file)) if settings.file else (noise.frequency_hz, noise.level)
    )
    changes = settings.model_dump(exclude={"model", "file", "scale"}, exclude_none=True)
    return replace(noise, frequency_hz=frequency_hz, level=settings.scale * level, **changes)


@contextmanager
def _naming(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from error
