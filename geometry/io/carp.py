"""openCARP's text meshes: points in .pts, cells and their tags in .elem, and fibres in .lon."""

import io
import re
from pathlib import Path

import meshio
import numpy as np

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.common.text import read_text

FIBRES = "lon"  # the name of the cell array that holds the .lon file's fibres
_MAX_BYTES = 1_000_000_000
_ELEMENTS = {
    "Ln": ("line", 2),
    "Tr": ("triangle", 3),
    "Qd": ("quad", 4),
    "Tt": ("tetra", 4),
    "Py": ("pyramid", 5),
    "Pr": ("wedge", 6),
    "Hx": ("hexahedron", 8),
}


def is_carp(path: Path) -> bool:
    """Whether the file is part of such a mesh. map3d's .pts has a .fac beside it instead."""
    suffix = path.suffix.lower()
    has_cells = _beside(path, ".elem").is_file() and not _beside(path, ".fac").is_file()
    return suffix == ".elem" or (suffix == ".pts" and has_cells)


def read_carp(path: Path) -> meshio.Mesh:
    """The mesh of which `path` is one file, with the cell arrays `tag` and perhaps FIBRES."""
    pts, elem, lon = (_beside(path, suffix) for suffix in (".pts", ".elem", ".lon"))
    for file in pts, elem:
        if not file.is_file():
            raise InputError(f"{path} needs {file.name} beside it. Copy that file there.")
    points = _numbers(pts, _counted_lines(pts), 3)[:, :3]
    lines = _counted_lines(elem)
    kinds = np.array([line[:2] for line in lines])
    if unknown := set(kinds.tolist()) - set(_ELEMENTS):
        raise InputError(f"{elem} has elements {min(unknown)!r}. Use {', '.join(_ELEMENTS)}.")
    blocks, tags, rows = [], [], []
    for kind, (name, size) in _ELEMENTS.items():
        if len(own := np.flatnonzero(kinds == kind)):
            table = _numbers(elem, [lines[row][2:] for row in own], size)
            nodes = table[:, :size]
            if np.any((nodes < 0) | (nodes >= len(points)) | (nodes != np.round(nodes))):
                raise InputError(f"{elem} names points that {pts.name} lacks. Count them from 0.")
            blocks.append((name, nodes.astype(np.int64)))
            tags.append(table[:, size] if table.shape[1] > size else np.zeros(len(own)))
            rows.append(own)
    arrays = {"tag": tags}
    if lon.is_file():
        fibres = _fibres(lon, len(lines))
        arrays[FIBRES] = [fibres[own] for own in rows]
    return meshio.Mesh(points, blocks, cell_data=arrays)


def _fibres(path: Path, count: int) -> Floats:
    """A first line may say how many vectors each row has; the fibre is the first."""
    lines = _lines(path)
    lines = lines[1:] if lines and lines[0].isdecimal() else lines
    if len(lines) != count:
        raise InputError(f"{path} has {len(lines):,} rows for {count:,} elements. Write it again.")
    return _numbers(path, lines, 3)[:, :3]


def _beside(path: Path, suffix: str) -> Path:
    return path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)


def _lines(path: Path) -> list[str]:
    text = re.sub(r"#.*", "", read_text(path, _MAX_BYTES))
    return [bare for line in text.splitlines() if (bare := line.strip())]


def _counted_lines(path: Path) -> list[str]:
    count, *lines = _lines(path) or [""]
    if not lines or count != str(len(lines)):
        raise InputError(
            f"{path} must begin with its number of rows, but has {len(lines):,} after "
            f"{count[:20]!r}. Write it again."
        )
    return lines


def _numbers(path: Path, lines: list[str], columns: int) -> Floats:
    try:
        table = (
            np.loadtxt(io.StringIO("\n".join(lines)), ndmin=2) if all(lines) else np.empty((0, 0))
        )
    except ValueError as error:
        raise InputError(f"{path} has a faulty row ({error}). Write it again.") from None
    if table.shape[1] < columns or not np.isfinite(table).all():
        raise InputError(f"{path} needs {columns} numbers in each row. Write it again.")
    return table
