"""A personal map's folder, its page and its headline figures."""

from pathlib import Path
from typing import Any

from leadshift.acquisition.ecg import TWELVE_LEADS
from leadshift.acquisition.io.ecgs import write_ecg
from leadshift.acquisition.io.uncertainty import write_uncertainty
from leadshift.common.messages import say, say_written
from leadshift.geometry.io.electrodes import write_electrodes
from leadshift.geometry.io.potentials import potential_writer
from leadshift.sensitivity.personal.next_sites import next_sites
from leadshift.sensitivity.personal.personal_map import PersonalMap
from leadshift.workbench.commands.run.report import beat_tables
from leadshift.workbench.pages import next_recording
from leadshift.workbench.pages.blocks import ReportSection, ReportTable, write_json
from leadshift.workbench.storage.map_folders import map_summary, write_map_files
from leadshift.workbench.storage.positions import NEXT_SITES


def to_json(result: PersonalMap) -> dict[str, Any]:
    """What summary.json holds."""
    cables = result.cables
    return map_summary(result.body_map, result.maps, result.beat.rate_per_min) | {
        "estimated": result.estimated,
        "guessed_sites": result.body_map.guessed_sites,
        "moved_mm": result.shifts_mm,
        "error_uv": result.errors_uv,
        "further_leads": result.further_leads,
        "next_sites": next_recording.to_json(next_sites(result.body_map)),
        "cables": cables
        and {"swap": cables.swap, "confidence": cables.confidence, "undone": bool(cables.restored)},
        "notes": result.notes,
    }


def write_map(folder: Path, result: PersonalMap) -> None:
    """Write all but the report into a folder that exists."""
    body_map, potentials = result.body_map, result.body_map.potentials
    assert body_map.uncertainty
    with potential_writer(
        folder / "potentials.h5", potentials.surface, potentials.times_ms
    ) as store:
        for index, frame in enumerate(potentials.values_mv):
            store(index, frame)
    write_uncertainty(folder / "uncertainty.h5", body_map.uncertainty)
    write_map_files(folder, result)
    write_electrodes(folder / NEXT_SITES, next_sites(body_map).electrodes)
    if result.unrecorded.leads:
        write_ecg(folder / "unrecorded.csv", result.unrecorded)
    write_json(folder / "summary.json", to_json(result))


def write_page(folder: Path, result: PersonalMap, subtitle: str) -> None:
    from leadshift.workbench.pages.beat import write_report_page  # Matplotlib is slow to import

    say("Drawing the report")
    page, title = folder / "report.html", "Personal map"
    write_report_page(page, result, title, notes=result.notes, subtitle=subtitle, map_word=".")


def sections(result: PersonalMap) -> list[ReportSection]:
    def origin(lead: str) -> str:
        if lead in result.estimated:
            return "estimated: missing or faulty"
        return "corrected" if lead in TWELVE_LEADS else "estimated"

    rows = [[lead, origin(lead), round(uv)] for lead, uv in result.errors_uv.items() if uv >= 1]
    leads = ReportTable(["Lead", "Origin", "Expected error µV"], rows)
    meaning = "RMS from QRS onset to the end of T. Leads not listed are as recorded."
    undone = result.cables and result.cables.restored and result.cables.swap
    cables = [f"Swapped cables, now undone: {undone}."] if undone else []
    further = f"{result.further_leads} leads of further recordings are in this map."
    remarks = [meaning, *cables, *[further] * bool(result.further_leads)]
    advice = next_recording.table(next_sites(result.body_map))
    return [ReportSection("", [*beat_tables(to_json(result)), leads, *remarks, advice])]


def conclude(_: PersonalMap, output: Path | None) -> None:
    say_written(output)
    if not output:
        say("Give -o to write the map.")
