"""The report of a network, or of any forecast: the answer, the evidence, the assumptions."""

from collections.abc import Mapping
from typing import Any

from obspy import UTCDateTime

from ...invert.locate.location import LEAST_STATIONS
from ...invert.picks import list_picks
from ...planets.common import DAY_S
from ..run.flight import MissionResult
from ..run.score import SCORE_DEPTH_KM
from ..spec.mission import Mission
from .assumptions import assumptions, cautions
from .figures import detection, maps, structure
from .link import link_sections
from .page import Section, counted, describe_sampling, plus_minus, render
from .sound import sound_sections

_MOST_ROWS = 200


def network_report(result: MissionResult, mission: Mission, about: Mapping[str, Any]) -> str:
    summary, planet, analysis = result.summary, mission.planet, result.scenario.analysis
    median_km = summary["location_error_km"]["median"]
    headline = {
        "quakes happened": f"{summary['events_simulated']:,}",
        "detected": f"{summary['events_detected']:,}",
        "located": f"{summary['events_located']:,}",
        "false alarms": f"{summary['false_alarms']:,}",
    } | ({} if median_km is None else {"median error": f"{median_km:,.0f} km"})
    recorded, given = result.scenario.fidelity == "waveforms", ""
    if recorded:
        given = (
            f"It is given the records, noisy tracks, the {analysis.interior or 'unchanged'} "
            f"profile for its first search, and a wide prior of {mission.prior.layers} layers. The "
            f"likelihood is {analysis.likelihood}."
        )
    sections = [
        where(result, "The platforms, and the true quakes sized by magnitude."),
        _caught(result),
        *sound_sections(result),
        *link_sections(result, mission),
        *([records(result)] if recorded else []),
        *([_interior(result)] if mission.recovers_interior else []),
        assumptions(mission, given),
    ]
    title = result.scenario.title or f"A mission to {planet.name}"
    return render(
        title,
        _answer(result, mission),
        headline,
        cautions(mission),
        sections,
        about,
    )


def _answer(result: MissionResult, mission: Mission) -> list[str]:
    summary = result.summary
    simulated, detected, located = (
        summary[f"events_{key}"] for key in ("simulated", "detected", "located")
    )
    flown = sum(platform.start_s < mission.duration_s for platform in mission.platforms)
    opening = (
        f"In {mission.duration_s / DAY_S:g} days, with {counted(flown, 'platform')}, the mission"
    )
    if not detected:
        reason = (
            "No platform started before the end."
            if not flown
            else "No quake happened, so its silence only sets an upper limit on the planet's "
            "activity."
            if not simulated
            else "The largest was of Mw "
            f"{float(result.data['catalog'].dataset['mw'].max()):.1f}. Silence sets an upper "
            "limit on the planet's activity, and no more."
        )
        return [
            f"{opening} detected nothing, out of {counted(simulated, 'simulated quake')}.",
            f"{reason} Nothing could be learned about where quakes happen or about the interior.",
            "A longer mission, more platforms or quieter sensors would raise the chances.",
        ]
    lead = f"{opening} detected {detected:,} of {counted(simulated, 'simulated quake')}"
    if not located and mission.method == "single-station":
        return [f"{lead}, but located none: that takes P and S, or R1 and R2."]
    if not located:
        return [
            f"{lead}, but located none.",
            f"Locating a quake takes picks on {LEAST_STATIONS} platforms, and none had that many. "
            "The mission would learn that the planet is active and roughly how often it quakes. "
            "It could not learn where, how large the quakes are, or anything of the interior.",
        ]
    errors, vs = summary["location_error_km"], summary["vs_error_percent"]
    inside = sum(event["truth_level"] <= 0.9 for event in summary["events"])
    spread = f", and nine in ten within {errors['p90']:,.0f} km" if located >= 5 else ""
    reach = (
        f"The data improved on the prior down to {summary['improved_to_km']:.0f} km."
        if summary["improved_to_km"]
        else "At no depth did the data clearly improve on the prior."
    )
    answer = [
        f"{lead} and located {located:,}.",
        f"The median epicentre was within {errors['median']:,.0f} km of the truth{spread}. "
        f"The 90% credible region held the truth for {inside:,} of the {located:,}.",
    ]
    if vs["posterior"] is None:
        return answer
    return [
        *answer,
        f"The error of the shear speed in the top {SCORE_DEPTH_KM:.0f} km went from "
        f"{vs['prior']:.1f}% before the mission to {vs['posterior']:.1f}% after it. {reach}",
    ]


