"""A personal map's headline figures. beat.py has its page."""

from typing import Any

from leadshift.acquisition.ecg import TWELVE_LEADS
from leadshift.sensitivity.personal.personal_map import PersonalMap
from leadshift.workbench.storage.personal_maps import personal_summary

from .pages import ReportSection, ReportTable
from .run import beat_tables


def to_json(result: PersonalMap) -> dict[str, Any]:
    return personal_summary(result)


def sections(result: PersonalMap) -> list[ReportSection]:
    def origin(lead: str) -> str:
        if lead in result.estimated:
            return "estimated: missing or faulty"
        return "corrected" if lead in TWELVE_LEADS else "estimated"

    rows = [[lead, origin(lead), round(uv)] for lead, uv in result.errors_uv.items() if uv >= 1]
    leads = ReportTable(["Lead", "Origin", "Expected error µV"], rows)
    meaning = "RMS from QRS onset to the end of T. Leads not listed are as recorded."
    swap = result.cables and result.cables.swap
    cables = [f"Swapped cables: {swap}. See the note."] if swap else []
    return [ReportSection("", [*beat_tables(personal_summary(result)), leads, meaning, *cables])]
