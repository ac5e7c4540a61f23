"""Users' interiors, atmospheres, seismicity maps and noise spectra."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from ..planets import Atmosphere, InputError, Interior, Planet, Seismicity
from ..planets.common import FloatArray
from ..planets.geometry import unit_vector
from ..planets.interior import DEFAULT_Q_KAPPA, check_rows
from ..planets.seismicity import CELL_LATITUDE_DEG, CELL_LONGITUDE_DEG
from .tables import KILOMETRES, LATITUDE, LONGITUDE, SECONDS, SPEED, Column, Table

logger = logging.getLogger(__name__)

_MATERIAL = {
    "vp_km_s": Column(("vp",), SPEED, True),
    "vs_km_s": Column(("vs",), SPEED, True),
    "density_g_cm3": Column(("density", "rho"), {"g/cm3": 1.0, "g/cc": 1.0, "kg/m3": 1e-3}, True),
    "q_mu": Column(("q mu", "qs", "qμ", "q shear")),
    "q_kappa": Column(("q kappa", "qk", "qκ", "q bulk")),
    "qp": Column(("qp",)),
}
_INTERIORS = [
    {f"{axis}_km": Column((axis,), KILOMETRES, True), **_MATERIAL}
    for axis in ("depth", "radius", "thickness")
]
_ATMOSPHERE = {
    "altitude_km": Column(("altitude", "height", "z"), KILOMETRES, True),
    "temperature_k": Column(("temperature", "temp", "t"), {"K": 1.0}),
    "pressure_pa": Column(
        ("pressure", "p"), {"Pa": 1.0, "hPa": 100.0, "mbar": 100.0, "kPa": 1e3, "bar": 1e5}
    ),
    "density_kg_m3": Column(("density", "rho"), {"kg/m3": 1.0, "g/cm3": 1e3}),
    "sound_speed_m_s": Column(("sound speed", "c"), {"m/s": 1.0, "km/s": 1e3}),
}
_LEVEL = Column(
    ("level", "asd", "amplitude"), {"Pa per sqrtHz": 1.0, "Pa/√Hz": 1.0, "m/s2/√Hz": 1.0}, True
)
_SPECTRA = (
    {"frequency_hz": Column(("frequency", "freq", "f"), {"Hz": 1.0}, True), "level": _LEVEL},
    {"period_s": Column(("period",), SECONDS, True), "level": _LEVEL},
)
_REGION_NAMES = {"intraplate": "plains", "corona": "coronae", "ridge": "ridges", "rift": "rifts"}
# A model that ends this near the centre, as a share of the radius, is taken to reach it.
_CENTRE_SLACK = 0.01


def read_interior(path: Path, planet: Planet, radius_km: float | None = None) -> Interior:
    """A table by depth, radius or layers. A shallow one is continued with the planet's own."""
    table, radius_km = Table(path, *_INTERIORS), radius_km or planet.radius_km
    if not len(table):
        raise InputError(f"{path} has no rows. Add the interior, from the surface down.")
    depth, rows = _depths(table, radius_km)
    vp, vs, density = (table.numbers(name)[rows] for name in list(_MATERIAL)[:3])
    if "q_mu" not in table:
        logger.warning("%s has no Q, so that of %s is used.", path, planet.name)
    usual = planet.interior.at(np.clip(depth, 0, 0.999 * planet.interior.solid_depth_km))[3]
    q_mu = table.numbers("q_mu")[rows] if "q_mu" in table else usual
    values = np.column_stack([depth, vp, vs, density, q_mu, _bulk_q(table, rows, vp, vs, q_mu)])
    labels = [table.where(row) for row in rows]
    check_rows(values, labels)
    if vp.max() > 100 or density.max() > 100:
        raise InputError(
            f"{path}: vp reaches {vp.max():g} and density {density.max():g}, too much for km/s and "
            "g/cm³. Put the units in the header, like vp_m_s and density_kg_m3."
        )
    whole = (
        (vs == 0).any()
        or depth[-1] > planet.interior.solid_depth_km
        or radius_km != planet.radius_km
    )
    if depth[-1] > 1.001 * radius_km or (whole and depth[-1] < (1 - _CENTRE_SLACK) * radius_km):
        raise InputError(
            f"{labels[-1]}: the interior ends at depth {depth[-1]:g} km, but the radius of "
            f"{planet.name} is {radius_km:g} km. Choose the right planet, or set radius_km in a "
            "planet file."
        )
    if whole:
        values = np.vstack([values[depth < radius_km], [radius_km, *values[-1, 1:]]])
    else:
        logger.warning(
            "%s ends at %g km. Below that, %s's own interior is used.", path, depth[-1], planet.name
        )
        own = planet.interior.table
        values = np.vstack(
            [values, [depth[-1], *planet.interior.at(depth[-1])], own[own[:, 0] > depth[-1]]]
        )
    return Interior.from_rows(_sharpen_fluid_edges(values, path))


