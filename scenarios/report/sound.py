"""The sections on sound that came through the air, and the report of users' own rupture."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from ...invert import summarize
from ..run import MissionResult
from .figures import sound
from .page import Section, counted, plus_minus, render

_CAPTIONS = (
    "Before and after. The subevents' bars are 90% intervals.",
    "The records and the likeliest particle, in the band that is fitted. Both are turned down at "
    "the periods where the noise is loudest.",
)


def rupture_report(result: xr.DataTree, about: Mapping[str, Any]) -> str:
    summary = summarize(result)
    answer = [
        f"The quake was of Mw {plus_minus(summary['mw'], 2)}, and ran at "
        f"{plus_minus(summary['rupture_km_s'], 2)} km/s after a delay of "
        f"{plus_minus(summary['delay_s'], 1)} s.",
        f"This rests on {counted(len(result['fit'].children), 'sensor')}. The worst record "
        f"misfits by {summary['normalized_rms_residual']:.2f} times its noise.",
    ]
    images = sound.rupture_posterior(result), sound.rupture_fit(result)
    text = (
        f"The likelihood was brought in by {counted(summary['stages'], 'stage')}, and left "
        f"{counted(summary['distinct_particles'], 'distinct particle')}."
    )
    section = Section("The rupture", text, list(zip(images, _CAPTIONS, strict=True)))
    caution = "The intervals take the planet, its air, the fault's line and its mechanism as known."
    return render(f"A rupture on {result.attrs['planet']}", answer, {}, [caution], [section], about)


def sound_sections(result: MissionResult) -> list[Section]:
    return _located(result) + _ruptures(result)


def _located(result: MissionResult) -> list[Section]:
    if "acoustic" not in result.data:
        return []
    tree = result.data.children["acoustic"]
    names = tree["posterior"].dataset["event"].values.tolist()
    events = sorted(
        (e for e in result.summary["events"] if e["event"] in names), key=lambda e: -e["mw"]
    )
    truths = {e["event"]: (e["latitude_deg"], e["longitude_deg"]) for e in events[:3]}
    image = sound.joint_regions(tree, list(truths) or names[:3], truths)
    text = (
        f"{counted(len(names), 'event')} got a place with the help of sound, by the "
        f"{result.scenario.analysis.celerity} model of its celerity."
    )
    return [Section("Sound through the air", text, [(image, "The largest, and close up.")])]


def _ruptures(result: MissionResult) -> list[Section]:
    if not (rows := result.summary.get("ruptures")):
        return []
    table = [
        {
            "True Mw": f"{row['mw']:.2f}",
            "Sensors": str(row["sensors"]),
            "Recovered Mw": plus_minus(found.get("mw"), 2),
            "True speed (km/s)": f"{row['true']['rupture_km_s']:.2f}",
            "Recovered (km/s)": plus_minus(found.get("rupture_km_s"), 2),
            "Note": row["reason"] or "",
        }
        for row in rows[:100]
        for found in [row["recovered"] or {}]
    ]
    figures = []
    for row in sorted((row for row in rows if row["recovered"]), key=lambda row: -row["mw"])[:1]:
        tree = result.data.children["ruptures"].children[str(row["quake"])]
        images = sound.rupture_posterior(tree, row["true"]), sound.rupture_fit(tree)
        figures = list(zip(images, _CAPTIONS, strict=True))
    text = (
        "This step is not blind. It is given each origin time, fault line and mechanism, and a "
        "moment that is about 30% off."
    )
    return [Section("Ruptures", text, figures, table)]
