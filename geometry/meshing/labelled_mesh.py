"""A user's tetrahedral mesh as the anatomy."""

import contextlib
import io
import mmap
from collections.abc import Mapping
from pathlib import Path

import meshio
import numpy as np

from leadshift.common.arrays import Floats, Ints
from leadshift.common.coordinates import axes_matrix, to_lps
from leadshift.common.errors import InputError
from leadshift.common.text import require_file
from leadshift.geometry.io.header_limits import check_counts
from leadshift.geometry.mesh import MAX_CELLS, Mesh, connected_cells, without_unused
from leadshift.geometry.organs.anatomy import require_heart_left_and_front
from leadshift.geometry.organs.fit_to_chest import measure_chest
from leadshift.geometry.regions import FIRST_FURTHER_TISSUE, VENTRICULAR, Region

MAX_MESH_BYTES = 4_000_000_000
TORSO_SPAN_MM = (200, 2500)
_READERS = {".msh": "gmsh", ".vtu": "vtu", ".vtk": "vtk", ".xdmf": "xdmf"}
_USUAL_LABELS = ("region", "tissue", "gmsh:physical", "label", "labels")


def read_labelled_mesh(
    path: Path,
    unit: str,
    axes: str,
    labels: Mapping[str, str] | None = None,
    label_array: str | None = None,
    fibre_array: str | None = None,
) -> Mesh:
    """Read a mesh into mm and LPS. `labels` maps labels to tissues; by default they are Regions."""
    source = _read(path)
    blocks = [i for i, block in enumerate(source.cells) if block.type.startswith("tetra")]
    others = {block.type for block in source.cells if block.dim == 3} - {"tetra", "tetra10"}
    if others or not blocks:
        found = ", ".join(sorted(others)) or "no volume"
        raise InputError(f"{path} has {found} cells. Mesh the whole body with tetrahedra.")

    def cell_array(name: str | None, key: str) -> Floats:
        if name not in source.cell_data:
            arrays = ", ".join(source.cell_data) or "none"
            raise InputError(f"Set anatomy.{key} to one of the cell arrays of {path}: {arrays}.")
        return np.concatenate([source.cell_data[name][i] for i in blocks])

    cells = np.vstack([source.cells[i].data[:, :4] for i in blocks]).astype(np.int64)
    points = np.asarray(source.points, dtype=float)
    _require_sound(path, points, cells)
    usual = next((name for name in _USUAL_LABELS if name in source.cell_data), None)
    regions, further = _regions(cell_array(label_array or usual, "label_array"), labels, len(cells))
    fibres = None
    if fibre_array:
        fibres = _unit_fibres(cell_array(fibre_array, "fibre_array"), regions) @ axes_matrix(axes)
    mesh = Mesh(*without_unused(to_lps(points, unit, axes), cells), regions, fibres, further)
    _require_body(path, mesh)
    return mesh


def _read(path: Path) -> meshio.Mesh:
    require_file(path, MAX_MESH_BYTES)
    if (kind := _READERS.get(path.suffix.lower())) is None:
        raise InputError(f"Cannot read {path} as a mesh. Save it as {', '.join(_READERS)}.")
    if path.stat().st_size:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as view:
            check_counts(path, view, MAX_CELLS)
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            return getattr(meshio, kind).read(str(path))
    except Exception as error:  # meshio lets any parser's error through
        raise InputError(
            f"{path} is damaged, or no {kind} mesh ({error}). Save it again."
        ) from None


def _require_sound(path: Path, points: Floats, cells: Ints) -> None:
    if len(cells) > MAX_CELLS:
        raise InputError(
            f"{path} has {len(cells):,} cells; the limit is {MAX_CELLS:,}. Coarsen it."
        )
    in_range = cells.min() >= 0 and cells.max() < len(points)
    if points.shape[1] != 3 or not np.isfinite(points).all() or not in_range:
        raise InputError(f"{path} has cells without valid points in 3D. Save it again.")
    if repeated := len(cells) - len(np.unique(np.sort(cells, axis=1), axis=0)):
        raise InputError(
            f"{repeated:,} cells of {path} are listed twice, as happens to a volume in two "
            "physical groups. Give each cell one label."
        )
    if pieces := connected_cells(cells).max():
        raise InputError(
            f"{path} falls into {pieces + 1} pieces that share no node, so no current would pass "
            "between them. Merge the nodes on their borders, and remove loose cells."
        )


def _regions(
    values: Floats, labels: Mapping[str, str] | None, count: int
) -> tuple[Ints, tuple[str, ...]]:
    if values.size != count or np.any(values != np.round(values)):
        raise InputError("anatomy.label_array must name an array with a whole number per cell.")
    names = {str(int(region)): region.label for region in Region} if labels is None else labels
    present, of_cell = np.unique(values.astype(np.int64).ravel(), return_inverse=True)
    if missing := [str(label) for label in present if str(label) not in names]:
        raise InputError(
            f"The mesh's labels {', '.join(missing[:20])} mean no tissue yet. Add them under "
            f'[anatomy.labels], as {missing[0]} = "torso".'
        )
    used = [names[str(label)] for label in present]
    numbers = {region.label: int(region) for region in Region}
    further = tuple(sorted(set(used) - set(numbers)))
    numbers |= {name: FIRST_FURTHER_TISSUE + i for i, name in enumerate(further)}
    return np.array([numbers[name] for name in used])[of_cell], further


def _unit_fibres(fibres: Floats, regions: Ints) -> Floats:
    if fibres.shape != (len(regions), 3):
        raise InputError("anatomy.fibre_array must name an array with three numbers per cell.")
    lengths = np.linalg.norm(np.nan_to_num(fibres), axis=1, keepdims=True)
    if bare := np.sum((lengths[:, 0] == 0) & (regions == Region.VENTRICLES)):
        raise InputError(f"{bare:,} ventricular cells have no fibre. Give each one a direction.")
    return np.nan_to_num(fibres) / np.where(lengths > 0, lengths, 1)


def _require_body(path: Path, mesh: Mesh) -> None:
    span = np.ptp(mesh.points, axis=0).max()
    if not TORSO_SPAN_MM[0] <= span <= TORSO_SPAN_MM[1]:
        raise InputError(
            f"{path} spans {span:.3g} mm, but a body spans {TORSO_SPAN_MM[0]} to "
            f'{TORSO_SPAN_MM[1]} mm. Set anatomy.unit: "m" for metres, "cm" or "mm".'
        )
    if flat := np.sum(mesh.volumes <= 0):
        raise InputError(f"{flat:,} cells of {path} have no volume. Remove them, or mesh it again.")
    if not mesh.has(Region.VENTRICLES):
        raise InputError('No label means "ventricles". Name the heart so under [anatomy.labels].')
    centre = mesh.centres[mesh.cells_in(VENTRICULAR)].mean(axis=0)
    require_heart_left_and_front(centre, measure_chest(mesh.skin))
