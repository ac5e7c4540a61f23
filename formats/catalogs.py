"""Catalogs of quakes: QuakeML out; QuakeML, NDK and CSV in."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import obspy
import xarray as xr
from lxml import etree  # pyright: ignore[reportAttributeAccessIssue]
from obspy import UTCDateTime

from ..planets import InputError, Planet
from ..planets.seismicity import moment_nm
from ..sim.source import COMPONENTS
from .outputs import provenance, staged, to_json, write_note
from .tables import KILOMETRES, LATITUDE, LONGITUDE, Column, Table, write_table
from .text import read_text
from .times import time_column
from .waveforms import with_obspy

_QUAKEML, _BED = (f"http://quakeml.org/xmlns/{name}/1.2" for name in ("quakeml", "bed"))
NAMESPACE = "urn:quakesonde:1"
_LAYOUT = {
    "time": Column(("time", "origin time", "date", "datetime"), {"s": 1.0, "utc": 1.0}, True),
    "latitude_deg": LATITUDE,
    "longitude_deg": LONGITUDE,
    "depth_km": Column(("depth",), KILOMETRES),
    "mw": Column(("mw", "mag", "magnitude"), required=True),
}
_NAMES = ("time_s", *list(_LAYOUT)[1:])


def read_catalog(path: Path | str) -> xr.Dataset:
    """`time_s`, `latitude_deg`, `longitude_deg`, `depth_km` and `mw` along `quake`, by time.

    Magnitudes of any type are taken as they are. Times count from the attribute `epoch`.
    """
    path = Path(path)
    start = read_text(path)[:1000].lstrip()
    if start.startswith("<") or "\nCENTROID:" in start:
        events = with_obspy(obspy.read_events, path, format="QUAKEML" if start[0] == "<" else "NDK")
        columns, epoch = (
            np.reshape([_event_row(event) for event in events], (-1, 5)).T,
            UTCDateTime(0),
        )
    else:
        table = Table(path, _LAYOUT)
        time_s, epoch = time_column(table, "time")
        columns = [np.array(time_s), *(table.numbers(name, np.nan) for name in _NAMES[1:])]
        if (bad := np.abs(columns[1]) > 90).any():
            raise InputError(
                f"{table.where(int(bad.argmax()))}: the latitude must be from -90 to 90."
            )
    catalog = xr.Dataset(
        {name: ("quake", values) for name, values in zip(_NAMES, columns, strict=True)}
    )
    return catalog.sortby("time_s").assign_attrs({} if epoch is None else {"epoch": str(epoch)})


def _event_row(event: Any) -> list[float]:
    origin = event.preferred_origin() or next(iter(event.origins), None)
    size = event.preferred_magnitude() or next(iter(event.magnitudes), None)
    place = [getattr(origin, name, None) for name in ("latitude", "longitude", "depth")]
    time_s = origin.time.timestamp if origin and origin.time else None
    return (
        np.array([time_s, *place, getattr(size, "mag", None)], float) / [1, 1, 1, 1e3, 1]
    ).tolist()


def write_catalog(
    catalog: xr.Dataset, planet: Planet, path: Path | str, *, force: bool = False
) -> None:
    """Write CSV if the name ends so, or else QuakeML. With no epoch, times count from 1970."""
    path, epoch = Path(path), UTCDateTime(catalog.attrs.get("epoch", 0))
    about = provenance(planet.name, **catalog.attrs)
    with staged(path.parent, force) as new:
        if path.suffix.lower() == ".csv":
            rows = (
                [str(epoch + q["time_s"]), *(q[name] for name in _NAMES[1:])]
                for q in _rows(catalog)
            )
            write_table(new / path.name, list(_LAYOUT), rows)
            write_note(new / path.name, about)
        else:
            write_quakeml(catalog, new / path.name, epoch, about)


def write_quakeml(
    catalog: xr.Dataset, path: Path, epoch: UTCDateTime, about: Mapping[str, Any]
) -> None:
    """A column `NAME_sigma` is the uncertainty of `NAME`, and `tensor_nm` is a mechanism."""
    with etree.xmlfile(str(path), encoding="utf-8") as file:
        file.write_declaration()
        spaces = {None: _BED, "q": _QUAKEML, "quakesonde": NAMESPACE}
        root = file.element(f"{{{_QUAKEML}}}quakeml", nsmap=spaces)
        with root, file.element(f"{{{_BED}}}eventParameters", publicID="smi:local/catalog"):
            for number, quake in enumerate(_rows(catalog), 1):
                name = f"smi:local/event/{quake.get('event', number)}"
                _write(file, [("event", _event(name, quake, epoch, about["planet"]), name)])
                file.write("\n")
            _write(file, [(f"{{{NAMESPACE}}}provenance", to_json(about))])


def _rows(catalog: xr.Dataset) -> Iterator[dict[str, Any]]:
    columns = {str(name): column.values for name, column in catalog.items()}
    for index in range(catalog.sizes["quake"]):
        yield {name: values[index] for name, values in columns.items()}


def _write(file: Any, elements: Iterable[tuple]) -> None:
    """Each element is a tag, its text or its children, and perhaps an identifier."""
    for tag, content, *identifier in elements:
        with file.element(
            tag if "}" in tag else f"{{{_BED}}}{tag}",
            dict(zip(["publicID"], identifier, strict=False)),
        ):
            if isinstance(content, list):
                _write(file, content)
            else:
                file.write(re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", "\ufffd", str(content)))


def _event(name: str, quake: dict[str, Any], epoch: UTCDateTime, planet: str) -> list[tuple]:
    def quantity(key: str, value: Any, scale: float = 1.0) -> list[tuple]:
        sigma = quake.get(f"{key}_sigma")
        return [
            ("value", value),
            *([] if sigma is None else [("uncertainty", float(scale * sigma))]),
        ]

    origin = [
        ("time", quantity("time_s", epoch + quake["time_s"])),
        ("latitude", quantity("latitude_deg", float(quake["latitude_deg"]))),
        ("longitude", quantity("longitude_deg", float(quake["longitude_deg"]))),
    ]
    if np.isfinite(quake["depth_km"]):
        origin.append(("depth", quantity("depth_km", float(1e3 * quake["depth_km"]), 1e3)))
    parts: list[tuple] = [
        ("preferredOriginID", f"{name}/origin"),
        ("origin", origin, f"{name}/origin"),
    ]
    if np.isfinite(quake["mw"]):
        size = [("mag", quantity("mw", float(quake["mw"]))), ("type", "Mw")]
        parts += [("preferredMagnitudeID", f"{name}/mw"), ("magnitude", size, f"{name}/mw")]
    if "tensor_nm" in quake:
        elements = [
            (f"M{c}", [("value", float(m))])
            for c, m in zip(COMPONENTS, quake["tensor_nm"], strict=True)
        ]
        moment = [("value", float(moment_nm(quake["mw"])))]
        tensor = [
            ("derivedOriginID", f"{name}/origin"),
            ("scalarMoment", moment),
            ("tensor", elements),
        ]
        parts.append(
            ("focalMechanism", [("momentTensor", tensor, f"{name}/tensor")], f"{name}/mechanism")
        )
    return [*parts, (f"{{{NAMESPACE}}}planet", planet)]
