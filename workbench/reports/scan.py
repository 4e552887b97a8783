"""What `scan` writes: a patient's torso and electrodes, and the config that runs them."""

from pathlib import Path
from typing import Any

from leadshift.acquisition.scan.pipeline import Scan
from leadshift.common.tables import write_table
from leadshift.geometry.io.surfaces import write_surface

from .figures.scan import scan_figure
from .figures.style import save_figure
from .pages import ReportSection, ReportTable, write_json

_CONFIG = """\
# A scanned torso and its electrodes, with the template's heart and lungs fitted inside.
extends = "adult"

[anatomy]
unit = "mm"
axes = "LPS"
torso = "torso.ply"

[electrodes]
file = "electrodes.csv"
"""


def write(folder: Path, scan: Scan) -> None:
    """Write torso.ply, electrodes.csv, patient.toml, fit.png and scan.json."""
    points = scan.electrodes.points.round(2).tolist()
    rows = zip(scan.electrodes.names, points, scan.sources, strict=True)
    write_surface(folder / "torso.ply", scan.torso)
    write_table(
        folder / "electrodes.csv",
        ("name", "x", "y", "z", "source"),
        ([name, *point, source] for name, point, source in rows),
    )
    (folder / "patient.toml").write_text(_CONFIG)
    save_figure(scan_figure(scan), folder / "fit.png")
    write_json(folder / "scan.json", to_json(scan))


def to_json(scan: Scan) -> dict[str, Any]:
    """What scan.json holds, and --json prints."""
    electrodes = zip(scan.electrodes.names, scan.electrodes.points, scan.sources, strict=True)
    return {
        "chest_circumference_mm": scan.chest_circumference_mm,
        "chest_breadth_mm": scan.standard.chest.breadth_mm,
        "chest_depth_mm": scan.standard.chest.depth_mm,
        "torso_height_mm": scan.standard.frame.height_mm,
        "inferred": scan.inferred,
        "back": scan.back,
        "residual_mm": scan.residual_mm,
        "seen": scan.seen_shares(),
        "frames": scan.frames,
        "to_lps": scan.to_lps,
        "electrodes": {
            name: {"point_mm": point, "source": source, "visible": name not in scan.hidden}
            for name, point, source in electrodes
        },
        "not_visible": scan.hidden,
        "notes": scan.notes,
    }


def sections(scan: Scan) -> list[ReportSection]:
    chest, seen = scan.standard.chest, scan.seen_shares()
    size = (
        f"Chest circumference {chest.girth_mm:.0f} mm, breadth {chest.breadth_mm:.0f} mm, depth "
        f"{chest.depth_mm:.0f} mm. Residual {scan.residual_mm:.1f} mm RMS."
    )
    sides = (f"{side} {seen[f'chest_{side}']:.0%}" for side in ("front", "left", "right", "back"))
    view = f"Seen: {seen['torso']:.0%} of the torso; of the chest, {', '.join(sides)}."
    rows, sites = [], scan.electrodes
    for name, point, source in zip(sites.names, sites.points, scan.sources, strict=True):
        if source == "standard":
            source = f"standard site: {'not visible' if name in scan.hidden else 'none found'}"
        rows.append([name, *(f"{mm:.0f}" for mm in point), source])
    table = ReportTable(["Electrode", "x", "y", "z", "From"], rows)
    return [ReportSection("", [size, view, table])]
