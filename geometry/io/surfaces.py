"""Reading and writing triangulated surfaces and point clouds."""

import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from leadshift.common.arrays import Floats, Ints
from leadshift.common.coordinates import to_lps
from leadshift.common.errors import InputError
from leadshift.common.files import replacing
from leadshift.common.text import read_text, require_file
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.welding import facing_out, welded

from .carp import is_carp, read_carp_surface
from .header_limits import check_counts

MAX_BYTES = 1_000_000_000
_MAX_ROWS_BYTES = 30_000_000  # of .tri, .pts and .fac, which are read line by line
_TRIMESH = (".stl", ".ply", ".obj", ".off", ".glb")
_VTK = (".vtk", ".vtp", ".vtu")
SURFACE_SUFFIXES = (*_TRIMESH, *_VTK, ".tri", ".pts", ".fac", ".elem")
_NO_TRIANGLES = np.zeros((0, 3), dtype=int)


@dataclass(frozen=True, eq=False)
class Shape:
    """A file's points (n, 3) as they stand, its triangles (none in a cloud), and RGB (n, 3)."""

    points: Floats
    triangles: Ints
    colours: Ints | None = None


def read_surface(path: Path | str, unit: str = "mm", axes: str = "LPS") -> Surface:
    """The surface in mm and LPS, with duplicate vertices merged and its triangles facing out."""
    path = Path(path)
    shape = read_shape(path)
    if not len(shape.triangles):
        raise InputError(
            f"{path} holds no triangles. Give a surface; `leadshift scan` makes one from a cloud."
        )
    if not (np.abs(shape.points) < 1e9).all(axis=1)[shape.triangles].all():
        raise InputError(f"{path} has coordinates that are no numbers, or huge. Export it again.")
    return facing_out(welded(Surface(to_lps(shape.points, unit, axes), shape.triangles)))


