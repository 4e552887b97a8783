"""Electrode positions in and out of tables."""

from dataclasses import replace
from itertools import permutations, product
from pathlib import Path

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.common.coordinates import MM_PER_UNIT, axes_matrix, mm_per, to_lps
from leadshift.common.errors import InputError
from leadshift.common.tables import Table, read_table, write_table
from leadshift.geometry.electrodes import CHEST, LIMBS, Electrodes
from leadshift.geometry.surface import Surface

from .markups import is_markups, read_markups

MAX_ELECTRODES = 10_000
MAX_COORDINATE_MM = 1e6
MAX_SKIN_DISTANCE_MM = 30.0  # a camera's error, plus the facets of a coarse torso
STAND_IN = "standard"  # the source of a row that was not measured

_POSITIONS = ("xyz", "lps", "ras")
_NAME_COLUMNS = ("name", "electrode", "label", "lead", "channel", "id")
IEC_NAMES = {"R": "RA", "L": "LA", "F": "LL", "N": "RL"} | {f"C{i}": f"V{i}" for i in range(1, 7)}
_KNOWN = {*CHEST, *LIMBS, "RL", "V7", "V8", "V9", "V3R", "V4R", "V5R", "V6R"}


def electrode_name(text: str, in_grid: bool = False) -> str:
    """The AHA name of a standard electrode, in any case or as IEC; any other name unchanged.

    In a grid whose strips are lettered, C1 is the first electrode of strip C.
    """
    key = "".join(text.split()).upper()
    if in_grid and key.startswith("C"):
        return text.strip()
    return IEC_NAMES.get(key, key if key in _KNOWN else text.strip())


def read_electrodes(path: Path, unit: str = "mm", axes: str = "LPS") -> Electrodes:
    """Read the columns name, x, y and z, or 3D Slicer's markups.

    A unit or frame that the file states goes before `unit` and `axes`. A row whose `source` is
    "standard", as `scan` writes it, was not measured.
    """
    table = read_point_table(path, *_NAME_COLUMNS)
    axes_matrix(axes)
    columns = position_columns(table) or "xyz"
    axes = axes if columns == "xyz" else columns.upper()
    table = _placed(table)
    if len(table.rows) > MAX_ELECTRODES:
        raise InputError(f"{path} lists over {MAX_ELECTRODES} electrodes. Check that it is right.")
    texts = table.texts(table.index(*_NAME_COLUMNS))
    in_grid = any(text.upper() in ("B1", "B2", "C10", "D1", "D2") for text in texts)
    names = [electrode_name(text, in_grid) for text in texts]
    seen: dict[str, int] = {}
    for row, name in enumerate(names):
        if not name:
            raise table.error(row, "the electrode has no name. Give it one.")
        if (first := seen.setdefault(name.casefold(), row)) != row:
            alias = f", since {texts[first]} and {texts[row]} name the same electrode"
            why = alias if texts[first].casefold() != texts[row].casefold() else ""
            raise table.error(row, f"{name} is also on line {table.lines[first]}{why}. Keep one.")
    points = np.column_stack([table.numbers(axis) for axis in columns])
    points *= length_scales(table, columns, unit)
    if np.abs(points).max() > MAX_COORDINATE_MM:
        row = int(np.abs(points).max(axis=1).argmax())
        raise table.error(row, f"{names[row]} lies over 1 km from the origin. Check its unit.")
    column = table.find("source")
    sources = [] if column is None else table.texts(column)
    unseen = tuple(n for n, s in zip(names, sources, strict=False) if s.lower() == STAND_IN)
    return Electrodes(tuple(names), to_lps(points, axes=axes), not_measured=unseen)


def read_point_table(path: Path, *expect: str) -> Table:
    """A table of named points, whose header may have the `expect`ed names; or Slicer's markups."""
    if is_markups(path):
        return read_markups(path)
    return read_table(path, expect=(*expect, *"".join(_POSITIONS)))


def position_columns(table: Table) -> str | None:
    """The letters that head the three coordinates: x, y and z, or a frame's own as Slicer's do."""
    return next((own for own in _POSITIONS if all(axis in table.names for axis in own)), None)


def write_electrodes(path: Path, electrodes: Electrodes) -> None:
    """Write name, x, y and z, in mm and LPS; and the source, if some were not measured."""
    header, points = ["name", "x", "y", "z"], electrodes.points.round(4).tolist()
    rows = [[name, *point] for name, point in zip(electrodes.names, points, strict=True)]
    if electrodes.not_measured:
        header.append("source")
        rows = [[*row, STAND_IN if row[0] in electrodes.not_measured else "given"] for row in rows]
    write_table(path, header, rows)


