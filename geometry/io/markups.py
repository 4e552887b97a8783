"""3D Slicer's markups, as .fcsv or .mrk.json, each as a table of label, position and frame."""

import csv
import json
import re
from pathlib import Path
from typing import Any

from leadshift.common.errors import InputError
from leadshift.common.tables import Table
from leadshift.common.text import read_text

_MAX_BYTES = 20_000_000
_FCSV_COLUMNS = "id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label"
_FRAMES = {"0": "RAS", "RAS": "RAS", "1": "LPS", "LPS": "LPS"}
_UNPLACED = ("0", "undefined", "1", "preview", "3", "missing")  # Slicer's position statuses

type _Rows = list[tuple[int, list[str]]]


def is_markups(path: Path) -> bool:
    return path.suffix.lower() in (".fcsv", ".json")


def read_markups(path: Path) -> Table:
    """The points that were placed, under the header of Slicer's own table: label, l, p, s."""
    text = read_text(path, _MAX_BYTES)
    frame, unit, rows = _fcsv(path, text) if path.suffix.lower() == ".fcsv" else _json(path, text)
    if frame.upper() not in _FRAMES:
        raise InputError(f"{path} is in the coordinates {frame!r}. Save it in LPS or RAS.")
    if not rows:
        raise InputError(f"{path} holds no point that has been placed. Save the point list again.")
    header, units = ("label", *_FRAMES[frame.upper()].lower()), ("", unit, unit, unit)
    return Table(path, header, units, [row for _, row in rows], [n for n, _ in rows], (), ",")


def _fcsv(path: Path, text: str) -> tuple[str, str, _Rows]:
    """The frame, the unit (which this format never states), and each point with its line."""
    settings = {
        key.lower(): value.strip(' ",;\t')
        for key, value in re.findall(r'(?m)^"?# *(\w+) *=(.*)', text)
    }
    columns = [name.strip() for name in settings.get("columns", _FCSV_COLUMNS).lower().split(",")]
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip('" ').startswith("#") or not line.strip(", \t"):
            continue
        try:
            cells = next(csv.reader([line], skipinitialspace=True))
            row = [cells[columns.index(name)] for name in ("label", "x", "y", "z")]
        except (csv.Error, ValueError, IndexError):
            raise InputError(
                f"{path}, line {number}: a point needs a label, x, y and z, in the columns "
                f"{','.join(columns)[:100]}. Save it from Slicer again."
            ) from None
        # Slicer 5 adds the position's status after the 14 columns that it names.
        if not (len(cells) > 14 >= len(columns) and cells[14].strip() in _UNPLACED):
            rows.append((number, row))
    # Slicer wrote RAS until it began to state the frame.
    return settings.get("coordinatesystem", "RAS"), "", rows


def _json(path: Path, text: str) -> tuple[str, str, _Rows]:
    """As `_fcsv`, for every list of points in the file."""
    try:
        markups = json.loads(text)["markups"]
        lists = [one for one in markups if one.get("type", "Fiducial") == "Fiducial"]
        frames = {(str(one.get("coordinateSystem", "LPS")), _unit(one)) for one in lists}
        points = [point for one in lists for point in one.get("controlPoints", [])]
        starts = [match.start() for match in re.finditer(r'"label"', text)]
        rows, line, before = [], 1, 0
        for index, point in enumerate(points):
            if len(starts) == len(points):
                line, before = line + text.count("\n", before, starts[index]), starts[index]
            if str(point.get("positionStatus")).strip().lower() not in _UNPLACED:
                x, y, z = (f"{float(value):.12e}" for value in point["position"])
                rows.append((line, [str(point.get("label") or ""), x, y, z]))
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        raise InputError(
            f"{path} is no markups file of 3D Slicer, with a label and a position for each of its "
            "controlPoints. Save it again, or give a table of name,x,y,z."
        ) from None
    if len(frames) > 1:
        raise InputError(f"The lists in {path} differ in their frame or unit. Keep one list.")
    frame, unit = frames.pop() if frames else ("LPS", "")
    return frame, unit, rows


def _unit(markup: dict[str, Any]) -> str:
    """The unit is a word, or a code whose first part is that word."""
    unit = markup.get("coordinateUnits", "")
    return str(unit[0] if isinstance(unit, list) else unit)
