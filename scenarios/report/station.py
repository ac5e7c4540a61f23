"""The report of a mission with one seismometer."""

from collections.abc import Mapping
from typing import Any

from ...invert.picks import list_picks
from ...planets.common import DAY_S
from ...planets.seismicity import magnitude
from ..run.flight import MissionResult
from ..run.score import SCORE_DEPTH_KM
from ..run.station import NOISE_PERIOD_S
from ..spec.mission import Mission
from .assumptions import assumptions, cautions
from .figures import orbits
from .interior import dispersion_section, ray_section, reach
from .link import link_sections
from .page import Section, counted, render


def station_report(result: MissionResult, mission: Mission, about: Mapping[str, Any]) -> str:
    summary, data, planet = result.summary, result.data, mission.planet
    headline = {
        "quakes happened": summary["events_simulated"],
        "detected": summary["events_detected"],
        "with a distance": len(summary["distances"]),
        "with R3": summary["events_with_r3"],
        "false alarms": summary["false_alarms"],
    }
    sections = [_caught(result), _located(result)] if summary["events_simulated"] else []
    if "records" in data:
        records = data["records"].to_dataset()
        picks = list_picks(data["picks"].to_dataset(), mission.epoch)
        own = [pick for pick in picks if pick.event == records.attrs["event"]]
        caption = (
            f"The best-recorded quake (Mw {records.attrs['mw']:.1f}) with its automatic picks."
        )
        sections.append(
            Section("Records", figures=[(orbits.envelope_section(records, own), caption)])
        )
    if result.inversion is not None:
        diagram, bands = data["diagram"].to_dataset(), data["profile"].to_dataset()
        sections.append(dispersion_section(result.inversion, diagram, bands))
    if "travel_times" in data:
        sections.append(ray_section(data.children["travel_times"]))
    given = (
        "It is given the record, the station's place, and a family of models about the unchanged "
        "profile."
    )
    return render(
        result.scenario.title or f"One station on {planet.name}",
        _answer(result, mission),
        {label: f"{count:,}" for label, count in headline.items()},
        cautions(mission),
        [*sections, *link_sections(result, mission), assumptions(mission, given)],
        about,
    )


def _answer(result: MissionResult, mission: Mission) -> list[str]:
    summary = result.summary
    lead = (
        f"In {mission.duration_s / DAY_S:g} days the station detected "
        f"{summary['events_detected']:,} of "
        f"{counted(summary['events_simulated'], 'simulated quake')}"
    )
    errors = summary["location_error_km"]
    placed = (
        [
            f"A distance and a back azimuth placed {counted(summary['events_located'], 'quake')}, "
            f"the median one {errors['median']:,.0f} km from the truth."
        ]
        if summary["events"]
        else []
    )
    if not summary["events_with_r3"]:
        return [
            f"{lead}, and none showed R1, R2 and R3.",
            *placed,
            "Without R3 every distance depends on an assumed model, and cannot test one. A longer "
            "mission or a quieter site would raise the chances.",
        ]
    moment, third, vs = (
        summary["r3_least_moment_nm"],
        summary["methods"][0],
        summary["vs_error_percent"],
    )
    answer = [
        f"{lead}, and {summary['events_with_r3']:,} showed R1, R2 and R3.",
        f"The smallest of those had a moment of {moment:.1e} N m (Mw "
        f"{float(magnitude(moment)):.1f}). R3 was found in noise of up to "
        f"{1e9 * summary['r3_greatest_noise_m_s2']:.2g} nm/s²/√Hz at {NOISE_PERIOD_S:g} s. "
        f"Their median errors are {third['distance_error_deg']:.2f}° in distance and "
        f"{third['origin_error_s']:.0f} s in origin time.",
        *placed,
    ]
    if result.inversion is not None:
        answer.append(
            f"{reach(summary['improved_to_km'], result.inversion.attrs['quakes'])} Its error in "
            f"the top {SCORE_DEPTH_KM:.0f} km went from {vs['prior']:.1f}% to "
            f"{vs['posterior']:.1f}%."
        )
    return answer


def _caught(result: MissionResult) -> Section:
    summary = result.summary
    image = orbits.orbit_thresholds(result.data["catalog"].to_dataset(), NOISE_PERIOD_S)
    text = (
        "Noise, glitches and misread orbits gave "
        f"{counted(summary['false_alarms'], 'false alarm')}, {summary['false_distances']:,} of "
        "them with a distance."
    )
    return Section(
        "Which quakes show R3", text, [(image, "Every quake, by how its distance was found.")]
    )


def _located(result: MissionResult) -> Section:
    rows = result.summary["distances"]
    if not rows:
        return Section("How well they are located", "No quake got a distance.")
    table = [
        {
            "Distance from": row["method"],
            "Quakes": str(row["events"]),
            "Median error (°)": f"{row['distance_error_deg']:.2f}",
            "Of the origin (s)": f"{row['origin_error_s']:.0f}",
        }
        for row in result.summary["methods"]
        if row["events"]
    ]
    inside = sum(
        abs(row["distance_error_deg"]) <= 1.645 * row["distance_sigma_deg"] for row in rows
    )
    text = (
        f"The 90% interval held the true distance for {inside:,} of {counted(len(rows), 'quake')}."
    )
    caption = "Errors of distance, with the analysis's own standard errors, and of direction."
    return Section(
        "How well they are located", text, [(orbits.distance_errors(rows), caption)], table
    )
