"""The table, figure and page of a convergence study."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, NullFormatter

from leadshift.common.tables import write_table
from leadshift.sensitivity.convergence import Level
from leadshift.workbench.storage.folders import FORMAT_VERSION

from .figures.style import new_figure, save_figure, styled
from .pages import Image, ReportSection, ReportTable, number, write_json, write_page


def to_json(levels: Sequence[Level]) -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, "meshes": [_row(level) for level in levels]}


def write(folder: Path, levels: Sequence[Level]) -> None:
    """Write report.html, convergence.png, convergence.csv and summary.json."""
    rows = [_row(level) for level in levels]
    write_table(folder / "convergence.csv", list(rows[0]), [list(row.values()) for row in rows])
    png = save_figure(_figure(levels), folder / "convergence.png")
    image = Image(png, "The maps' differences, and two leads.")
    write_page(folder / "report.html", "Mesh convergence", sections(levels, image))
    write_json(folder / "summary.json", to_json(levels))


def sections(levels: Sequence[Level], *images: Image) -> list[ReportSection]:
    waves = list(levels[0].map_rms)
    header = ["Heart (mm)", "Cells", *(f"{wave} map (%)" for wave in waves), "ECG rd", "Delay (ms)"]
    cells = [
        [
            number(level.heart_mm, 2),
            f"{level.cells:,}",
            *(f"{100 * level.map_rms[w]:.1f} ({100 * level.map_rd[w]:.1f})" for w in waves),
            number(level.ecg_rd, 3),
            number(level.delay_ms, 1),
        ]
        for level in levels
    ]
    caption = (
        "Against the finest mesh: the RMS difference of the normalised maps, in % of the peak "
        "(and of the map's own RMS); rd of QRS and T, once the delay is taken out"
    )
    return [ReportSection("Convergence", [ReportTable(header, cells, caption), *images])]


def _row(level: Level) -> dict[str, float]:
    row = {key: getattr(level, key) for key in ("scale", "heart_mm", "cells", "seconds")}
    row |= {f"{wave}_rms": value for wave, value in level.map_rms.items()}
    row |= {f"{wave}_rd": value for wave, value in level.map_rd.items()}
    return row | {"ecg_rd": level.ecg_rd, "delay_ms": level.delay_ms}


@styled()
def _figure(levels: Sequence[Level]) -> Figure:
    figure = new_figure(height=3.4)
    maps, *leads = figure.subplots(1, 3)
    cells = [level.cells for level in levels[:-1]]
    for wave in levels[0].map_rms:
        maps.semilogx(cells, [100 * x.map_rms[wave] for x in levels[:-1]], "o-", label=wave)
    maps.set(xlabel="Tetrahedra", ylabel="RMS difference (% of the peak)", ylim=(0, None))
    maps.set_xticks(cells)
    maps.xaxis.set_major_formatter(EngFormatter(places=0))
    maps.xaxis.set_minor_formatter(NullFormatter())
    maps.set_title("Maps against the finest mesh's")
    maps.legend()
    for axes, lead in zip(leads, ("II", "V2"), strict=True):
        for level in levels:
            axes.plot(level.ecg.times_ms, level.ecg[lead], lw=1, label=f"{level.heart_mm:.1f} mm")
        axes.set(xlabel="Time (ms)", ylabel="mV", title=f"Lead {lead}")
    leads[-1].legend()
    return figure
