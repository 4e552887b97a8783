"""What `scan` writes: a patient's torso and electrodes, and the config that runs them."""

from pathlib import Path
from shlex import quote
from typing import Any

import numpy as np
import tomli_w

from leadshift.common.messages import say
from leadshift.common.tables import write_table
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.io.electrodes import write_electrodes
from leadshift.geometry.io.surfaces import write_surface
from leadshift.workbench.pages.blocks import ReportSection, ReportTable, write_json
from leadshift.workbench.pages.figures.style import save_figure

from .figures import scan_figure
from .patient import ScannedPatient

_HEADING = (
    "# A scanned torso and its electrodes, with the template's heart and lungs fitted inside."
)


def write(folder: Path, patient: ScannedPatient) -> None:
    """Write torso.ply, electrodes.csv, any landmarks.csv, patient.toml, fit.png and scan.json."""
    body, scan = patient.body, patient.scan
    rows = zip(body.electrodes.names, body.electrodes.points.tolist(), scan.sources, strict=True)
    write_surface(folder / "torso.ply", body.skin)
    write_table(
        folder / "electrodes.csv",
        ("name", "x", "y", "z", "source"),
        ([name, *point, source] for name, point, source in rows),
    )
    anatomy: dict[str, Any] = {"unit": "mm", "axes": "LPS", "torso": "torso.ply"}
    if marks := body.landmarks.given():
        write_electrodes(
            folder / "landmarks.csv", Electrodes((*marks,), np.array([*marks.values()]))
        )
        anatomy["landmarks"] = "landmarks.csv"
    if body.sex:
        anatomy["body"] = {"sex": body.sex}
    electrodes = {"file": "electrodes.csv", "limbs": patient.limbs}
    config = tomli_w.dumps({"extends": "adult", "anatomy": anatomy, "electrodes": electrodes})
    (folder / "patient.toml").write_text(f"{_HEADING}\n{config}")
    save_figure(scan_figure(scan), folder / "fit.png")
    write_json(folder / "scan.json", to_json(patient))


def to_json(patient: ScannedPatient) -> dict[str, Any]:
    """What scan.json holds, and --json prints."""
    scan = patient.scan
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
        "scale": scan.scale,
        "electrodes": {
            name: {"point_mm": point, "source": source, "visible": name not in scan.hidden}
            for name, point, source in electrodes
        },
        "not_visible": scan.hidden,
        "landmarks": {
            name: {"point_mm": point, "source": scan.landmark_sources[name]}
            for name, point in scan.landmarks.given().items()
        },
        "notes": scan.notes,
    }


def sections(patient: ScannedPatient) -> list[ReportSection]:
    scan = patient.scan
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
    return [ReportSection("", [size, view, _notch_sentence(patient), table])]


def _notch_sentence(patient: ScannedPatient) -> str:
    if (notch := patient.scan.landmarks.sternal_notch) is None:
        return "Sternal notch: none found."
    where = ", ".join(f"{mm:.0f}" for mm in notch)
    is_picked = patient.scan.landmark_sources["sternal_notch"] == "picked"
    return f"Sternal notch: {'picked' if is_picked else 'a sticker, found by colour,'} at {where}."


def conclude(_: ScannedPatient, output: Path) -> None:
    say(f"Look at {output / 'fit.png'}. Then:")
    say(f"  leadshift run {quote(str(output / 'patient.toml'))} -o {quote(str(output / 'run'))}")