def write_surface(path: Path | str, surface: Surface) -> None:
    """Write PLY, STL, OBJ, OFF, VTP or VTK, by the suffix, in mm and LPS."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in (".ply", ".stl", ".obj", ".off", ".vtp", ".vtk"):
        raise InputError(f"Cannot write a surface as {path.name}. Use .ply, .stl, .obj or .vtp.")
    with replacing(path) as scratch:
        if suffix in _VTK:
            import pyvista

            pyvista.PolyData.from_regular_faces(surface.points, surface.triangles).save(scratch)
        else:
            import trimesh

            trimesh.Trimesh(surface.points, surface.triangles, process=False).export(scratch)


def read_shape(path: Path) -> Shape:
    """What a surface or cloud file holds, unchanged."""
    suffix = path.suffix.lower()
    require_file(path, MAX_BYTES)
    if suffix not in SURFACE_SUFFIXES:
        raise InputError(f"{path} is no known surface file. Use {', '.join(SURFACE_SUFFIXES)}.")
    if is_carp(path):
        shape = Shape(*read_carp_surface(path))
    elif suffix == ".tri":
        shape = _read_tri(path)
    elif suffix in (".pts", ".fac"):
        shape = _read_pts_fac(path)
    else:
        try:
            shape = _read_vtk(path) if suffix in _VTK else _read_trimesh(path)
        except InputError:
            raise
        except Exception as error:  # the libraries raise every kind on a damaged file
            raise InputError(
                f"{path} is damaged, or is no {suffix} file ({error}). Export it again."
            ) from None
    if not len(shape.points):
        raise InputError(f"{path} holds no points, or is no {suffix} file. Export it again.")
    if ((shape.triangles < 0) | (shape.triangles >= len(shape.points))).any():
        raise InputError(
            f"Triangles in {path} name points beyond its {len(shape.points)}. Export it again."
        )
    return shape


def _read_trimesh(path: Path) -> Shape:
    import trimesh

    suffix, content = path.suffix.lower(), path.read_bytes()
    if content.startswith((b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff")) or suffix == ".obj":
        content = read_text(path, MAX_BYTES).encode()
    check_counts(path, content)
    # From memory, so that no file named inside this one is opened.
    with np.errstate(all="ignore"):
        file = io.BytesIO(content)
        scene = trimesh.load_scene(file, suffix[1:], process=False, skip_materials=True)
    parts = [part for part in scene.dump() if len(getattr(part, "vertices", ()))]
    meshes = [part for part in parts if len(getattr(part, "faces", ()))]
    if not parts:
        return Shape(np.zeros((0, 3)), _NO_TRIANGLES)
    whole = trimesh.util.concatenate(meshes) if meshes else parts[0]
    coloured = whole.visual.kind == "vertex" and len(whole.visual.vertex_colors)
    return Shape(
        np.array(whole.vertices),
        np.array(whole.faces) if meshes else _NO_TRIANGLES,
        np.array(whole.visual.vertex_colors)[:, :3] if coloured else None,
    )


def _read_vtk(path: Path) -> Shape:
    import pyvista

    check_counts(path, path.read_bytes())
    with pyvista.vtk_verbosity("off"):
        skin = pyvista.read(path).extract_surface(algorithm="dataset_surface").triangulate()
    return Shape(np.array(skin.points), skin.regular_faces if skin.n_faces else _NO_TRIANGLES)


def _read_tri(path: Path) -> Shape:
    """ECGSIM: a count and rows `i x y z`, then a count and rows `i a b c`, from one."""
    rows = number_rows(path)
    counts = [i for i, row in enumerate(rows) if len(row) == 1]
    if len(counts) == 2 and counts[0] == 0:
        points, triangles = rows[1 : counts[1]], rows[counts[1] + 1 :]
        if [[len(points)], [len(triangles)]] == [rows[i] for i in counts]:
            return Shape(
                _table(path, points, 4)[:, 1:],
                _indices(path, _table(path, triangles, 4)[:, 1:]) - 1,
            )
    raise InputError(
        f"{path} is no whole .tri file. It needs the number of points, that many rows 'i x y z', "
        "the number of triangles, and that many rows 'i a b c'."
    )


def _read_pts_fac(path: Path) -> Shape:
    """SCIRun and map3d: rows `x y z` in .pts, and rows `a b c` in the .fac beside it."""
    pair = [path.with_suffix(s.upper() if path.suffix.isupper() else s) for s in (".pts", ".fac")]
    tables = []
    for file in pair:
        if not file.is_file():
            raise InputError(f"{path} needs {file.name} beside it. Copy that file there.")
        rows = number_rows(file)
        counted = rows and rows[0] == [len(rows) - 1]
        tables.append(_table(file, rows[1:] if counted else rows, 3))
    triangles = _indices(pair[1], tables[1])
    return Shape(tables[0], triangles if 0 in triangles else triangles - 1)


def number_rows(path: Path) -> list[list[float]]:
    """The numbers on each line of a text file, without blank lines and # comments."""
    rows = []
    for number, line in enumerate(read_text(path, _MAX_ROWS_BYTES).split("\n"), 1):
        try:
            row = [float(word) for word in line.partition("#")[0].split()]
        except ValueError:
            raise InputError(
                f"Line {number} of {path} is {line[:60]!r}. It should hold only numbers, with "
                "decimal points, and spaces between them."
            ) from None
        if row:
            rows.append(row)
    return rows


def _table(path: Path, rows: list[list[float]], columns: int) -> Floats:
    if short := [row for row in rows if len(row) < columns]:
        raise InputError(f"{path} has the row {short[0]}, but needs {columns} numbers in each.")
    return np.array([row[:columns] for row in rows]).reshape(-1, columns)


def _indices(path: Path, table: Floats) -> Ints:
    if not (np.abs(table) < 2**31).all() or (table != np.round(table)).any():
        raise InputError(f"The triangles in {path} must be whole point numbers.")
    return table.astype(int)