def where(result: MissionResult, caption: str) -> Section:
    figures = [(maps.mission_map(result.data, result.inversion), caption)]
    events = sorted(result.summary["events"], key=lambda event: -event["mw"])
    if result.inversion is not None:
        events = [
            e for e in events if e["event"] in result.inversion["posterior"].dataset["event"].values
        ]
    if result.inversion is not None and events:
        truths = {
            event["event"]: (event["latitude_deg"], event["longitude_deg"]) for event in events[:6]
        }
        figures.append(
            (
                maps.close_ups(result.inversion, list(truths), truths),
                "The largest located quakes, close up.",
            )
        )
    return Section("Where", figures=figures)


def _caught(result: MissionResult) -> Section:
    catalog, summary = result.data["catalog"].to_dataset(), result.summary
    note, rows = event_table(summary)
    text = f"Association let through {counted(summary['false_alarms'], 'false alarm')}.{note}"
    if "triggers" in summary:
        text = f"The records set off {counted(summary['triggers'], 'trigger')}. {text}"
    caption = "Every quake by size and distance, and the share of each size that was caught."
    figures = [(detection.detection(catalog), caption)] if catalog.sizes["quake"] else []
    return Section("What was caught", text, figures, rows)


def event_table(summary: Mapping[str, Any]) -> tuple[str, list[dict[str, str]]]:
    """The located quakes, and a note on how to read them."""
    text = ""
    if summary["events"]:
        text = (
            " A truth level is the probability in the smallest credible region that holds the "
            "true epicentre."
        )
    rows = [
        {
            "Event": event["event"],
            "Day": f"{event['time_s'] / DAY_S:.1f}",
            "True Mw": f"{event['mw']:.1f}",
            "Recovered Mw": plus_minus(event["recovered_mw"], 1),
            "Platforms": str(event["platforms"]),
            "Error (km)": f"{event['error_km']:,.0f}",
            "90% area (km²)": f"{event['area90_km2']:,.0f}",
            "Truth level": f"{event['truth_level']:.2f}",
        }
        for event in summary["events"][:_MOST_ROWS]
    ]
    if not any(event["recovered_mw"] for event in summary["events"]):
        rows = [{k: cell for k, cell in row.items() if k != "Recovered Mw"} for row in rows]
    if len(summary["events"]) > _MOST_ROWS:
        text += f" The table has the first {_MOST_ROWS} located quakes, and summary.json has all."
    return text, rows


def records(result: MissionResult) -> Section:
    if "records" not in result.data:
        return Section("Records", "No quake was detected, so there are no picks to show.")
    traces, table = result.data["records"].to_dataset(), result.data["picks"].to_dataset()
    origin = UTCDateTime(result.data.attrs["epoch"]) + traces.attrs["time_s"]
    picks = [p for p in list_picks(table, origin) if p.event == traces.attrs["event"]]
    caption = (
        f"The best-recorded quake (event {traces.attrs['event']}, Mw {traces.attrs['mw']:.1f}) "
        "with its automatic picks. Each record is scaled to the peak given on its left."
    )
    return Section("Records", figures=[(detection.record_section(traces, picks), caption)])


def _interior(result: MissionResult) -> Section:
    sampling = result.summary["sampling"]
    text = describe_sampling(sampling) if sampling else ""
    if result.summary["vs_error_percent"]["posterior"] is None:
        text = "The picks allowed no inversion, so the prior stands."
    if sampling and not sampling["converged"]:
        text += " The bands are rough. For final figures, raise analysis.max_sweeps."
    image = structure.vs_profile(result.data["profile"].to_dataset())
    return Section(
        "The interior",
        text,
        [(image, "Shear speed near the surface, and at all depths that are inverted.")],
    )
