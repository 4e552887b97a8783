"""A user's tetrahedral mesh as the anatomy."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from leadshift.common.arrays import Floats, Ints
from leadshift.common.coordinates import axes_matrix, to_lps
from leadshift.common.errors import InputError
from leadshift.geometry.io import carp
from leadshift.geometry.io.volume_meshes import other_cells, read_volume_mesh
from leadshift.geometry.mesh import MAX_CELLS, Mesh, without_unused
from leadshift.geometry.organs.fit_to_chest import measure_chest
from leadshift.geometry.organs.human_ranges import ATRIA, LUNGS, check_ventricles
from leadshift.geometry.organs.ventricles import ventricular_surface
from leadshift.geometry.regions import FIRST_FURTHER_TISSUE, Region

from .seams import check_boundary, joined_cells

TORSO_SPAN_MM = (200, 2500)
_USUAL_LABELS = ("region", "tissue", "gmsh:physical", "label", "labels", "tag", "elemTag")


def read_labelled_mesh(
    path: Path,
    unit: str,
    axes: str,
    labels: Mapping[str, str] | None = None,
    label_array: str | None = None,
    fibre_array: str | None = None,
    notes: list[str] | None = None,
) -> Mesh:
    """Read a mesh into mm and LPS. `labels` maps labels to tissues; by default they are Regions."""
    source, notes = read_volume_mesh(path), [] if notes is None else notes
    blocks = [i for i, block in enumerate(source.cells) if block.type.startswith("tetra")]
    blocks = [i for i in blocks if len(source.cells[i])]
    others = {block.type for block in source.cells if block.dim == 3} - {"tetra", "tetra10"}
    if others or not blocks:
        raise other_cells(path, ", ".join(sorted(others)) or "no volume")

    def cell_array(name: str | None, key: str) -> Floats:
        if name not in source.cell_data:
            arrays = ", ".join(source.cell_data) or "none"
            raise InputError(f"Set anatomy.{key} to one of the cell arrays of {path}: {arrays}.")
        return np.concatenate([source.cell_data[name][i] for i in blocks])

    cells: Ints = np.vstack([source.cells[i].data[:, :4] for i in blocks]).astype(np.int64)
    points = np.asarray(source.points, dtype=float)
    _require_valid(path, points, cells)
    cells = joined_cells(path, points, cells)
    usual = next((name for name in _USUAL_LABELS if name in source.cell_data), None)
    if usual is None and labels and len(source.cell_data) == 1:
        (usual,) = source.cell_data
    values = cell_array(label_array or usual, "label_array")
    regions, further = _regions(values, labels, len(cells))
    if idle := sorted(set(labels or ()) - {str(int(label)) for label in np.unique(values)}):
        notes.append(
            f"anatomy.labels names {', '.join(idle)}, but no cell of {path.name} has that."
        )
    fibres = None
    # openCARP needs a .lon even where fibres are unknown; all its rows are then alike.
    if not fibre_array and carp.FIBRES in source.cell_data:
        in_muscle = cell_array(carp.FIBRES, "fibre_array")[regions == Region.VENTRICLES]
        fibre_array = carp.FIBRES if np.any(in_muscle != in_muscle[:1]) else None
    if fibre_array:
        fibres = _unit_fibres(cell_array(fibre_array, "fibre_array"), regions) @ axes_matrix(axes)
    mesh = Mesh(*without_unused(to_lps(points, unit, axes), cells), regions, fibres, further)
    _require_body(path, mesh)
    notes += check_boundary(path, mesh)
    return mesh


def check_mesh_ranges(mesh: Mesh, dextrocardia: bool) -> list[str]:
    """Notes on organs of unusual size. Refuses those that no one has, and the wrong side."""
    notes = check_ventricles(ventricular_surface(mesh), measure_chest(mesh.skin), dextrocardia)
    for region, limits in (Region.ATRIA, ATRIA), (Region.LUNG, LUNGS):
        if mesh.has(region):
            notes += limits.notes(mesh.volumes[mesh.regions == region].sum())
    return notes


def _require_valid(path: Path, points: Floats, cells: Ints) -> None:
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
            f'{TORSO_SPAN_MM[1]} mm. Set anatomy.unit: "m" for metres, "cm", "mm", or "um" '
            "as is usual in openCARP. If it is a heart alone, give it as anatomy.ventricles."
        )
    if flat := np.sum(mesh.volumes <= 0):
        raise InputError(f"{flat:,} cells of {path} have no volume. Remove them, or mesh it again.")
    if not mesh.has(Region.VENTRICLES):
        raise InputError('No label means "ventricles". Name the heart so under [anatomy.labels].')
