"""The report of any mission. Each section appears when it has something to say."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...invert.locate import LEAST_STATIONS
from ...invert.picks import list_picks
from ...planets.common import DAY_S
from ...planets.spare import collect
from ..run import FAR_KM, SCORE_DEPTH_KM, MissionResult
from ..spec import Mission, Scenario
from .aloft import aloft_sections
from .answers import answers_section, answers_sentences
from .assumptions import assumptions, cautions
from .distances import distance_answer, distance_sections
from .events import events_section
from .figures import detection, orbits, structure
from .forecasts import quick_twin, twin_of
from .interior import dispersion_section, ray_section
from .link import lander_answer, lander_sections, link_sections
from .page import Section, counted, describe_sampling, number, render
from .places import where_section
from .ranges import range_section, range_sentences, span
from .reach import reach_maps, reach_section
from .sound import sound_sections
from .unknowns import Case, cases_ahead, flown_case, forecast_cases


def mission_report(
    result: MissionResult, mission: Mission, about: Mapping[str, Any], forecasts: bool
) -> str:
    summary, planet, analysis = result.summary, mission.planet, result.scenario.analysis
    twin = quick_twin(result, mission, forecasts)
    given, replaced = "", summary.get("replaced", {})
    if "growth" in result.data:
        given = "It recovers the crust and the speeds, from the published range of interiors."
    elif "fit" in (result.inversion or ()):
        given = f"It fits {mission.prior.layers} layers, by a {analysis.likelihood} likelihood."
    notes = [f"The {key} is not quakesonde's own, but {name}." for key, name in replaced.items()]
    lead, *rest = _answer(result, mission)
    rest += _gain(summary)
    rest += [distance_answer(summary)] if "distances" in summary else []
    rest += lander_answer(summary) if "onsets_caught" in summary else []
    before = [
        where_section(result, mission),
        Section("This flight", rest),
        *(answers_section(summary) if mission.recovers_interior else []),
    ]
    after = [
        *events_section(result, mission, twin),
        _caught(result),
        *distance_sections(result),
        *aloft_sections(result, mission),
        *sound_sections(result),
        *link_sections(result, mission),
        *lander_sections(result, mission),
        *_records(result, mission),
        *(_interior(result) if mission.recovers_interior else []),
        *assumptions(mission, given),
    ]
    # Those took one core, so the forecasts that were begun ahead have had the other.
    collect()
    cases = twin if isinstance(twin, str) else forecast_cases(result, twin)
    sections = [*range_section(result, cases), *before, reach_section(twin), *after]
    title = result.scenario.title or f"A mission to {planet.name}"
    answer = [lead + _crust(summary), *range_sentences(result, cases)]
    return render(title, answer, _tiles(result, cases), notes + cautions(mission), sections, about)


def report_ahead(scenario: Scenario) -> None:
    """Work out the parts of its report that need no flight, for `meanwhile` to keep."""
    if isinstance(twin := twin_of(Mission(scenario)), Mission):
        reach_maps(twin)
        cases_ahead(twin)


def _tiles(result: MissionResult, cases: Sequence[Case] | str) -> dict[str, str | tuple[str, str]]:
    flown, summary = flown_case(result), result.summary
    others = [] if isinstance(cases, str) else [case for case in cases if not case.failure]
    labels = {
        "detected": ("quakes detected", "{}"),
        "located": ("located", "{}"),
        "well_located": ("well located", "{}"),
        "error_km": ("median error", "{} km"),
        "crust_km": ("on the crust", "±{} km"),
    }
    tiles: dict[str, str | tuple[str, str]] = {}
    for key, (label, form) in labels.items():
        if np.isfinite(value := getattr(flown, key)):
            ends = span([flown, *others], key)
            known = sum(np.isfinite(getattr(case, key)) for case in others)
            lacking = any(case.sampled and np.isnan(getattr(case, key)) for case in others)
            note = f"range {ends}" if " " in ends else "in every case"
            note *= bool(known > 1 and not lacking)
            tiles[label] = form.format(number(value, 0)), note
    counts = {"blunders": summary["blunders"], "false alarms": summary["false_alarms"]}
    return tiles | {label: f"{count:,}" for label, count in counts.items()}


def _crust(summary: Mapping[str, Any]) -> str:
    if not (crust := summary.get("crust_km")) or crust["median"] is None:
        return ""
    after, before = (
        f"{own['low90']:.0f} to {own['high90']:.0f}" for own in (crust, crust["prior"])
    )
    return f" It put the crust at {after} km thick, where {before} km was known before."


def _answer(result: MissionResult, mission: Mission) -> list[str]:
    summary = result.summary
    simulated, detected, located = (
        summary[f"events_{key}"] for key in ("simulated", "detected", "located")
    )
    flown = len({p.carrier or p.name for p in mission.platforms if p.start_s < mission.duration_s})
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
    if not located:
        return [
            f"{lead}, found the distance of {summary['events_ranged']:,}, but located none.",
            f"Locating a quake takes picks on {LEAST_STATIONS} platforms, or a distance and a "
            "direction. The mission would learn that the planet is active and roughly how often it "
            "quakes. It could not learn where.",
        ]
    errors = summary["location_error_km"]
    well = f"{summary['events_well_located'] or 'none'} of them well"
    if located == 1:
        well = "which it located well" if summary["events_well_located"] else "though not well"
    inside = sum(event["truth_level"] <= 0.9 for event in summary["events"])
    spread = f", and nine in ten within {errors['p90']:,.0f} km" if located >= 5 else ""
    return [
        f"{lead} and located {located:,}, {well}.",
        f"A quake is well located if its 90% region is no larger than a circle of {FAR_KM:g} km "
        f"radius. The analysis made {counted(summary['blunders'], 'blunder')}. A blunder is over "
        f"{FAR_KM:g} km off, and far outside its region.",
        f"The median epicentre was within {errors['median']:,.0f} km of the truth{spread}. "
        f"The 90% credible region held the truth for {inside:,} of the {located:,}.",
    ]


def _gain(summary: Mapping[str, Any]) -> list[str]:
    vs = summary["vs_error_percent"]
    if vs["posterior"] is None:
        return []
    reach = (
        f"The data improved on the prior down to {summary['improved_to_km']:.0f} km."
        if summary["improved_to_km"]
        else "At no depth did the data clearly improve on the prior."
    )
    errors = f"{vs['prior']:.1f}% in the prior's median, and {vs['posterior']:.1f}% at the end"
    # The first release kept no error of the profile that the analysis was given.
    if "reference" in vs:
        errors = f"{vs['reference']:.1f}% in the profile that the analysis started from, {errors}"
    top = f"the top {SCORE_DEPTH_KM:.0f} km"
    return [*answers_sentences(summary), f"The error of vs in {top} was {errors}. {reach}"]


def _caught(result: MissionResult) -> Section:
    catalog, summary = result.data["catalog"].to_dataset(), result.summary
    text = f"Association let through {counted(summary['false_alarms'], 'false alarm')}."
    if summary.get("triggers"):
        text = f"The records set off {counted(summary['triggers'], 'trigger')}. {text}"
    caption = "Every quake by size and distance, and the share of each size that was caught."
    figures = [(detection.detection(catalog), caption)] if catalog.sizes["quake"] else []
    return Section("What was caught", text, figures)


def _records(result: MissionResult, mission: Mission) -> list[Section]:
    if "records" not in result.data:
        return []
    shown, table = result.data["records"].to_dataset(), result.data["picks"].to_dataset()
    name, mw, waves = shown.attrs["event"], shown.attrs["mw"], "filtered" in shown
    zero = mission.epoch + (shown.attrs["time_s"] if waves else 0)
    picks = [pick for pick in list_picks(table, zero) if pick.event == name]
    image = (detection.record_section if waves else orbits.envelope_section)(shown, picks)
    caption = f"The best-recorded quake (event {name}, Mw {mw:.1f}) with its automatic picks."
    caption += " Each record is scaled to the peak given on its left." * waves
    return [Section("Records", figures=[(image, caption)])]


def _interior(result: MissionResult) -> list[Section]:
    data, sampling = result.data, result.summary["sampling"]
    rays = [ray_section(data.children["travel_times"])] if "travel_times" in data else []
    if result.inversion is not None and "diagram" in data:
        parts = (data[name].to_dataset() for name in ("diagram", "profile"))
        return [dispersion_section(result.inversion, *parts), *rays]
    text = describe_sampling(sampling) if sampling else ""
    if result.summary["vs_error_percent"]["posterior"] is None:
        text = "The picks allowed no inversion, so the prior stands."
    if sampling and not sampling["converged"]:
        text += " The bands are rough. For final figures, raise analysis.max_sweeps."
    image = structure.vs_profile(result.data["profile"].to_dataset())
    caption = "Shear speed near the surface, and at all depths that are inverted."
    figures = [(image, caption)]
    if "growth" in data and data["growth"].sizes["quakes"] > 1:
        image = structure.learning_curves(data["growth"].to_dataset(), result.summary)
        caption = (
            "What fewer quakes would have told. Those on three platforms come first. Small dots "
            "are separate sets of quakes, and the line is their mean. The crust is the first set's."
        )
        figures.append((image, caption))
    return [Section("The interior", text, figures), *rays]
