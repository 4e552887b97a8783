import csv
import pickle
from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from leadshift.geometry.electrodes import CHEST, Electrodes
from leadshift.geometry.images.patient import imaged_patient
from leadshift.geometry.images.rib_levels import level_from_bones
from leadshift.geometry.images.segmentation import read_segmentation
from leadshift.geometry.io.images import read_image
from leadshift.geometry.io.label_tables import read_label_table
from leadshift.geometry.torso.standard_sites import place
from leadshift.workbench.pages.figures.bones import bones_figure
from leadshift.workbench.pages.figures.style import png
from tests.support import label_maps as maps

# By the usual distance from the notch, these two would be 17 mm too low and 12 mm too high.
SMALL, LARGE = maps.Phantom(480, rib_mm=25), maps.Phantom(450, rib_mm=32)
RIBS = {maps.RIB_0 + n: f"rib_{n}" for n in range(1, 9)}


@cache
def labels(fourth_space, rib_mm):
    phantom = maps.Phantom(fourth_space, rib_mm=rib_mm)
    return phantom.image((3, 3, 3), ((-180, -124, 300), (180, 124, 650)))


@pytest.fixture
def scanned(tmp_path):
    def segmentation(phantom, densities=None, top=np.inf, move=None, masks=None):
        values, affine = labels(phantom.fourth_space, phantom.rib_mm)
        values = values[..., affine[2, 3] + affine[2, 2] * np.arange(values.shape[2]) < top]
        affine = affine if move is None else move @ affine
        maps.write_masks(tmp_path, values, affine, masks or {})
        maps.write_nifti(tmp_path / "ct.nii", maps.as_ct(values, densities), affine)
        return read_segmentation(tmp_path)

    return segmentation


@pytest.mark.parametrize("phantom", [SMALL, LARGE], ids=["small", "large"])
def test_the_ribs_of_a_ct_are_counted_from_the_notch(scanned, phantom):
    level = level_from_bones(scanned(phantom))
    assert level.z == pytest.approx(phantom.fourth_space, abs=3)
    assert level.apart_mm == pytest.approx(phantom.rib_mm, abs=3)
    assert level.fifth == pytest.approx(phantom.space(5, 98), abs=5)
    assert level.bones.notch == pytest.approx((0, phantom.notch), abs=5)
    assert level.sd_mm < 9
    assert not level.caveats


def test_contrast_behind_a_porous_sternum_is_not_taken_for_it(scanned):
    densities = {maps.STERNUM: 130, maps.MUSCLE: 120, maps.LEFT: 400, maps.RIGHT: 400}
    level = level_from_bones(scanned(LARGE, densities))
    assert level.z == pytest.approx(LARGE.fourth_space, abs=4)
    assert level.front == pytest.approx((0, -98), abs=5)


def test_a_patient_who_lies_askew_is_counted_alike(scanned):
    move, centre = np.eye(4), np.array([0, -98, LARGE.fourth_space])
    move[:3, :3] = Rotation.from_euler("xyz", (-10, 10, 10), degrees=True).as_matrix()
    move[:3, 3] = centre - move[:3, :3] @ centre
    level = level_from_bones(scanned(LARGE, move=move))
    assert level.z == pytest.approx(LARGE.fourth_space, abs=4)
    assert not level.caveats


@pytest.mark.parametrize(
    ("scan", "caveat"),
    [
        ({"top": LARGE.notch - 25}, "does not show the sternal notch"),
        ({"densities": {maps.CARTILAGE: maps.HU[maps.BODY]}}, "cartilages are faint"),
    ],
    ids=["no notch", "no cartilage"],
)
def test_a_doubtful_count_is_wider_and_says_why(scanned, scan, caveat):
    level = level_from_bones(scanned(LARGE, **scan))
    assert caveat in level.note
    assert max(9, abs(level.z - LARGE.fourth_space) / 2) < level.sd_mm < 25


def test_a_ct_without_a_sternum_gives_no_count(scanned):
    soft = dict.fromkeys([maps.STERNUM, maps.CARTILAGE], maps.HU[maps.BODY])
    patient = imaged_patient(scanned(LARGE, soft))
    assert patient.bones is None
    assert any("too little of the sternum" in note for note in patient.notes)


def test_labels_without_bones_take_the_cts_and_the_figure_shows_them(scanned):
    patient = imaged_patient(scanned(SMALL, masks={maps.MUSCLE: "myocardium"}))
    assert patient.spaces.fourth[2] == pytest.approx(SMALL.fourth_space, abs=3)
    placement = place(patient.skin, landmarks=patient.landmarks)
    worn = Electrodes(
        CHEST, placement.electrodes.points[:6] + np.array([0, 0, 50]), not_measured=("V6",)
    )
    figure = bones_figure(pickle.loads(pickle.dumps(patient.bones)), placement, worn)
    (axes,) = figure.axes
    for number in range(2, 7):
        heights = [text.get_position()[1] for text in axes.texts if text.get_text() == str(number)]
        assert heights == pytest.approx([SMALL.space(number - 0.5, 25)] * 2, abs=4)
    (crosses,) = (line for line in axes.lines if line.get_label() == "As worn")
    assert crosses.get_xydata() == pytest.approx(worn.points[:5, ::2])
    assert png(figure).startswith(b"\x89PNG")


def test_ribs_that_are_numbered_otherwise_than_the_ct_shows_raise_a_doubt(scanned):
    one_off = {label: f"rib_{label - maps.RIB_0 + 1}" for label in RIBS}
    level = level_from_bones(scanned(LARGE, masks=one_off | {maps.CARTILAGE: "cartilage"}))
    assert "By the CT's ribs" in level.note
    assert abs(level.z - LARGE.fourth_space) < 2 * level.sd_mm


def mark(data, person):
    with (data / "chests/landmarks.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["person"] == person]
    return np.mean([float(row["z"]) for row in rows if row["name"] in ("V1", "V2")])


@pytest.mark.parametrize(
    ("person", "file", "has_notch"),
    [
        ("LIDC-IDRI-0001", "chests/LIDC-IDRI-0001.nii.gz", True),
        ("ACRIN-FLT-Breast_013", "chests/ACRIN-FLT-Breast_013.nii.gz", False),
        ("CTChest", "chest-ct/CTChest4.nrrd", True),
    ],
)
def test_real_chests_are_counted_as_they_were_marked(data, person, file, has_notch):
    level = level_from_bones(read_segmentation(data / file))
    assert level.z == pytest.approx(mark(data, person), abs=5)
    assert (level.bones.notch is not None) == (level.sd_mm < 9) == has_notch


def test_a_small_chest_is_not_outshone_by_the_contrast_in_its_heart(data, tmp_path):
    (ct,) = read_image(data / "chests/LIDC-IDRI-0001.nii.gz")
    file = maps.write_nifti(tmp_path / "a.nii", ct.values, np.diag([0.8, 0.8, 0.8, 1]) @ ct.affine)
    level = level_from_bones(read_segmentation(file))
    assert level.z == pytest.approx(0.8 * mark(data, "LIDC-IDRI-0001"), abs=5)


def test_a_number_keeps_to_its_own_cartilage_where_they_touch(data):
    names = read_label_table(data / "chests/LIDC-IDRI-0001_labels.csv")
    file = data / "chests/LIDC-IDRI-0001_labels.nii.gz"
    level = level_from_bones(read_segmentation(file, names=names))
    assert level.source == "the numbered ribs"
    assert level.z == pytest.approx(mark(data, "LIDC-IDRI-0001"), abs=4)
    assert not level.caveats
