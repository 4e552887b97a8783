"""The table and the page of a convergence study."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from leadshift.common.notes import counted_notes
from leadshift.common.tables import write_table
from leadshift.sensitivity.convergence import TOLERANCE, WAVES, Level, extrapolations
from leadshift.workbench.pages.blocks import (
    Image,
    ReportSection,
    ReportTable,
    marked,
    number,
    write_json,
    write_page,
)
from leadshift.workbench.pages.figures.style import save_figure
from leadshift.workbench.storage.folders import FORMAT_VERSION
from leadshift.workbench.storage.provenance import versions

from .figures import convergence_figure


def to_json(levels: Sequence[Level]) -> dict[str, Any]:
    judged, figures = _judged(levels), extrapolations(levels)
    return {
        "format_version": FORMAT_VERSION,
        "verdict": _verdict(levels),
        "judged_scale": levels[judged].scale,
        "unconverged": _unconverged(levels),
        "figures": {
            name: {
                "values": [level.figures[name] for level in levels],
                "order": one.order,
                "limit": one.limit,
                "error": one.errors[judged],
            }
            for name, one in figures.items()
        },
        "meshes": [_row(level) for level in levels],
        "versions": versions(),
        "notes": notes_of(levels),
    }


def notes_of(levels: Sequence[Level]) -> list[str]:
    return counted_notes([(f"scale-{level.scale:g}", level.notes) for level in levels], "meshes")


def write(folder: Path, levels: Sequence[Level]) -> None:
    """Write report.html, convergence.png, convergence.csv and summary.json."""
    rows = [_row(level) for level in levels]
    header = list(dict.fromkeys(name for row in rows for name in row))
    write_table(folder / "convergence.csv", header, [list(map(row.get, header)) for row in rows])
    png = save_figure(convergence_figure(levels), folder / "convergence.png")
    image = Image(png, "The maps' differences, and two leads.")
    parts = marked(sections(levels, image), "Simulated")
    write_page(folder / "report.html", "Mesh convergence", parts, notes=notes_of(levels))
    write_json(folder / "summary.json", to_json(levels))


def sections(levels: Sequence[Level], *images: Image) -> list[ReportSection]:
    return [
        ReportSection("Verdict", [_verdict(levels)]),
        ReportSection("Figures to quote", [_figures(levels)]),
        ReportSection("Whole maps and the ECG", [_differences(levels), *images], folded=True),
    ]


def _judged(levels: Sequence[Level]) -> int:
    """The config's own mesh, or else the finest."""
    return next((i for i, level in enumerate(levels) if level.scale == 1), len(levels) - 1)


def _unconverged(levels: Sequence[Level]) -> list[str]:
    judged = _judged(levels)
    return [name for name, one in extrapolations(levels).items() if one.errors[judged] > TOLERANCE]


def _verdict(levels: Sequence[Level]) -> str:
    judged, figures, beyond = _judged(levels), extrapolations(levels), _unconverged(levels)
    mesh = f"On the mesh of {levels[judged].heart_mm:.3g} mm in the heart"
    if not beyond:
        return f"{mesh}, all {len(figures)} figures are estimated to be within {TOLERANCE:.0%}."
    worst = max(beyond, key=lambda name: figures[name].errors[judged])
    return (
        f"{mesh}, {len(beyond)} of {len(figures)} figures may be off by over {TOLERANCE:.0%}. The "
        f"worst is {worst}, by {figures[worst].errors[judged]:.0%}. Refine the mesh, or quote them "
        "with their errors."
    )


def _figures(levels: Sequence[Level]) -> ReportTable:
    judged = _judged(levels)
    rows = [
        [
            name,
            *(f"{level.figures[name]:.3g}" for level in levels),
            number(one.order, 1) or "none",
            "" if one.limit is None else f"{one.limit:.3g}",
            number(100 * one.errors[judged], 1),
        ]
        for name, one in extrapolations(levels).items()
    ]
    header = ["Figure", *(f"{level.heart_mm:.3g} mm" for level in levels), "Order", "Limit"]
    caption = (
        "The limit is extrapolated from the three finest meshes, with the order kept between 1 and "
        "2. Values that do not settle steadily have no order, and their error is judged by their "
        "range."
    )
    return ReportTable([*header, f"Error at {levels[judged].heart_mm:.3g} mm (%)"], rows, caption)


def _differences(levels: Sequence[Level]) -> ReportTable:
    waves = [wave for wave in WAVES if all(wave in level.map_rd for level in levels)]
    maps = [*(f"{wave} map" for wave in waves), *(f"{wave} RMS map" for wave in waves)]
    rows = [
        [
            number(level.heart_mm, 2),
            f"{level.cells:,}",
            *(number(100 * rd[w], 1) for rd in (level.map_rd, level.rms_map_rd) for w in waves),
            number(100 * level.ecg_rd, 1),
        ]
        for level in levels[:-1]
    ]
    caption = (
        f"rd in %, against the finest mesh of {levels[-1].cells:,} cells. The maps of an instant "
        "are first scaled to a peak of 1, and the ECG's QRS and T are first aligned in time. "
        "The finest mesh's own error is part of each difference, so these do not fall to zero."
    )
    return ReportTable(["Heart (mm)", "Cells", *maps, "ECG"], rows, caption)


def _row(level: Level) -> dict[str, float]:
    row = {key: getattr(level, key) for key in ("scale", "heart_mm", "cells", "seconds")}
    row |= {f"{wave}_rms": value for wave, value in level.map_rms.items()}
    row |= {f"{wave}_rd": value for wave, value in level.map_rd.items()}
    row |= {f"{wave}_rms_map_rd": value for wave, value in level.rms_map_rd.items()}
    return row | {"ecg_rd": level.ecg_rd, "delay_ms": level.delay_ms} | level.figures
