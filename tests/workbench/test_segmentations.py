import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from leadshift import workbench
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.images.names import BodyPart
from leadshift.geometry.io.meshes import read_mesh
from leadshift.geometry.io.surfaces import write_surface
from leadshift.geometry.organs.pieces import joined
from leadshift.geometry.regions import VENTRICULAR
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.isosurface import isosurface
from leadshift.workbench.config.idle import OWN_SKIN, why_idle
from leadshift.workbench.config.load import load_config
from leadshift.workbench.simulation.body import parts_of, read_body
from leadshift.workbench.simulation.problem import tissues_of
from leadshift.workbench.simulation.segmented_body import read_labels
from leadshift.workbench.sweeps import plan
from leadshift.workbench.sweeps.plan import plan_sweep
from tests.support import label_maps as maps


def test_a_known_body_comes_back_from_an_oblique_mirrored_label_map(tmp_path):
    phantom = maps.Phantom(fourth_space=495)
    turn = Rotation.from_euler("xyz", (12, 80, 5), degrees=True).as_matrix() * (1, -1, 1)
    values, affine = phantom.image((2, 2, 3), ((-172, -118, 0), (172, 118, 706)), turn)
    maps.write_nifti(tmp_path / "body.nii", values, affine)
    labels = ", ".join(f'{label} = "{name}"' for label, name in maps.NAMES.items())
    config = tmp_path / "patient.toml"
    config.write_text(
        f'extends = "quick"\n[anatomy]\nsegmentation = "body.nii"\n'
        f"atria = []\nlabels = {{{labels}}}"
    )
    volumes = workbench.mesh(config, tmp_path / "m.vtu")["volumes_ml"]
    mesh, (true_ml, true_centre) = read_mesh(tmp_path / "m.vtu")[0], phantom.muscle
    muscle = mesh.volumes * mesh.cells_in(VENTRICULAR)
    assert muscle.sum() / 1000 == pytest.approx(true_ml, rel=0.05)
    assert np.linalg.norm(np.average(mesh.centres, axis=0, weights=muscle) - true_centre) < 1.5
    ml = np.bincount(values.ravel()) * 0.012
    assert sum(volumes.values()) == pytest.approx(ml[1:].sum(), rel=0.03)
    assert volumes["lung"] == pytest.approx(ml[maps.LUNG], rel=0.05)
    assert volumes["bone"] == pytest.approx(ml[maps.STERNUM] + ml[maps.RIB_0 :].sum(), rel=0.3)
    assert volumes["fat"] == pytest.approx(ml[maps.FAT], rel=0.35)
    assert {0.02, 0.04} < {*tissues_of(load_config(config), mesh.further_tissues).passive.values()}
    parts = parts_of(read_body(load_config(config)))
    assert parts - {OWN_SKIN} == set(volumes)
    assert why_idle(load_config(config), "tissue.his.e", parts) == "the body has no his"
    with pytest.raises(InputError, match=r"girth_mm = 900 would have no effect in any case"):
        plan_sweep(config, {"sweep": {"grid": {"anatomy.body.girth_mm": [900, 1000]}}})


def test_masks_and_their_ct_give_skin_sites_and_the_hearts_pose(tmp_path):
    phantom = maps.Phantom(fourth_space=495)
    values, affine = phantom.image((4, 4, 4), maps.CHEST)
    density = np.select([values == 0, values == maps.LUNG], [-1000, -820], 40).astype(np.int16)
    values[np.isin(values, maps.HEART_LABELS)] = 99
    names = {n: name for n, name in maps.NAMES.items() if n > maps.RIB_0} | {99: "heart"}
    settings = {
        "anatomy.segmentation": maps.write_masks(tmp_path / "masks", values, affine, names),
        "anatomy.torso": maps.write_nifti(tmp_path / "ct.nii", density, affine),
        "anatomy.heart.back_mm": 10,
    }
    body = read_body(load_config("quick", settings))
    assert np.linalg.norm(body.organs.heart.centre - phantom.pose.centre - (0, 10, 0)) < 5
    assert body.electrodes["V2"][2] == pytest.approx(495, abs=6)
    assert abs(phantom.skin(body.electrodes.select(["V2", "V6"]).points)).max() < 3
    assert any("fitted to the solid label" in note for note in body.notes)


