"""From a scenario's keys to the planet, platforms and quakes that they describe."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from obspy import UTCDateTime

from ...formats import load_prior
from ...formats.planet import PlanetSettings
from ...invert import Prior
from ...invert.locate import chosen_phases, model_error
from ...invert.picks import LOCATING_PHASES
from ...invert.settings import FAMILY, PUBLISHED, AnalysisSettings
from ...planets import InputError, Planet, builtin_planet
from ...planets.common import DAY_S, naming
from ...planets.seismicity import belts
from ...sim import draw_catalog
from ...sim.platforms import Balloon, Orbiter, Platform, Station
from ...sim.randomness import Seed
from ...sim.sources import RuptureRules, expected_count
from ...sim.world import World
from .balloons import check_survival
from .equipment import Equipment, equip, equip_imager
from .imagers import build_patches
from .layout import KINDS, laid_out
from .platforms import build_platforms
from .schema import SENSORS, Scenario
from .sharing import shared
from .sources import expected_surface_count, listed_quakes, replayed_quakes, surface_sources
from .truth import Truth
from .unused import warn_of_clipping, warn_of_unused

logger = logging.getLogger(__name__)
# The designs of a sweep fly through the same quakes, one after another.
_shared_catalog = lru_cache(maxsize=1)(draw_catalog)
MAX_SENSORS, MAX_SAMPLES = 1000, 1e11
_PHASES = {"P": ("P", "Pg"), "S": ("S", "Lg"), "R": ("R",)}


class Mission:
    """Building one checks everything that the schema cannot.

    Attributes
    ----------
    truth, planet
        The true planet, and the typical one of its kind, which suffices for checks and forecasts.
    assumed
        The planet that the analysis is given.
    settings
        What the analysis is asked to do.
    equipment
        By name, the trigger and the link of each platform that has either.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario = laid_out(scenario)
        analysis = scenario.analysis
        self.epoch = UTCDateTime(scenario.mission.start)
        self.duration_s = scenario.mission.duration_days * DAY_S
        with naming("planet"):
            given = shared(PlanetSettings.build, scenario.planet)
            given.interior.check_no_ocean()
        self.truth = Truth(scenario, given)
        self.planet = self.truth.typical
        with naming("analysis"):
            told = analysis.planet or scenario.planet
            told = told.model_copy(update={"interior": analysis.interior or told.interior})
            self.assumed = shared(PlanetSettings.build, told)
            if (self.assumed.family, self.assumed.radius_km) != (given.family, given.radius_km):
                raise InputError("planet must be the mission's own planet, with its radius.")
            self.prior = shared(
                _prior, self.planet.family, analysis.prior, analysis.layers, analysis.poisson
            )
        self._check_planets()
        self.platforms: list[Platform] = []
        self.equipment: dict[str, Equipment] = {}
        for key in KINDS:
            for index, settings in enumerate(getattr(scenario, key)):
                self._add_platforms(settings, f"{key}[{index}]", f"{key[0].upper()}{index + 1}")
        if not (self.platforms or scenario.imagers):
            raise InputError(
                "There is nothing to listen with. Add [[balloons]], [[stations]], [[landers]] or "
                "[[imagers]]."
            )
        self.orbiters = self._orbiters()
        for index, settings in enumerate(scenario.imagers):
            with naming(f"imagers[{index}]"):
                patches = build_patches(self.planet, settings, self.orbiters, "IJKL"[index])
                self.equipment[patches[0].name] = equip_imager(settings, patches[0])
            self._add(patches, f"imagers[{index}]")
        with naming("analysis"):
            self.settings = self._settings()
        self.short_periods = any(p.sensor.short_period for p in self.platforms)
        self.recovers_interior = self.settings.interior_recovery
        self.listed = self._listed_quakes()
        self._check_size()
        self._check_sound()
        self.expected_quakes = float(self.listed.sizes["quake"])
        self.expected_quakes += expected_surface_count(scenario.surface_sources, self.duration_s)
        if scenario.catalog.random:
            with naming("catalog.min_mw"):
                self.expected_quakes += expected_count(
                    self.planet, scenario.mission.duration_days, scenario.catalog.min_mw
                )
            if near := self.near():
                with naming("catalog.near_min_mw"):
                    self.expected_quakes += expected_count(
                        near[0], scenario.mission.duration_days, near[1]
                    )

    @property
    def phases(self) -> Sequence[str]:
        """Those that are located and inverted."""
        return chosen_phases(self.settings.phases, LOCATING_PHASES)

    def check_survival(self) -> None:
        """Apart from the other checks, so that a stored result of any mission still opens."""
        for index, settings in enumerate(self.scenario.balloons):
            balloon = self.platforms[index]
            assert isinstance(balloon, Balloon)
            with naming(f"balloons[{index}]"):
                check_survival(self.planet, settings, balloon)

    def warn(self) -> None:
        """Log what is allowed, but probably not meant."""
        for platform in {own.carrier or own.name: own for own in self.platforms}.values():
            if platform.start_s >= self.duration_s:
                logger.warning(
                    "%s is released on day %g, after the mission's end on day %g, so it is unused.",
                    platform.carrier or platform.name,
                    platform.start_s / DAY_S, self.duration_s / DAY_S,
                )  # fmt: skip
        self.truth.warn()
        warn_of_unused(self.scenario)
        if self.scenario.fidelity == "arrivals":
            warn_of_clipping(self.platforms, self.planet)
        for index, quake in enumerate(self.scenario.quakes):
            if quake.time_s >= self.duration_s:
                logger.warning(
                    "quakes[%d] happens after the mission's end, and is left out.", index
                )

    def world(self, quakes: bool = True) -> World:
        """Draw the truth: the planet's departures from its profile, and its quakes."""
        scenario, seed = self.scenario, Seed(self.scenario.seed)
        truth, planet = scenario.truth, self.truth.planet
        parts = [self.listed]
        if quakes and scenario.catalog.random:
            least_mw = scenario.catalog.min_mw
            options = {"aftershocks": scenario.catalog.aftershocks, "seed": scenario.seed}
            days = scenario.mission.duration_days
            parts.append(_shared_catalog(planet, days, min_mw=least_mw, **options))
            if near := self.near():
                small = draw_catalog(near[0], days, min_mw=near[1], **options)
                parts.append(small.isel(quake=small["mw"].values < least_mw))
        if quakes and scenario.surface_sources:
            parts.append(surface_sources(scenario.surface_sources, self.duration_s, seed))
        rules = None
        if keys := scenario.rupture:
            given = keys.model_dump(exclude={"periods_s", "particles"})
            rules = RuptureRules(top_hz=1.25 / keys.periods_s[0], **given)
        return World(
            planet,
            _joined(parts),
            self.duration_s,
            scenario.seed,
            self.truth.lateral(exact=scenario.fidelity == "waveforms"),
            truth.stress_drop_mpa,
            truth.orbits,
            truth.wind_m_s,
            rules,
            stress_scatter=truth.stress_drop_scatter,
        )

    def amounts(self) -> tuple[float, float]:
        """The seconds and the samples that all the platforms record."""
        rates_hz = [platform.instrument.rate_hz for platform in self.platforms]
        return sum(self.spans_s()), float(np.dot(self.spans_s(), rates_hz))

    def spans_s(self) -> list[float]:
        return [max(min(p.end_s, self.duration_s) - p.start_s, 0) for p in self.platforms]

    def near(self) -> tuple[Planet, float] | None:
        """The planet with only the quakes about its fixed sites, and the smallest to draw there."""
        catalog = self.scenario.catalog
        if catalog.near_min_mw is None:
            return None
        sites = [
            [(p.latitude_deg, p.longitude_deg)] for p in self.platforms if isinstance(p, Station)
        ]
        if not sites or catalog.near_min_mw >= catalog.min_mw:
            raise InputError(
                "catalog.near_min_mw needs a station or a lander, and must be below catalog.min_mw."
            )
        cells = belts(sites, min(catalog.near_km / self.planet.km_per_deg, 180))
        planet = self.truth.planet
        return replace(planet, seismicity=planet.seismicity.within(cells)), catalog.near_min_mw

    def _orbiters(self) -> list[Orbiter]:
        orbiters, commands = [], self.scenario.commands
        for index, settings in enumerate(self.scenario.orbiters):
            with naming(f"orbiters[{index}]"):
                keys = {"apoapsis_km": settings.periapsis_km} | settings.model_dump(
                    exclude_none=True
                )
                orbiters.append(Orbiter(**keys))
        if orbiters and not (self.equipment or self.scenario.imagers):
            raise InputError(
                "orbiters: No platform has a link or a trigger, so none needs a relay. Add one."
            )
        if commands.cross_check and not commands.cross_trigger:
            raise InputError("commands.cross_check needs commands.cross_trigger. Set that too.")
        if commands.stop != "never" and not self.scenario.landers:
            raise InputError("commands.stop judges quakes at 1 to 5 Hz, so it needs [[landers]].")
        if commands.cross_trigger and not any(own.trigger for own in self.equipment.values()):
            raise InputError("commands.cross_trigger needs platforms that have a trigger. Add one.")
        return orbiters

    def seeks_orbits(self, platform: Platform) -> bool:
        """Whether its record will be searched for R2 and R3."""
        return self.settings.orbits and platform.sensor.seismic and not platform.sensor.short_period

    def _settings(self) -> AnalysisSettings:
        keys, sensors = self.scenario.analysis, [platform.sensor for platform in self.platforms]
        long = [sensor for sensor in sensors if not sensor.short_period]
        if keys.method == "single-station" and not (len(sensors) == 1 and long and long[0].seismic):
            raise InputError(
                "method is 'single-station', which takes one seismometer and nothing else. Remove "
                "the other platforms, or this key."
            )
        layered = [key for key in ("prior", "layers", "poisson") if getattr(keys, key) is not None]
        if layered and keys.inversion == FAMILY:
            raise InputError(
                f"{layered[0]} belongs to the published inversion. Leave it out, or set inversion "
                "to 'published'."
            )
        chosen = AnalysisSettings(
            prior=self.prior if layered else None,
            **keys.model_dump(include={"inversion", "likelihood", "parameterization"}),
        )
        heard = bool(self.scenario.surface_sources) or None
        return replace(
            chosen,
            orbits=keys.method != "network",
            periods_s=(keys.periods_s[0], keys.periods_s[1]) if keys.periods_s else None,
            infrasound=heard if keys.infrasound is None else keys.infrasound,
            phases=["I", *(phase for wave in keys.phases for phase in _PHASES[wave])],
            prior=self.prior,
            model_error=model_error(keys.lateral_percent, keys.lateral_length_km),
            interior_recovery=keys.interior_recovery and bool(long or not chosen.published),
            inversion=PUBLISHED if chosen.published else FAMILY,
            **keys.model_dump(include={"celerity", "max_sweeps"}),
        )

    def _listed_quakes(self) -> xr.Dataset:
        scenario, catalog = self.scenario, self.scenario.catalog
        listed = listed_quakes(scenario.quakes, self.planet, self.duration_s)
        if not catalog.file:
            return listed
        with naming("catalog.file"):
            given = catalog.file, catalog.date_order, scenario.mission.start, self.duration_s
            replayed = shared(replayed_quakes, *given)
            self.planet.interior.check_source_depth(float(replayed["depth_km"].max()))
        return _joined([listed, replayed])

    def _add_platforms(self, settings: Any, key: str, name: str) -> None:
        with naming(key):
            platforms = build_platforms(self.planet, settings, name)
        self._add(platforms, key)
        for platform in platforms if settings.trigger or settings.link else ():
            self.equipment[platform.name] = equip(self.planet, platform, settings, key)

    def _add(self, platforms: Sequence[Platform], key: str) -> None:
        for platform in platforms:
            if any(platform.name.upper() == other.name.upper() for other in self.platforms):
                raise InputError(
                    f"{key}: The name {platform.name!r} is used twice. Give each platform its own."
                )
            self.platforms.append(platform)

    def _check_size(self) -> None:
        if len(self.platforms) > MAX_SENSORS:
            raise InputError(
                f"There are {len(self.platforms)} sensors, and the limit is {MAX_SENSORS}. Use "
                "fewer platforms or elements."
            )
        if self.scenario.fidelity == "waveforms" and self.amounts()[1] > MAX_SAMPLES:
            raise InputError(
                f"The records hold {self.amounts()[1]:.2g} samples, and the limit is "
                f"{MAX_SAMPLES:.0g}. Shorten the mission, lower the rates, or set fidelity to "
                "'arrivals'."
            )

    def _check_planets(self) -> None:
        scenario = self.scenario
        needs = {
            "balloons": scenario.balloons,
            "barometers": [own for own in scenario.stations if not SENSORS[own.sensor].seismic],
            "surface_sources": scenario.surface_sources,
            "analysis.infrasound": scenario.analysis.infrasound,
        }
        for planet in (self.planet, self.assumed):
            planet.interior.check_no_ocean()
            for key in filter(needs.get, needs):
                planet.atmosphere.check_present(key)

    def _check_sound(self) -> None:
        scenario = self.scenario
        for key in ("surface_sources", "rupture"):
            if getattr(scenario, key) and scenario.fidelity == "arrivals":
                raise InputError(f"{key} needs the fidelity 'waveforms'. Set that, or remove it.")
        if rules := scenario.rupture:
            if all(own.sensor.seismic or own.carrier for own in self.platforms):
                raise InputError("rupture needs balloons or barometers. Add some, or remove it.")
            if rules.periods_s[1] < 1.5 * rules.periods_s[0]:
                raise InputError("rupture.periods_s must rise by a factor of 1.5 or more.")


def _joined(parts: list[xr.Dataset]) -> xr.Dataset:
    if any("energy_j" in own for own in parts):
        parts = [own if "energy_j" in own else own.assign(energy_j=0 * own["mw"]) for own in parts]
    return xr.concat(parts, "quake", combine_attrs="drop").sortby("time_s")


def _prior(family: str, path: str | None, layers: int | None, poisson: float | None) -> Prior:
    return load_prior(builtin_planet(family), path, layers=layers, poisson=poisson)
