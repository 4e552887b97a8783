"""Reports of the tasks whose result is plain data already, and is its own JSON."""

from collections.abc import Mapping
from typing import Any

from .pages import ReportSection, ReportTable

type Summary = Mapping[str, Any]


def mesh_sections(mesh: Summary) -> list[ReportSection]:
    volumes = [(name, f"{ml:.2f}") for name, ml in mesh["volumes_ml"].items()]
    quality = mesh["quality"]
    size = (
        f"{mesh['cells']:,} cells, of quality {quality['min']:.2f} or more "
        f"(median {quality['median']:.2f})"
    )
    return [ReportSection("", [ReportTable(["Region", "Volume (ml)"], volumes), size])]


def doctor_sections(machine: Summary) -> list[ReportSection]:
    parts = machine["parts"]
    rows = [[_state(part), part["part"], part["found"]] for part in parts]
    fixes = [f"{part['part']}: {part['fix']}" for part in parts if part["fix"]]
    verdict = (
        "Ready. Try: leadshift run quick -o out"
        if machine["ready"]
        else "No beat can be simulated until what is missing is installed."
    )
    return [ReportSection("", [ReportTable(["State", "Part", "Found"], rows), *fixes, verdict])]


def _state(part: Summary) -> str:
    return "ok" if not part["fix"] else "MISSING" if part["essential"] else "limited"