def test_a_table_names_the_labels_and_the_config_overrides_it(tmp_path):
    values, affine = maps.Phantom().image((4, 4, 4), maps.CHEST)
    rows = "".join(f"{name},{n}\n" for n, name in (maps.NAMES | {maps.FAT: "carpal"}).items())
    (tmp_path / "names.csv").write_text(f"structure,id\n{rows}")
    given = {
        "anatomy.segmentation": maps.write_nifti(tmp_path / "a.nii", values, affine),
        "anatomy.label_table": tmp_path / "names.csv",
    }
    listed = read_labels(load_config("quick", given))
    assert listed.mask(BodyPart.LUNG).ml == pytest.approx(np.sum(values == maps.LUNG) * 0.064)
    assert listed.mask(BodyPart.FAT) is None
    assert any("no known name" in note and "carpal" in note for note in listed.notes)
    renamed = read_labels(load_config("quick", given | {"anatomy.labels.carpal": "fat"}))
    assert renamed.mask(BodyPart.FAT).ml == pytest.approx(np.sum(values == maps.FAT) * 0.064)
    with pytest.raises(InputError, match=r"as anatomy\.label_table"):
        load_config("quick", given | {"anatomy.labels": "names.csv"})


def test_a_heart_that_points_to_the_right_is_noted(tmp_path):
    values, affine = maps.Phantom().image((4, 4, 4), ((-70, -110, 370), (120, 60, 540)))
    solid = np.isin(values, maps.HEART_LABELS).astype(np.uint8)
    file = maps.write_nifti(tmp_path / "heart.nii", solid, np.diag([-1, 1, 1, 1]) @ affine)
    notes = read_body(load_config("quick", {"anatomy.segmentation": file})).notes
    assert any("anatomy.dextrocardia" in note for note in notes)


def test_place_follows_the_ribs_in_an_image(tmp_path):
    phantom = maps.Phantom(fourth_space=440)
    file = maps.write_nrrd(tmp_path / "a.seg.nrrd", *phantom.image((4, 4, 4)), maps.NAMES)
    sites = workbench.place(file)
    assert sites["V1"][2] == pytest.approx(440, abs=4)
    assert sites["V4"][2] == pytest.approx(phantom.space(5, sites["V4"][0]), abs=7)
    assert sites.placement.up_sd_mm[0] < 6
    assert any("by the numbered ribs" in note for note in sites.notes)


def test_bone_and_fat_are_tissues_only_with_a_segmentation(tmp_path):
    given = {"anatomy.segmentation": tmp_path, "tissue.fat.conductivity": 0.05}
    tissue = load_config("quick", given | {"anatomy.labels.3": "left lung"}).tissue
    assert (tissue.bone.conductivity, tissue.fat.conductivity) == (0.02, 0.05)
    with pytest.raises(InputError, match="no known tissue"):
        load_config("quick", {"tissue.fat.conductivity": 0.05})
    with pytest.raises(InputError, match=r"add tissue\.lugn"):
        load_config("quick", given | {"anatomy.labels.3": "lugn"})


def test_a_sweep_notices_a_changed_added_or_renamed_mask(tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "_parts", lambda *_: None)  # these cubes make no body
    (masks := tmp_path / "masks").mkdir()
    (sweep := tmp_path / "sweep.toml").write_text(
        'anatomy.segmentation = "masks"\nsweep.grid."tissue.bone.conductivity" = [0.01, 0.02]'
    )

    def mesh_job(**sizes):
        for name, size in sizes.items():
            cube = np.ones((size, 9, 9), dtype=np.uint8)
            maps.write_nifti(masks / f"{name}.nii", cube, np.diag([20.0, 20, 20, 1]))
        (job,) = {case.jobs[0].name for case in plan_sweep(sweep).cases}
        return job

    jobs = [mesh_job(heart=5), mesh_job(heart=6), mesh_job(lung=5)]
    (masks / "lung.nii").rename(masks / "ribs.nii")
    jobs.append(mesh_job())
    assert len(set(jobs)) == 4
    assert mesh_job(heart=6) == jobs[-1]


