"""The reports on users' own data: of an analysis of records, and of an inversion of picks."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from ...invert import summarize
from ...invert.locate import events_of
from ...invert.picks import by_station, list_picks
from ...invert.result import Analysis, sources_of
from ...planets import Seismicity
from .answers import answers_section, answers_sentences
from .figures import maps, structure
from .figures.records import picked_record
from .page import Section, counted, describe_sampling, number, plus_minus, render


def inversion_report(
    result: xr.DataTree, truth: tuple[float, float] | None, about: Mapping[str, Any]
) -> str:
    summary = summarize(result, truth)
    events = summary.get("events", [summary])
    picks = result["observed_data"].to_dataset()
    answer = [
        _where(events[0])
        if len(events) == 1
        else f"{len(events)} quakes were located together, in one model.",
        f"This rests on {counted(picks.sizes['pick'], 'pick')} at "
        f"{counted(len(set(picks['station'].values)), 'station')}. {_depth_reached(summary)}",
        *answers_sentences(summary),
    ]
    cautions = [] if summary["converged"] else [f"{describe_sampling(summary)} Allow more steps."]
    cautions += _rivals(events)
    interfaces = result["interfaces"].to_dataset() if "interfaces" in result else None
    profile = structure.vs_profile(result["profile"].to_dataset(), interfaces)
    caption = "Shear speed near the surface and at all depths, before and after."
    if interfaces is not None:
        caption += " On the right, a ratio above 1 marks a depth at which an interface is likely."
    fit = (
        f"The rms of the residuals is {summary['normalized_rms_residual']:.2f} times the picks' "
        "stated errors."
    )
    sections = [
        _sources(events, dict.fromkeys(events_of(result), result), picks, truth, None),
        *answers_section(summary),
        Section("Interior", figures=[(profile, caption)]),
        Section(
            "Fit to the picks",
            fit,
            [(structure.fit_to_picks(result), "Residuals, with each pick's stated error.")],
        ),
        Section("Sampling", describe_sampling(summary)),
    ]
    return render(
        f"Inversion of picks on {result.attrs['planet']}", answer, {}, cautions, sections, about
    )


def analysis_report(
    result: Analysis,
    summary: Mapping[str, Any],
    truth: tuple[float, float] | None,
    about: Mapping[str, Any],
) -> str:
    events, planet, records = summary["events"], result._planet, result._picking.records
    located = [event for event in events if event["latitude_deg"]]
    answer = [
        f"The records gave {counted(len(summary['detections']), 'detection')} and "
        f"{counted(len(events), 'event')} with a distance, {len(located):,} of them located.",
        *(map(_where, located) if len(events) == 1 else ()),
    ]
    rows = [
        {"Event": event["event"], "Station": row["station"]}
        | {
            title: _spread(row, key)
            for title, key in (("Distance (°)", "distance"), ("Back azimuth (°)", "back_azimuth"))
        }
        for event in events
        for row in event["stations"]
    ]
    sources, sections = sources_of(result.locations, result.inversion), []
    if events:
        placed = {r.name for r in records if r.track is not None}
        shown = {
            e["event"]: sources[e["event"]] for e in events if e["stations"][0]["station"] in placed
        }
        best = max(events, key=lambda event: len(event["stations"]))["event"]
        picks = by_station(p for p in list_picks(result.picks, records[0].epoch) if p.event == best)
        figures = [
            (picked_record(r, picks[r.name]), f"The picks on {r.name}.")
            for r in records
            if r.name in list(picks)[:4]
        ]
        sections = [
            _sources(events, shown, result.picks, truth, planet.seismicity),
            Section("Stations", table=rows[:500]),
            Section("Records", figures=figures),
        ]
    if result.inversion is not None:
        sections += answers_section(summary)
        image = structure.vs_profile(result.inversion["profile"].to_dataset())
        sections.append(
            Section(
                "Interior",
                describe_sampling(result.inversion.attrs),
                [(image, "Shear speed, before and after.")],
            )
        )
    if unused := [
        {"Station": row["station"], "Channel": row.get("channel", "all"), "Reason": row["reason"]}
        for row in summary["unused"]
    ]:
        sections.append(Section("Stations and channels that were not used", table=unused))
    return render(
        f"Analysis of records on {planet.name}", answer, {}, _rivals(located), sections, about
    )


def _spread(row: Mapping[str, Any], key: str) -> str:
    value, sigma = row[f"{key}_deg"], row[f"{key}_sigma_deg"]
    return "unknown" if value is None else f"{value:.2f} ± {number(sigma, 2)}"


def _rivals(events: Sequence[Mapping[str, Any]]) -> list[str]:
    place = "{probability:.0%} near {latitude_deg:.1f}°N {longitude_deg:.1f}°E".format_map
    return [
        f"Event {e['event']} has more than one possible place: "
        f"{'; '.join(map(place, e['modes'][:4]))}."
        for e in events[:10]
        if len(e["modes"]) > 1
    ]


def _sources(
    events: Sequence[Mapping[str, Any]],
    sources: Mapping[str, xr.DataTree],
    picks: xr.Dataset,
    truth: tuple[float, float] | None,
    seismicity: Seismicity | None,
) -> Section:
    figures = (
        [(maps.station_map(picks, sources, seismicity), "The stations and the credible regions.")]
        if sources
        else []
    )
    placed = [e for e in events if e["best"] and "distance_deg" not in e]
    if near := {e["event"]: sources[e["event"]] for e in placed[:9]}:
        image = maps.close_ups(near, dict.fromkeys(near, truth) if truth else {})
        figures.insert(0, (image, "Credible regions, about the best epicentre."))
    text = "Each value is a median, with half of its central 68% interval."
    return Section("Sources", text, figures, [_row(event) for event in events])


def _where(event: Mapping[str, Any]) -> str:
    if "distance_deg" in event:
        return (
            f"The quake was {plus_minus(event['distance_deg'], 1)}° from the station. The picks "
            "give no direction, so it may be anywhere on that ring."
        )
    text = (
        f"The quake was at {plus_minus(event['latitude_deg'], 2)}°N, "
        f"{plus_minus(event['longitude_deg'], 2)}°E. "
        f"Its 90% credible region covers {event['area90_km2']:,.0f} km²."
    )
    return text + (
        f" The median is {event['error_km']:,.0f} km from the given truth."
        if "error_km" in event
        else ""
    )


def _depth_reached(summary: Mapping[str, Any]) -> str:
    if not summary["improved_to_km"]:
        return "The picks say little about the interior that the prior did not."
    return f"They improve on the prior's shear speeds down to {summary['improved_to_km']:.0f} km."


def _row(event: Mapping[str, Any]) -> dict[str, str]:
    placed = "distance_deg" not in event
    return {
        "Event": event["event"],
        "Latitude (°N)": plus_minus(event["latitude_deg"] if placed else None, 2),
        "Longitude (°E)": plus_minus(event["longitude_deg"] if placed else None, 2),
        "Depth (km)": plus_minus(event["depth_km"], 0),
        "Origin (s)": plus_minus(event["origin_s"], 1),
        **({"Origin (UTC)": event["origin_time"][:19]} if "origin_time" in event else {}),
        "Mw": plus_minus(event["mw"], 1),
        "90% area (km²)": number(event["area90_km2"], 0, "unknown"),
    }
