"""The quakes that a scenario lists or replays, and its explosions, eruptions and impacts."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr
from obspy import UTCDateTime

from ...formats import read_catalog
from ...invert.picks import seconds_between
from ...planets import InputError, Planet
from ...planets.common import DAY_S, FloatArray, naming
from ...planets.geometry import destination, wrap_longitude
from ...planets.seismicity import moment_nm
from ...sim.air import TNT_J_PER_TONNE
from ...sim.randomness import Seed
from ...sim.sources import double_couple, make_catalog
from .schema import QuakeSettings, SurfaceSource

logger = logging.getLogger(__name__)

MAX_SURFACE_SOURCES = 100_000
_USUAL_DEPTH_KM, _SURFACE_KM, _FIRST_S = 10.0, 0.1, 3600.0


def listed_quakes(listed: Sequence[QuakeSettings], planet: Planet, end_s: float) -> xr.Dataset:
    quakes, tensors = [], []
    for index, quake in enumerate(listed):
        with naming(f"quakes[{index}]"):
            planet.interior.check_source_depth(quake.depth_km)
            if (quake.mw is None) != any(quake.moment_tensor_nm or ()):
                raise InputError("Give either mw, or a moment_tensor_nm that is not zero.")
        if quake.time_s < end_s:
            longitude = wrap_longitude(quake.longitude_deg)
            quakes.append((quake.time_s, quake.latitude_deg, longitude, quake.depth_km))
            fault = double_couple(quake.strike_deg, quake.dip_deg, quake.rake_deg)
            tensors.append(
                quake.moment_tensor_nm if quake.mw is None else fault * moment_nm(quake.mw)
            )
    time_s, latitude, longitude, depth = np.reshape(quakes, (-1, 4)).T
    return make_catalog(time_s, latitude, longitude, depth, tensors, ["listed"] * len(quakes))


def replayed_quakes(path: str, date_order: str | None, start: str, end_s: float) -> xr.Dataset:
    """A file's events on the mission's clock. Mechanisms that it lacks are random, and repeat."""
    found = read_catalog(Path(path), date_order=date_order)
    columns = ("time_s", "latitude_deg", "longitude_deg", "depth_km", "mw", "tensor_nm")
    time_s, latitude, longitude, depth, mw, tensor = (found[name].values for name in columns)
    whole = np.isfinite(time_s + latitude + longitude + mw)
    if not whole.any():
        raise InputError(f"{path} has no event with a time, a place and a magnitude to replay.")
    time_s = time_s + seconds_between(UTCDateTime(start), found.attrs.get("epoch", start))
    if not (whole & (time_s >= 0) & (time_s < end_s)).any():
        logger.warning(
            "%s has no event during the mission, so it is replayed from its first, an hour after "
            "the start. To keep its dates, set mission.start.", path
        )  # fmt: skip
        time_s = time_s - time_s[whole].min() + _FIRST_S
    kept = whole & (time_s >= 0) & (time_s < end_s)
    unknown = np.isnan(tensor.sum(axis=1))
    for some, fate in (
        (~whole, "lack a time, a place or a magnitude, and cannot be replayed"),
        (whole & ~kept, "are before or after the mission"),
        (kept & np.isnan(depth), f"have no depth, and are put at {_USUAL_DEPTH_KM:g} km"),
        (kept & (depth < 0), "are above the surface, and are put at it"),
        (kept & unknown, "have no mechanism, and are given a random one"),
    ):
        if some.any():
            logger.warning("%s: %d of its %d events %s.", path, some.sum(), some.size, fate)
    strike, tilt, rake = Seed(0).rng("mechanisms").random((mw.size, 3)).T
    random = double_couple(360 * strike, np.degrees(np.arccos(tilt)), 360 * rake)
    tensor = np.where(unknown[:, None], random * moment_nm(mw)[:, None], tensor)
    depth = np.nan_to_num(depth, nan=_USUAL_DEPTH_KM).clip(0)
    rows = (own[kept] for own in (time_s, latitude, longitude, depth, tensor))
    return make_catalog(*rows, region=["replayed"] * int(kept.sum()))


def expected_surface_count(sources: Sequence[SurfaceSource], end_s: float) -> float:
    for index, source in enumerate(sources):
        if (source.time_s is None) == (source.per_day is None):
            raise InputError(f"surface_sources[{index}]: Give either time_s, or a rate per_day.")
    count = sum(own.per_day * end_s / DAY_S if own.per_day else 1 for own in sources)
    if count > MAX_SURFACE_SOURCES:
        raise InputError(
            f"surface_sources: That is about {count:,.0f}, and the limit is "
            f"{MAX_SURFACE_SOURCES:,}. Lower per_day."
        )
    return count


def surface_sources(sources: Sequence[SurfaceSource], end_s: float, seed: Seed) -> xr.Dataset:
    """Rows of a catalog, with `energy_j`. The ground feels each as a shallow explosion."""
    rows = []
    for index, source in enumerate(sources):
        rng, time_s = seed.rng("surface", index), source.time_s or 0.0
        while (
            time_s := time_s + (rng.exponential(DAY_S / source.per_day) if source.per_day else 0)
        ) < end_s:
            rows.append((time_s, *draw_surface_source(source, rng)))
            if not source.per_day:
                break
    time_s, latitude, longitude, depth, energy_j, moment = np.reshape(sorted(rows), (-1, 6)).T
    catalog = make_catalog(
        time_s, latitude, longitude, depth, explosion_nm(moment), region=["surface"] * len(rows)
    )
    return catalog.assign(energy_j=("quake", energy_j))


def draw_surface_source(source: SurfaceSource, rng: np.random.Generator) -> tuple[float, ...]:
    """Latitude, longitude, depth, energy in J and moment."""
    chord = np.sin(np.radians(source.spread_deg) / 2) * np.sqrt(rng.random())
    step = 2 * np.degrees(np.arcsin(chord)), rng.uniform(0, 360)
    energy_j = TNT_J_PER_TONNE * source.yield_t * source.yield_scatter ** rng.normal()
    place = map(float, destination(source.latitude_deg, source.longitude_deg, *step))
    return *place, _SURFACE_KM, energy_j, energy_j * source.moment_nm_per_j


def explosion_nm(moment: FloatArray | float) -> FloatArray:
    return np.multiply.outer(moment, [1.0, 1, 1, 0, 0, 0])
