"""Labelled meshes: written, read and refined."""

import meshio
import numpy as np
import pytest

from leadshift.common.errors import InputError
from leadshift.geometry.io.meshes import mesh_writer, read_mesh
from leadshift.geometry.meshing.labelled_mesh import check_mesh_ranges, read_labelled_mesh
from leadshift.geometry.meshing.refinement import refine_heart
from leadshift.geometry.organs.ventricles import find_ventricles
from leadshift.geometry.regions import EXCITABLE, Region


@pytest.fixture(scope="module")
def mesh(quick_run):
    return read_mesh(quick_run / "mesh.vtu")[0]


def test_the_cells_fill_the_skin_once_and_every_region_is_there(mesh):
    assert mesh.volumes.sum() == pytest.approx(mesh.skin.volume, rel=1e-9)
    assert set(mesh.regions) == set(Region)


def test_atria_touch_no_muscle_below_them_but_the_av_node(mesh):
    below = mesh.cells_in([Region.HIS, Region.BRANCHES, Region.PURKINJE, Region.VENTRICLES])
    atria = mesh.tetrahedra[mesh.regions == Region.ATRIA]
    assert not np.intersect1d(atria, mesh.tetrahedra[below]).size


def test_the_long_axis_is_found_from_the_shape_alone(mesh):
    _, back, up = find_ventricles(mesh).long_axis
    assert np.degrees(np.arcsin([-up, -back])) == pytest.approx([32, 38], abs=2)


def test_fibres_turn_through_the_wall_as_a_right_then_a_left_handed_helix(mesh):
    ventricles = find_ventricles(mesh)
    inner = ventricles.site("left", 0.35, 0)
    outer, along = ventricles.epicardium.closest(inner)[0][0], ventricles.long_axis
    fibres = ventricles.fibres(np.linspace(inner, outer, 13)[[1, 6, 11]])
    around = np.cross(along, ventricles.lateral_axis)
    helix = np.degrees(np.arctan(fibres @ along / (fibres @ around)))
    assert helix == pytest.approx([50, 0, -50], abs=8)


@pytest.mark.parametrize("suffix", [".vtu", ".msh", ".xdmf"])
def test_a_written_mesh_is_read_back_as_anatomy(mesh, tmp_path, suffix):
    mesh_writer(path := tmp_path / f"body{suffix}")(mesh)
    again = read_labelled_mesh(path, "mm", "LPS")
    assert np.array_equal(again.regions, mesh.regions)
    assert np.allclose(again.centres, mesh.centres, atol=1e-3)


@pytest.mark.parametrize(
    ("scale", "repeats", "labels", "cause"),
    [
        (1e-3, 0, None, "anatomy.unit"),
        ((-1, 1, 1), 0, None, "anatomy.axes"),
        (1, 5, None, "listed twice"),
        (1, 0, {"1": "torso"}, "mean no tissue"),
    ],
)
def test_a_faulty_mesh_is_refused_with_its_cause(mesh, tmp_path, scale, repeats, labels, cause):
    cells = np.r_[: len(mesh.regions), :repeats]
    data = meshio.Mesh(mesh.points * scale, {"tetra": mesh.tetrahedra[cells]})
    data.cell_data["region"] = [mesh.regions[cells]]
    data.write(tmp_path / "body.vtu", compression=None)
    with pytest.raises(InputError, match=cause):
        check_mesh_ranges(read_labelled_mesh(tmp_path / "body.vtu", "mm", "LPS", labels), False)


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("2.msh", "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n900000000\n"),
        ("4.msh", "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 900000000 1 900000000\n"),
        ("a.vtu", '<VTKFile><UnstructuredGrid><Piece NumberOfCells="900000000">'),
        ("a.xdmf", '<Xdmf><DataItem Dimensions="900000000 4">'),
    ],
)
def test_a_huge_count_is_refused_before_the_mesh_is_loaded(tmp_path, name, header):
    (tmp_path / name).write_text(header)
    with pytest.raises(InputError, match="claims 900,000,000"):
        read_labelled_mesh(tmp_path / name, "mm", "LPS")


def test_refining_keeps_volumes_and_leaves_no_cracks(mesh):
    finer = refine_heart(mesh, 2.4)
    assert finer.edge_lengths[finer.cells_in(EXCITABLE)].max() < 2 * 2.4 < mesh.edge_lengths.max()
    assert len(finer.regions) > 1.3 * len(mesh.regions)
    volumes = [np.bincount(one.regions, one.volumes) for one in (mesh, finer)]
    assert np.allclose(*volumes)
    assert len(finer.skin.triangles) == len(mesh.skin.triangles)
