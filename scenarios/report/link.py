"""The section on the radio link, for any mission that has one."""

from ...planets.common import DAY_S
from ..run.flight import MissionResult
from ..spec.mission import Mission
from .figures import link
from .page import Section, number


def link_sections(result: MissionResult, mission: Mission) -> list[Section]:
    if not (radios := result.summary["link"]):
        return []
    table = [
        {
            "Platform": row["platform"],
            "In contact (%)": f"{100 * row['contact_share']:.0f}",
            "Triggers": f"{row['triggers']:,}",
            "Record received (h)": f"{row['received_hours']:,.1f}",
            "Used (h)": f"{row['used_hours']:,.1f}",
            "Budget (h)": number(row["budget_hours"], 1, "none"),
            "Spent on day": number(row["spent_on_day"], 1, "never"),
        }
        for row in radios
    ]
    image = link.budgets(result.data.children["link"], mission.duration_s / DAY_S)
    text = "The analysis saw only the record that was received."
    return [Section("The link", text, [(image, "The budget over time.")], table)]