def require_on_skin(
    electrodes: Electrodes, surface: Surface, limit_mm: float = MAX_SKIN_DISTANCE_MM
) -> None:
    """Refuse electrodes that lie over `limit_mm` from the skin, and suggest why they do."""
    distances = surface.distance(electrodes.points)
    far = int(np.sum(distances > limit_mm))
    if far:
        others = f", and {far - 1} more lie beyond that" if far > 1 else ""
        raise InputError(
            f"Electrode {electrodes.names[distances.argmax()]} lies {distances.max():.0f} mm from "
            f"the skin; the limit is {limit_mm:g} mm{others}. "
            + _likely_fix(electrodes.points, surface, limit_mm, far)
        )
    # Given in metres, all lie at the origin, which may itself be on the skin.
    if len(distances) > 1 and (span := np.ptp(electrodes.points, axis=0).max()) < 5:
        raise InputError(f"All the electrodes lie within {span:.2g} mm. Check their unit.")
    # Half a turn about the body's axis can leave every electrode near the skin.
    sternal = [name for name in CHEST[:3] if name in electrodes.names]
    if len(sternal) > 1:
        normals = surface.area_vectors[surface.closest(electrodes.select(sternal).points)[1]]
        behind = electrodes.select(sternal).points[:, 1] > surface.points[:, 1].mean()
        if (behind & (normals[:, 1] > 0.7 * np.linalg.norm(normals, axis=1))).all():
            raise InputError(
                f"As read, {', '.join(sternal)} lie on the back. Check `axes` (--axes): "
                "positions in RAS that are read as LPS look like this."
            )


def _placed(table: Table) -> Table:
    """Without the points that Slicer lists before they are placed, at the origin."""
    if (column := table.find("defined")) is None:
        return table
    kept = [i for i, text in enumerate(table.texts(column)) if text.lower() not in ("0", "false")]
    if not kept:
        raise InputError(f"{table.path} holds no point that has been placed. Export it again.")
    return replace(table, rows=[table.rows[i] for i in kept], lines=[table.lines[i] for i in kept])


def length_scales(table: Table, columns: str, unit: str) -> Floats:
    """The mm per unit of each column. Each letter of `columns` names one."""
    mm_per(unit)
    stated = [table.unit(axis) for axis in columns]
    if (column := table.find("unit", "units")) is not None and not any(stated):
        stated = sorted({text.lower() for text in table.texts(column)} - {""}) or [""]
        if len(stated) > 1:
            raise InputError(f"{table.path} mixes the units {', '.join(stated)}. Use one.")
    if any(stated) and not all(stated):
        raise InputError(
            f"{table.path} gives a unit for only some of {', '.join(columns)}. Give each its own."
        )
    try:
        return np.array([mm_per(own or unit) for own in stated])
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from None


def _likely_fix(points: Floats, surface: Surface, limit_mm: float, far: int) -> str:
    if far == 1 and len(points) > 3:
        return "The others fit, so check its coordinates."
    frames = [
        "".join(letters)
        for order in permutations(("LR", "PA", "SI"))
        for letters in product(*order)
    ]
    scales = sorted({a / b for a in MM_PER_UNIT.values() for b in MM_PER_UNIT.values()})
    # Shrunk to a dot, any electrodes would fit a skin that passes through the origin.
    scales = [scale for scale in scales if scale >= 1 or scale * np.ptp(points, axis=0).max() > 40]

    def misfit(change: tuple[float, str]) -> float:
        return float(surface.distance(change[0] * points[:50] @ axes_matrix(change[1])).max())

    # The simplest explanation first: the unit alone, the axes alone, then both.
    for changes in (product(scales, ["LPS"]), product([1.0], frames), product(scales, frames)):
        scale, axes = min(changes, key=misfit)
        if misfit((scale, axes)) <= limit_mm / 2:
            fixes = []
            if scale != 1:
                units = [name for name, mm in MM_PER_UNIT.items() if np.isclose(mm, scale)]
                guess = f" ({units[0]} read as mm?)" if units else ""
                fixes.append(f"scaled by {scale:g}{guess}, so check their unit")
            if axes != "LPS":
                fixes.append(f"turned (as {axes} read as LPS), so check their axes")
            return f"The electrodes would fit if {'; and if '.join(fixes)}."
    return "Check that the electrodes and the torso share their unit, axes and origin."
