"""Commands for a planet, its quakes and its waves."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from .console import show
from .options import (
    Activity,
    Atmosphere,
    Bound,
    DateOrder,
    DepthKm,
    DistanceDeg,
    Force,
    Interior,
    Json,
    PlanetName,
    Quiet,
    Seed,
    Winds,
    numbers,
    output,
)


def planet(
    name: PlanetName = "earth",
    interior: Interior = None,
    atmosphere: Atmosphere = None,
    winds: Winds = None,
    activity: Activity = None,
    bound: Bound = None,
    path: Annotated[Path | None, output("A PNG file for a figure of it.")] = None,
    force: Force = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Describe a planet."""
    from ..formats import load_planet

    world = load_planet(
        name, interior=interior, atmosphere=atmosphere, winds=winds, activity=activity, bound=bound
    )
    if path:
        from ..scenarios import write_planet_figure

        write_planet_figure(world, path, force=force)
    facts = {
        "name": world.name,
        "radius_km": world.radius_km,
        "mass_kg": world.interior.mass_kg,
        "moment_of_inertia_factor": world.interior.moment_of_inertia_factor,
        "core_radius_km": world.radius_km - world.interior.solid_depth_km,
        "gravity_m_s2": world.gravity_m_s2(),
        "surface_pressure_pa": float(world.atmosphere.pressure(0.0)),
        "quakes_per_year_mw5": float(world.seismicity.rate_per_year(5.0)),
    }
    show(facts, as_json)


def catalog(
    file: Annotated[
        Path | None, Argument(help="QuakeML, NDK or CSV. Without it, one is drawn.")
    ] = None,
    name: PlanetName = "earth",
    interior: Interior = None,
    atmosphere: Atmosphere = None,
    activity: Activity = None,
    bound: Bound = None,
    duration_days: Annotated[float, Option(help="Length of a drawn catalog.")] = 365.25,
    min_mw: Annotated[float, Option(help="Smallest magnitude of a drawn catalog.")] = 4.0,
    aftershocks: Annotated[bool, Option("--aftershocks", help="Draw aftershocks too.")] = False,
    date_order: DateOrder = None,
    seed: Seed = 0,
    path: Annotated[
        Path | None, output("A file for it: CSV if it ends in .csv, or else QuakeML.")
    ] = None,
    force: Force = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Read a catalog of quakes, or draw one for a planet."""
    from ..formats import load_planet, read_catalog, write_catalog
    from ..sim import draw_catalog

    world = load_planet(
        name, interior=interior, atmosphere=atmosphere, activity=activity, bound=bound
    )
    if file:
        quakes = read_catalog(file, date_order=date_order)
    else:
        quakes = draw_catalog(
            world, duration_days, min_mw=min_mw, aftershocks=aftershocks, seed=seed
        )
    if path:
        write_catalog(quakes, world, path, force=force)
    sizes = quakes["mw"].dropna("quake")
    show(
        {"events": quakes.sizes["quake"], "mw_max": float(sizes.max()) if sizes.size else None},
        as_json,
    )


def dispersion(
    periods_s: Annotated[str, Option(metavar="LIST", help="Periods, with commas between.")],
    wave: Annotated[str, Option(help="rayleigh or love.")] = "rayleigh",
    name: PlanetName = "earth",
    interior: Interior = None,
    atmosphere: Atmosphere = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Phase and group velocity and Q of the fundamental mode."""
    from .. import planets
    from ..formats import load_planet

    world = load_planet(name, interior=interior, atmosphere=atmosphere)
    curves = planets.dispersion(world.interior, numbers(periods_s, "--periods-s"), wave.lower())
    table = curves.to_dataframe().reset_index()
    show({str(key): column.tolist() for key, column in table.items()}, as_json, _rows(table))


def traveltime(
    depth_km: DepthKm,
    distance_deg: DistanceDeg,
    name: PlanetName = "earth",
    interior: Interior = None,
    atmosphere: Atmosphere = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Arrival times of body waves."""
    from ..formats import load_planet
    from ..planets import travel_times

    world = load_planet(name, interior=interior, atmosphere=atmosphere)
    times = travel_times(world.interior, depth_km, distance_deg)
    arrivals = _rows(times[["phase", "time_s"]].to_dataframe())
    show(
        {"p_s": float(times["p_s"]), "s_s": float(times["s_s"]), "arrivals": arrivals},
        as_json,
        arrivals,
    )


def synth(
    depth_km: DepthKm,
    moment_tensor: Annotated[str, Option(metavar="rr,tt,pp,rt,rp,tp", help="In N m.")],
    distance_deg: DistanceDeg,
    azimuth_deg: Annotated[
        float, Option(help="Of the receiver from the source, clockwise from north.")
    ],
    duration_s: Annotated[float, Option(help="Length of the record, from the origin time.")],
    rate_hz: Annotated[float, Option(help="Sampling rate.")],
    path: Annotated[Path, output("The miniSEED file to write.")],
    step: Annotated[
        bool, Option("--step", help="A step in moment, not an omega-squared source.")
    ] = False,
    waves: Annotated[
        str, Option(help="all; fundamental modes only; or coupled with the air, below 0.1 Hz.")
    ] = "all",
    altitude_km: Annotated[
        float | None, Option(help="Give pressure in Pa at this altitude.")
    ] = None,
    name: PlanetName = "earth",
    interior: Interior = None,
    atmosphere: Atmosphere = None,
    force: Force = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """A noise-free seismogram: Z, R and T displacement in m."""
    from ..formats import load_planet
    from ..formats.outputs import check_output, provenance
    from ..formats.waveforms import write_miniseed
    from ..sim import synthesize

    world = load_planet(name, interior=interior, atmosphere=atmosphere)
    check_output(path.parent, [path.name], force)
    request = {
        "depth_km": depth_km,
        "moment_tensor_nm": numbers(moment_tensor, "--moment-tensor", 6),
        "distance_deg": distance_deg,
        "azimuth_deg": azimuth_deg,
        "duration_s": duration_s,
        "rate_hz": rate_hz,
        "step": step,
        "waves": waves,
        "altitude_km": altitude_km,
    }
    stream, unit = synthesize(world, **request), "m" if altitude_km is None else "Pa"
    write_miniseed(
        stream, path, provenance(world.name, interior=interior, unit=unit, **request), force
    )
    rows = [
        {"channel": t.stats.channel, "samples": len(t), "peak": float(abs(t.data).max())}
        for t in stream
    ]
    show({"path": str(path), "unit": unit, "traces": rows}, as_json, rows)


def _rows(table: Any) -> list[dict[str, Any]]:
    return table.to_dict("records")


COMMANDS = {
    command.__name__: command for command in (planet, catalog, dispersion, traveltime, synth)
}
