"""The report of a mission of landers."""

from collections.abc import Mapping
from typing import Any

from ...planets.common import DAY_S
from ..run.data_return import LARGE_MW
from ..run.flight import MissionResult
from ..spec.mission import Mission
from .assumptions import assumptions, cautions
from .figures import link
from .link import link_sections
from .network import event_table, records, where
from .page import Section, counted, number, render


def landers_report(result: MissionResult, mission: Mission, about: Mapping[str, Any]) -> str:
    summary, planet = result.summary, mission.planet
    headline = {
        "true triggers": summary["true_triggers"],
        "false triggers": summary["false_triggers"],
        "quakes returned": summary["quakes_returned"],
        "onsets lost": summary["onsets_lost"],
        "located": summary["events_located"],
    }
    given = "It is given the received samples and the landers' places, and only locates."
    sections = [
        *_triggers(result, mission),
        *link_sections(result, mission),
        *_commands(summary),
        where(result, "The landers, true quakes sized by magnitude, and credible regions."),
        records(result),
        *_trials(result),
        assumptions(mission, given),
    ]
    return render(
        result.scenario.title or f"Landers on {planet.name}",
        _answer(summary, mission),
        {label: f"{count:,}" for label, count in headline.items()},
        cautions(mission),
        sections,
        about,
    )


def _answer(summary: Mapping[str, Any], mission: Mission) -> list[str]:
    hours = sum(row["received_hours"] for row in summary["link"])
    answer = [
        f"In {mission.duration_s / DAY_S:g} days, {counted(len(summary['link']), 'lander')} sent "
        f"{hours:,.1f} hours of record. It held {counted(summary['quakes_returned'], 'quake')}, "
        f"{summary['large_quakes_returned']:,} of Mw {LARGE_MW:g} or more.",
        f"Of {counted(summary['triggers'], 'trigger')}, {summary['true_triggers']:,} were quakes. "
        f"The P onset came home on {counted(summary['onsets_caught'], 'record')}, and was lost on "
        f"{summary['onsets_lost']:,}.",
    ]
    if located := summary["events_located"]:
        error_km = summary["location_error_km"]["median"]
        answer.append(
            f"It located {counted(located, 'quake')}, the median within {error_km:,.0f} km."
        )
    else:
        answer.append("It located none: that takes five picks, on three landers.")
    if days := [row["spent_on_day"] for row in summary["link"] if row["spent_on_day"] is not None]:
        answer.append(f"The first budget ran out on day {min(days):.0f}.")
    return answer


def _triggers(result: MissionResult, mission: Mission) -> list[Section]:
    catalog, triggers = (result.data[name].to_dataset() for name in ("catalog", "triggers"))
    figures = []
    if triggers.sizes["trigger"]:
        image = link.trigger_history(triggers, mission.duration_s / DAY_S)
        figures.append((image, "Triggers on all the landers, until their budgets were spent."))
    if catalog.sizes["quake"]:
        caption = "An audible quake stands three times above the usual noise on some lander."
        figures.append((link.local_detection(catalog, mission.planet.km_per_deg), caption))
    text, rows = event_table(result.summary)
    alarms = f"Picking gave {counted(result.summary['false_alarms'], 'false alarm')}."
    return [Section("What was caught", alarms + text, figures, rows)]


def _commands(summary: Mapping[str, Any]) -> list[Section]:
    table = [
        {
            "Commands": row["commands"] + " (flown)" * row["flown"],
            "Quakes returned": f"{row['quakes_returned']:,}",
            f"Of Mw {LARGE_MW:g} or more": f"{row['large_quakes_returned']:,}",
            "Onsets caught": f"{row['onsets_caught']:,}",
            "Onsets lost": f"{row['onsets_lost']:,}",
            "Located": f"{row['events_located']:,}",
            "First budget spent on day": number(row["spent_on_day"], 0, "never"),
        }
        for row in summary["commands"]
    ]
    text = (
        "The same quakes and noise, flown four ways. A stop cuts short what seems small. A "
        "cross-trigger starts the other landers."
    )
    return [Section("What the orbiter's commands gain", text, table=table)] if table else []


def _trials(result: MissionResult) -> list[Section]:
    if "trials" not in result.data:
        return []
    trials = result.data["trials"].to_dataset()
    text = (
        f"Other triggers, tried with no budget on the first {trials.attrs['days']:.3g} days of "
        f"{trials.attrs['platform']}, which hold "
        f"{counted(trials.attrs['clear_quakes'], 'audible quake')}."
    )
    figures = [
        (link.trigger_curves(trials), "The three methods, as their levels are lowered."),
        (link.band_map(trials), "True triggers and all triggers, for each band-pass."),
    ]
    return [Section("Which trigger", text, figures)]