def _depths(table: Table, radius_km: float) -> tuple[FloatArray, np.ndarray]:
    """Depths from the surface down, and the row that each comes from."""
    rows = np.arange(len(table))
    if "thickness_km" in table:
        thickness = table.numbers("thickness_km")
        # A last layer with no thickness is a half-space.
        thickness[-1] = thickness[-1] or max(thickness.sum(), 100)
        edges = np.append(0, np.cumsum(thickness))
        return np.repeat(edges, 2)[1:-1], np.repeat(rows, 2)
    if "depth_km" in table:
        return table.numbers("depth_km"), rows
    radius = table.numbers("radius_km")
    if abs(radius.max() / radius_km - 1) > 1e-3:
        raise InputError(
            f"{table.where(int(radius.argmax()))}: the surface is at radius {radius.max():g} km, "
            f"but the planet's is {radius_km:g} km. Choose the right planet, or check the unit."
        )
    rows = rows[::-1] if radius[0] < radius[-1] else rows
    return radius.max() - radius[rows], rows


def _bulk_q(
    table: Table, rows: np.ndarray, vp: FloatArray, vs: FloatArray, q_mu: FloatArray
) -> FloatArray:
    if "q_kappa" in table or "qp" not in table:
        return table.numbers("q_kappa", DEFAULT_Q_KAPPA)[rows]
    with np.errstate(divide="ignore", invalid="ignore"):
        share = 4 / 3 * (vs / vp) ** 2
        loss = (1 / table.numbers("qp")[rows] - np.where(vs > 0, share / q_mu, 0)) / (1 - share)
    # Shear alone may lose as much as Qp allows.
    return 1 / np.maximum(loss, 1 / DEFAULT_Q_KAPPA)


def _sharpen_fluid_edges(values: FloatArray, path: Path) -> FloatArray:
    """vs cannot fade to zero, so a ramp between solid and fluid becomes a step at its middle."""
    ramps = np.flatnonzero(np.diff(values[:, 2] == 0) & (np.diff(values[:, 0]) > 0))
    for row in ramps[::-1]:
        step = values[row : row + 2].copy()
        step[:, 0] = step[:, 0].mean()
        logger.warning(
            "%s: the ramp between solid and fluid is read as a step at %g km.", path, step[0, 0]
        )
        values = np.insert(values, row + 1, step, axis=0)
    return values


