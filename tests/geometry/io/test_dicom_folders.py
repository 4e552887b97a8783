"""What hospitals and archives export beside a chest CT, and which series is then read."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from pydicom import uid
from pydicom.fileset import FileSet

from leadshift.common.errors import InputError
from leadshift.geometry.io import dicom_files
from leadshift.geometry.io.images import holds_images, image_files, is_image, read_image
from tests.support import ct_series as ct
from tests.support.ct_series import assert_shows, series, write
from tests.support.label_maps import write_nifti


def head(points):
    radius = np.linalg.norm(points / (75, 95, 200), axis=1)
    return np.where((radius < 1) & (np.linalg.norm(points - (0, -60, 0), axis=1) > 20), 40, -1000)


def abdomen(points):
    """With the bases of the lungs."""
    return ct.small_chest(points - (0, 0, 170))


def moved(points):
    return ct.small_chest(points - (0, 12, 0))


def noisy(points):
    return np.maximum(
        ct.small_chest(points) + np.random.default_rng(0).normal(0, 60, len(points)), -1024
    )


def choices(folder, finding):
    """The files that the question offers."""
    with pytest.raises(InputError, match=finding) as error:
        read_image(folder)
    hidden = ("PatientName", "PatientID", "PatientBirthDate", "StudyDate")
    assert not [key for key in hidden if ct.PERSON[key] in str(error.value)]
    return [Path(file) for file in re.findall(r"mm wide: (.+)", str(error.value))]


def test_the_chest_is_found_in_a_whole_export(tmp_path):
    study = tmp_path / "DICOM" / "ST1"
    coronal = {"orientation": (1, 0, 0, 0, 0, -1), "along": (0, 1, 0)}
    derived = ["DERIVED", "SECONDARY"]
    beside = [
        series(heights=[0, 1], ImageType=["ORIGINAL", "PRIMARY", "LOCALIZER"], **coronal),
        series(heights=[0], ImageType=[*derived, "SCREEN SAVE"]),
        series(moved, ImageType=[*derived, "AXIAL", "CT_SOM5 MIP"], spacing=(9, 9)),
        series(moved, RescaleType="MGML", spacing=(9, 9)),
        series(moved, Modality="PT", SOPClassUID=uid.PositronEmissionTomographyImageStorage),
        series(heights=range(-120, 121, 10), ImageType=[*derived, "MPR"], **coronal),
        series(head, range(-100, 101, 5), SeriesDescription="Chest"),
        series(abdomen, range(-200, 101, 10), BodyPartExamined="CHEST"),
        series(heights=[0] * 12, SeriesDescription="Monitoring"),
    ]
    for number, slices in enumerate(beside):
        write(study / f"SE{number}", slices, "")
    (report,) = series(heights=[0], Modality="SR", SOPClassUID=uid.XRayRadiationDoseSRStorage)
    del report.PixelData, report.Rows, report.Columns
    chest = series(SeriesDescription="")
    write(study / "SE20", [report, *chest[:9]], "")
    write(study / "SE21", chest[9:], "")
    (tmp_path / "README.TXT").write_text("Start VIEWER.EXE")
    (tmp_path / "VIEWER.EXE").write_bytes(b"MZ" + bytes(5000))
    (study / "empty.dcm").touch()
    (study / "loop").symlink_to(tmp_path)
    os.mkfifo(study / "pipe")
    (image,) = read_image(tmp_path)
    assert_shows(image)
    assert image.values.shape == (52, 44, 21)
    assert image.notes[0].startswith("Of 4 CT series")


def test_a_disc_is_opened_by_its_folder_its_dicomdir_or_a_slice(tmp_path):
    disc = FileSet()
    for one in series(StudyTime="1200", StudyID="1", SeriesNumber=1):
        disc.add(one)
    disc.write(tmp_path)
    first, *_, last = sorted(tmp_path.rglob("IM*"))
    (tmp_path / "MORE").mkdir()
    last.rename(tmp_path / "MORE" / last.name)
    for path in tmp_path, tmp_path / "DICOMDIR", first:
        assert ct.ends_of(read_image(path)[0]) == pytest.approx((-100, 100))


def test_of_one_scans_reconstructions_the_wide_thin_soft_one_is_taken(tmp_path):
    thin = range(-100, 101, 5)
    write(tmp_path, series(noisy, thin, ConvolutionKernel="B70f"))
    write(tmp_path, series(heights=range(-97, 101, 10), ConvolutionKernel="B30f"))
    write(tmp_path, series(heights=range(-100, 101, 4), spacing=(5, 6.2)))
    write(tmp_path, series(heights=thin, ConvolutionKernel="B30f"))
    (image,) = read_image(tmp_path)
    assert_shows(image)
    assert np.diag(image.affine)[:3] == pytest.approx((7, 6, 5))


@pytest.mark.parametrize(
    "body, other, finding",
    [
        (ct.small_chest, {"PatientID": "2"}, "more than one patient"),
        (head, {"PatientName": "Other^Person"}, "more than one patient"),
        (ct.small_chest, {"StudyDate": "20200101"}, "more than one study"),
        (ct.small_chest, {"StudyInstanceUID": f"{ct.ROOT}.3"}, "more than one study"),
        (ct.small_chest, {"FrameOfReferenceUID": f"{ct.ROOT}.4"}, "lies differently"),
        (ct.small_chest, {"PatientPosition": "HFP"}, "lies differently"),
        (moved, {}, "lies differently"),
    ],
)
def test_two_patients_dates_or_scans_are_asked_about(tmp_path, body, other, finding):
    write(tmp_path, [*series(), *series(body, range(-90, 91, 10), **other)])
    images = [read_image(file)[0] for file in choices(tmp_path, finding)]
    second, first = sorted(images, key=lambda image: image.values.shape[2])
    assert_shows(first)
    assert_shows(second, body)


def test_a_head_of_another_date_needs_no_question(tmp_path):
    write(tmp_path, [*series(head, StudyDate="20100101"), *series()])
    assert_shows(read_image(tmp_path)[0])


def test_series_without_lungs_are_listed(tmp_path):
    write(tmp_path, [*series(head), *series(head, SeriesDescription="Brain\x1b[2J")])
    assert len(choices(tmp_path, r'(?s)no CT that shows lungs.*"Brain\[2J"')) == 2


def test_a_file_that_is_no_slice_does_not_stand_for_its_neighbours(tmp_path):
    files = write(tmp_path, [*series(heights=[0], Modality="ECG"), *series()])
    assert choices(files[0], "is no slice of a CT volume") == [files[1]]


@pytest.mark.parametrize(
    "slices, named",
    [
        ({"Modality": "MR"}, "21 with MRI"),
        ({"heights": [0]}, "1 with too few CT slices"),
        ({"heights": [0], "ImageType": ["ORIGINAL", "PRIMARY", "LOCALIZER"]}, "1 with a localizer"),
        ({"PixelSpacing": [0, 0]}, "21 with"),
    ],
)
def test_a_folder_without_a_ct_says_what_it_holds(tmp_path, slices, named):
    write(tmp_path, series(**slices))
    with pytest.raises(InputError, match=f"no CT volume.*{named}"):
        read_image(tmp_path)


def test_too_many_files_are_refused(tmp_path, monkeypatch):
    write(tmp_path, series())
    monkeypatch.setattr(dicom_files, "MAX_DICOM_FILES", 20)
    with pytest.raises(InputError, match="limit of 20 files"):
        image_files(tmp_path)


def test_beside_masks_only_a_ct_counts(tmp_path):
    mask = write_nifti(tmp_path / "lung.nii", np.ones((4, 4, 4), "u1"), np.diag([30.0, 30, 30, 1]))
    write(tmp_path / "mr", series(Modality="MR", SOPClassUID=uid.MRImageStorage))
    assert image_files(tmp_path) == [mask]
    write(tmp_path / "ct", series())
    assert image_files(tmp_path) == [mask, tmp_path]


def test_what_is_no_image_is_not_taken_for_one(tmp_path):
    write(tmp_path, series(heights=[0], SOPClassUID=uid.TwelveLeadECGWaveformStorage))
    assert not holds_images(tmp_path)
    (tmp_path / "a.stl").write_bytes(b"\x08\0\0\0" + bytes(200))
    assert not is_image(tmp_path / "a.stl")


def test_a_real_series_has_the_skin_that_was_found_in_it_elsewhere(data):
    from leadshift.geometry.images.ct import body_and_lungs
    from leadshift.geometry.io.surfaces import read_surface

    (image,) = read_image(data / "chests/dicom-A0001")
    assert not image.notes
    skin = read_surface(data / "chests/Lung_Dx-A0001_skin.ply", "mm", "RAS").points
    skin = skin[np.abs(skin[:, 2] + 300) < 80][::20]
    assert np.median(np.abs(body_and_lungs(image)[0].distance(2)(skin))) < 2
