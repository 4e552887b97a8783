"""A patient's assessment: first what a technician needs, then the personal maps."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from leadshift.acquisition.cables.check import CableCheck
from leadshift.acquisition.io.ecgs import write_ecg
from leadshift.common.messages import say
from leadshift.sensitivity.personal.assessment import Assessment
from leadshift.workbench.commands.check_placement import report as placement
from leadshift.workbench.commands.check_placement.figures import chest_scene
from leadshift.workbench.commands.displace import report as displacement
from leadshift.workbench.commands.personalise import report as personal
from leadshift.workbench.pages import readings
from leadshift.workbench.pages.beat import write_report_page
from leadshift.workbench.pages.blocks import (
    Image,
    Points,
    ReportSection,
    ReportTable,
    number,
    write_json,
)
from leadshift.workbench.pages.figures.scene import Picture
from leadshift.workbench.pages.figures.style import save_figure
from leadshift.workbench.storage.folders import FORMAT_VERSION
from leadshift.workbench.storage.map_folders import person_summary

from .advice import what_to_do
from .figures import finding_drawings

_LEAST_UV = 1.0
_ON_PAPER = "cables", "corrected"
_CAPTIONS = {
    **placement.CAPTIONS,
    "cables": "The median beat as it was recorded, and with its cables put right.",
    "corrected": "The recorded median beat. A lead that was misplaced or faulty also has an "
    "estimate of what the right site would have shown.",
}


def to_json(result: Assessment) -> dict[str, Any]:
    cables, worn = result.cables, result.effect.electrodes
    return {
        "format_version": FORMAT_VERSION,
        "misplaced": result.misplaced,
        "undecided": result.undecided,
        "not_measured": result.not_measured,
        "faults": result.faults,
        "recorded_at_mm": {name: worn[name] for name in worn.names},
        "misnamed": result.misnamed,
        "placement": result.placement and placement.to_json(result.placement),
        "cables": cables
        and {
            "swap": cables.swap,
            "confidence": cables.confidence,
            "decided": cables.decided,
            "undone": cables.restored is not None,
        },
        "effect": displacement.to_json(result.effect),
        "map": personal.to_json(result.personal),
        **person_summary(result.body_map),
        "notes": result.notes,
    }


def sections(result: Assessment, images: Mapping[str, Image] | None = None) -> list[ReportSection]:
    def image(name: str) -> list[Image]:
        return [images[name]] if images and name in images else []

    title, steps = what_to_do(result)
    findings = Points([*_electrodes(result), _cables(result.cables), *_effect(result)])
    parts = [
        ReportSection(title, [Points(steps), *image("chest")] if steps else image("chest")),
        ReportSection("Findings", [findings, *image("cables"), *image("corrected")]),
    ]
    if result.effect.shifts_mm:
        changes = [_changes(result)]
        parts.append(ReportSection("What the misplacement did", changes, True, "Estimated"))
    if result.placement:
        offsets = placement.offsets(result.placement)
        parts.append(replace(offsets, blocks=[*offsets.blocks, *image("bones")]))
    return parts


def write(
    folder: Path, result: Assessment, subtitle: str, digests: Mapping[str, str | None]
) -> None:
    """Write corrected.csv, map/, report.html, figures/*.png and summary.json with `digests`."""
    write_ecg(folder / "corrected.csv", result.corrected)
    (folder / "map").mkdir()
    personal.write_map(folder / "map", result.personal)
    say("Drawing the report")
    write_report_page(
        folder / "report.html",
        result.personal,
        "Patient assessment",
        figure_folder=folder / "figures",
        notes=result.notes,
        subtitle=subtitle,
        map_word="map",
        scenes=[chest_scene(result.placement)] if result.placement else [],
        leading=lambda pictures: sections(result, _images(result, pictures, folder / "figures")),
    )
    write_json(folder / "summary.json", to_json(result) | dict(digests))


def _images(result: Assessment, pictures: Sequence[Picture], folder: Path) -> dict[str, Image]:
    return {
        name: Image(save_figure(draw(), folder / f"{name}.png"), _CAPTIONS[name], name in _ON_PAPER)
        for name, draw in finding_drawings(result, *pictures).items()
    }


def _electrodes(result: Assessment) -> list[str]:
    if not result.placement:
        return ["No electrode was measured, so their placement is unknown."]
    lines = placement.findings(result.placement)
    if result.misnamed:
        lines.append(
            f"Positions and signals disagree on {', '.join(result.misnamed)}. The points are taken "
            "to be misnamed, and are judged under each other's names."
        )
    if result.not_measured:
        lines.append(f"Not seen, so not judged: {', '.join(result.not_measured)}.")
    return lines


def _cables(cables: CableCheck | None) -> str:
    if cables is None:
        return "The cables could not be checked."
    if not cables.decided:
        likeliest = f"{cables.swap} exchanged" if cables.swap else "no swap"
        return f"The cables are undecided (likeliest: {likeliest}). Look at them."
    if cables.swap is None:
        return "No cables are swapped, as far as the signals show."
    return f"Cables are swapped: {cables.swap}. The corrected ECG and the maps undo that."


def _effect(result: Assessment) -> list[str]:
    effect = result.effect
    if not effect.shifts_mm:
        return ["Nothing is corrected, as none is surely misplaced."] if result.placement else []
    recorded = [name for name in effect.leads if name not in result.personal.estimated]
    lead = max(recorded, key=lambda name: effect.leads[name].rmse_uv)
    if effect.leads[lead].rmse_uv < _LEAST_UV:
        return ["The misplaced electrodes gave no usable lead, so their effect is not known."]
    low, high = effect.rmse_uv_intervals[lead]
    lost = [name for name in result.personal.estimated if name in effect.shifts_mm]
    return [
        *[f"There is no usable lead from {', '.join(lost)}, so its change is unknown."]
        * bool(lost),
        f"The misplacement changed {lead} most: by an estimated "
        f"{effect.leads[lead].rmse_uv:.0f} µV RMS (90%: {low:.0f}–{high:.0f} µV).",
        *(readings.sentences(effect.readings, "that it changed") if effect.readings else ()),
    ]


def _changes(result: Assessment) -> ReportTable:
    effect, rows = result.effect, []
    for lead, one in effect.leads.items():
        if one.rmse_uv >= _LEAST_UV and lead not in result.personal.estimated:
            waves = one.r_change_uv, one.s_change_uv, one.st_change_uv, one.t_change_uv
            interval = "–".join(map(number, effect.rmse_uv_intervals[lead]))
            left = number(result.personal.errors_uv[lead])
            rows.append([lead, number(one.rmse_uv), interval, *map(number, waves), left])
    return ReportTable(
        ["Lead", "RMSE", "90% interval", "ΔR", "ΔS", "ΔST", "ΔT", "Left after correction"],
        rows,
        "What the misplacement did to this ECG, in µV. All are estimates, and take the standard "
        "sites as exact.",
    )
