"""The report of an inversion of users' own picks."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from ...invert import summarize
from .figures import maps, structure
from .page import Section, counted, describe_sampling, plus_minus, render


def inversion_report(
    result: xr.DataTree, truth: tuple[float, float] | None, about: Mapping[str, Any]
) -> str:
    summary = summarize(result, truth)
    events = summary.get("events", [summary])
    picks = result["observed_data"].dataset
    answer = [
        _where(events[0])
        if len(events) == 1
        else f"{len(events)} quakes were located together, in one layered model.",
        f"This rests on {counted(picks.sizes['pick'], 'pick')} at "
        f"{counted(len(set(picks['station'].values)), 'station')}. {_depth_reached(summary)}",
    ]
    cautions = [] if summary["converged"] else [f"{describe_sampling(summary)} Allow more sweeps."]
    cautions += [
        f"Event {event['event']} has more than one possible place: "
        + "; ".join(
            f"{m['probability']:.0%} near {m['latitude_deg']:.1f}°N {m['longitude_deg']:.1f}°E"
            for m in event["modes"][:4]
        )
        + "."
        for event in events[:10]
        if len(event["modes"]) > 1
    ]
    names = [event["event"] for event in events[:9]]
    places = [
        (
            maps.close_ups(result, names, dict.fromkeys(names, truth) if truth else {}),
            "Credible regions, about the best epicentre.",
        ),
        (maps.station_map(result), "The stations and the credible regions."),
    ]
    profile = structure.vs_profile(
        result["profile"].to_dataset(), result["interfaces"].to_dataset()
    )
    caption = (
        "Shear speed near the surface and at all depths, before and after. On the right, a ratio "
        "above 1 marks a depth at which the picks favour an interface."
    )
    fit = (
        f"The rms of the residuals is {summary['normalized_rms_residual']:.2f} times the picks' "
        "stated errors."
    )
    sections = [
        Section(
            "Sources",
            "Each value is a median, with half of its central 68% interval.",
            places,
            [_row(e) for e in events],
        ),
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


def _where(event: Mapping[str, Any]) -> str:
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
    return {
        "Event": event["event"],
        "Latitude (°N)": plus_minus(event["latitude_deg"], 2),
        "Longitude (°E)": plus_minus(event["longitude_deg"], 2),
        "Depth (km)": plus_minus(event["depth_km"], 0),
        "Origin (s)": plus_minus(event["origin_s"], 1),
        "Mw": plus_minus(event["mw"], 1),
        "90% area (km²)": f"{event['area90_km2']:,.0f}",
    }