def read_atmosphere(path: Path, planet: Planet) -> Atmosphere:
    """A table by altitude. What it leaves out follows from the ideal gas law and from gravity."""
    table, own = Table(path, _ATMOSPHERE), planet.atmosphere
    if table.unused:
        logger.warning("%s: these columns are not used: %s.", path, ", ".join(table.unused))
    given = {name: table.numbers(name) for name in _ATMOSPHERE if name in table}
    altitude = given.pop("altitude_km")
    if len(table) < 2 or not given.keys() & {"temperature_k", "sound_speed_m_s"}:
        raise InputError(
            f"{path} needs temperature_k or sound_speed_m_s, at two altitudes or more."
        )
    order = np.arange(len(table))[:: 1 if altitude[0] < altitude[-1] else -1]
    altitude, given = altitude[order], {name: values[order] for name, values in given.items()}
    rules = {
        "the altitude does not rise from the row before": np.diff(altitude, prepend=-np.inf) <= 0
    }
    for reason, broken in (
        rules | {f"{k} must be positive": v <= 0 for k, v in given.items()}
    ).items():
        if broken.any():
            raise InputError(
                f"{table.where(order[np.argmax(broken)])}: {reason}. Correct that row."
            )
    if altitude[0] > 0 or not 0 < altitude[-1] <= 1000:
        raise InputError(
            f"{path} spans {altitude[0]:g} to {altitude[-1]:g} km, but must start at the ground "
            "and end below 1000 km. If those are metres, name the column altitude_m."
        )
    constant, temperature = own.gas.specific_constant, given.get("temperature_k")
    if temperature is None:
        temperature = np.full(altitude.size, 300.0)
        for _ in range(8):
            temperature = given["sound_speed_m_s"] ** 2 / (own.gas.gamma(temperature) * constant)
    if "pressure_pa" in given:
        pressure = given["pressure_pa"]
    elif "density_kg_m3" in given:
        pressure = given["density_kg_m3"] * constant * temperature
    else:
        nodes = list(zip(altitude, temperature, strict=True))
        ground_pa = float(own.pressure(0.0))
        resting = Atmosphere.hydrostatic(
            nodes, ground_pa, own.gas, planet.gravity_m_s2(), planet.radius_km
        )
        pressure = resting.pressure(altitude)
    derived = {
        "temperature_k": temperature,
        "pressure_pa": pressure,
        "density_kg_m3": pressure / (constant * temperature),
        "sound_speed_m_s": np.sqrt(own.gas.gamma(temperature) * constant * temperature),
    }
    try:
        return replace(own, altitude_km=altitude, **(derived | given))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def read_seismicity_map(path: Path, seismicity: Seismicity) -> Seismicity:
    """Move the regions, with their rates, to where a table of points puts them."""
    layout = {
        "latitude_deg": LATITUDE,
        "longitude_deg": LONGITUDE,
        "region": Column(("region",), required=True),
    }
    table, names = Table(path, layout), [region.name for region in seismicity.regions]
    codes = {str(i): i for i in range(len(names))} | {name: i for i, name in enumerate(names)}
    labels = [_REGION_NAMES.get(cell.lower(), cell.lower()) for cell in table.text("region")]
    latitude, longitude = table.numbers("latitude_deg"), table.numbers("longitude_deg")
    for row, label in enumerate(labels):
        if label not in codes or abs(latitude[row]) > 90:
            raise InputError(
                f"{table.where(row)}: region {label!r} at latitude {latitude[row]:g} cannot be. "
                f"The regions are {', '.join(names)}, or their numbers from 0."
            )
    if absent := [
        name for i, name in enumerate(names) if i not in {codes[label] for label in labels}
    ]:
        raise InputError(f"{path} has no point in {', '.join(absent)}, whose quakes need a place.")
    cells = unit_vector(CELL_LATITUDE_DEG, CELL_LONGITUDE_DEG)
    index = np.array([codes[label] for label in labels])[
        KDTree(unit_vector(latitude, longitude)).query(cells)[1]
    ]
    regions = tuple(
        replace(region, cells=index == i) for i, region in enumerate(seismicity.regions)
    )
    return replace(seismicity, regions=regions)


def read_spectrum(path: Path) -> tuple[FloatArray, FloatArray]:
    """Increasing frequencies, and the one-sided amplitude spectrum at each."""
    table = Table(path, *_SPECTRA)
    axis, level = (table.numbers(name) for name in table.layout)
    bad = (axis <= 0) | (level <= 0)
    if not len(table) or bad.any():
        where = table.where(int(np.argmax(bad))) if len(table) else path
        raise InputError(f"{where}: a spectrum needs positive frequencies and amplitudes, not dB.")
    frequency_hz = 1 / axis if "period_s" in table else axis
    order = np.argsort(frequency_hz)
    return frequency_hz[order], level[order]