def cut_skin(bottom, top, hollow=lambda points: np.full(len(points), -99.0)):
    def field(points):
        z = points[:, 2]
        return np.max([maps.Phantom().skin(points), bottom - z, z - top, hollow(points)], axis=0)

    return isosurface(field, np.array([-175, -120, bottom]), np.array([175, 120, top]), 9)


def test_electrodes_stay_off_the_lungs_and_table_of_a_thresholded_ct(tmp_path):
    def air(points):
        x, y, z = points.T
        lungs = 75 * (
            1 - np.sqrt(((abs(x) - 70) / 80) ** 2 + (y / 85) ** 2 + ((z - 480) / 130) ** 2)
        )
        return np.maximum(lungs, np.minimum(14 - np.hypot(x, y - 10), z - 480))

    solid, hollow = cut_skin(290, 690), cut_skin(290, 690, air)
    table = Surface(solid.points * (1.2, 0.1, 1) + (0, 140, 0), solid.triangles)
    write_surface(tmp_path / "solid.ply", solid)
    write_surface(tmp_path / "ct.ply", joined([hollow, table]))
    right, found = (workbench.place(tmp_path / name) for name in ("solid.ply", "ct.ply"))
    np.testing.assert_allclose(found.points[:6], right.points[:6], atol=3)
    assert "table" in found.notes[0]
    assert "inner walls" in found.notes[1]


@pytest.mark.parametrize("is_open", [False, True])
def test_a_slab_is_too_little_of_the_chest(tmp_path, is_open):
    slab = cut_skin(380, 550)
    sides = np.abs(slab.area_vectors[:, 2]) < 0.5 * np.linalg.norm(slab.area_vectors, axis=1)
    write_surface(tmp_path / "a.stl", Surface(slab.points, slab.triangles[sides | (not is_open)]))
    with pytest.raises(InputError, match="Too little of the chest"):
        workbench.place(tmp_path / "a.stl")


def test_a_real_chest_ct_and_its_labels_agree(data):
    plain = workbench.place(data / "chest-ct/CTChest4.nrrd")
    labelled = workbench.place(data / "chest-ct/Segmentation.seg.nrrd")
    for sites in plain, labelled:
        assert sites.placement.chest.girth_mm == pytest.approx(905, abs=15)
    assert -160 < labelled["V2"][2] < -135  # between the fourth and the fifth cartilage


def test_a_cts_ribs_decide_a_whole_row_and_are_drawn(tmp_path):
    phantom = maps.Phantom(fourth_space=440)
    values, affine = phantom.image((3, 3, 3), ((-180, -124, 300), (180, 124, 650)))
    file = maps.write_nifti(tmp_path / "ct.nii", maps.as_ct(values), affine)
    sites = workbench.place(file, figure=tmp_path / "bones.svg")
    assert sites["V2"][2] == pytest.approx(440, abs=4)
    assert "between ribs 4 and 5</text>" in (tmp_path / "bones.svg").read_text()
    assert workbench.list_figures(sites) == ["bones"]
    high = Electrodes(("V1", "V2"), sites.points[:2] + np.array([0, 0, 30]))
    check = workbench.check_placement(file, high, output=tmp_path / "check")
    assert [one.verdict for one in check.findings.values()] == ["too high"] * 2
    assert (tmp_path / "check" / "figures" / "bones.png").exists()
    with pytest.raises(InputError, match="none were found"):
        workbench.place("quick", figure=tmp_path / "none.png")
