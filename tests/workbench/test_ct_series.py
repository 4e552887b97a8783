"""A DICOM CT through the commands: its sites, and what its results must not hold."""

import json
import logging
import shutil

import numpy as np
import pytest
from pydicom import uid

from leadshift import workbench as ls
from leadshift.acquisition.io.ecgs import write_ecg
from leadshift.common.errors import InputError
from leadshift.geometry.images.names import BodyPart
from leadshift.geometry.io.electrodes import read_electrodes
from leadshift.workbench.calls import Call
from leadshift.workbench.config.load import load_config
from leadshift.workbench.simulation.segmented_body import read_labels
from leadshift.workbench.storage.provenance import PROVENANCE, write_provenance
from leadshift.workbench.sweeps.plan import plan_sweep
from leadshift.workbench.sweeps.record import write_record
from leadshift.workbench.sweeps.stages import input_digest
from tests.support import ct_series as ct
from tests.support import label_maps as maps
from tests.support.known_beats import torso_beat

COARSE = {"mesh.heart_mm": 8, "mesh.skin_mm": 30, "mesh.far_mm": 70}
PRIVATE = (*ct.PERSON.values(), ct.ROOT, "Quillfeather", "Zenobia", "Wexcombe", "1957-08-23")


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    """Named by its headers at every level, with a scout, a lost slice and a damaged one."""
    folder = tmp_path_factory.mktemp("export") / ct.PERSON["PatientID"]
    slices = ct.series(ct.whole_chest, range(330, 690, 5), spacing=(4, 4.2), shape=(70, 92))
    ct.compress(slices[20], uid.JPEGLosslessSV1, lambda stream: stream[:500])
    del slices[40]
    with pytest.warns(UserWarning, match="Quillfeather"):  # and so it would when it is read
        slices[3].FrameOfReferenceUID = "Quillfeather"
    scout = ct.series(heights=[0], ImageType=["ORIGINAL", "PRIMARY", "LOCALIZER"])
    ct.write(folder / ct.PERSON["StudyDate"] / slices[0].SeriesInstanceUID, slices + scout)
    return folder


def assert_private(folder, *texts):
    contents = [f.name.encode() + f.read_bytes() for f in folder.rglob("*") if f.is_file()]
    everything = b"".join([*contents, *(str(text).encode() for text in texts)])
    assert contents and not [word for word in PRIVATE if word.encode() in everything]


def test_a_folder_gives_sites_and_a_mesh_that_name_nobody(export, tmp_path, caplog, recwarn):
    caplog.set_level(logging.INFO)
    sites = ls.place(export, output=tmp_path / "sites.csv")
    chest = sites.select([f"V{n}" for n in range(1, 7)]).points
    assert np.abs(maps.Phantom().skin(chest)).max() < 3
    assert sites["V1"][0] < 0 < sites["V2"][0] and sites["V2"][1] < -100
    assert "damaged" in caplog.text and "missing" in caplog.text
    mesh = ls.mesh("quick", tmp_path / "m.vtu", COARSE | {"anatomy.torso": export})
    assert mesh["volumes_ml"]["lung"] > 3000
    assert_private(tmp_path, sites.placement.notes, mesh, caplog.text, *recwarn)


def test_an_assessment_of_one_slices_file_names_nobody(export, tmp_path, caplog):
    caplog.set_level(logging.INFO)
    write_ecg(tmp_path / "ecg.csv", torso_beat().ecg)
    file, output = min(export.rglob("*.dcm")), tmp_path / "out"
    (tmp_path / "ras.csv").write_text("name,x,y,z\nV1,25,112,560\nV2,-25,112,560\n")
    given = {"electrodes": tmp_path / "ras.csv", "axes": "RAS", "settings": COARSE}
    ls.assess(file, ecg=tmp_path / "ecg.csv", output=output, **given)
    assert read_electrodes(output / "patient" / "electrodes.csv")["V2"].tolist() == [25, -112, 560]
    assert_private(output, caplog.text)
    inputs = json.loads((output / PROVENANCE).read_text())["inputs"]
    assert [one["count"] for one in inputs if one["name"] == "a DICOM CT"] == [72]


@pytest.mark.parametrize("by_slice", [False, True])
def test_checksums_cover_every_slice_and_list_none(tmp_path, by_slice):
    folder, output = tmp_path / ct.PERSON["PatientID"], tmp_path / "out"
    files = ct.write(folder, ct.series())
    named = files[0] if by_slice else folder
    output.mkdir()

    def digests():
        write_provenance(output, Call("run", {"settings": {"a": str(named)}}, [named]), output)
        assert_private(output)
        return (output / PROVENANCE).read_text(), input_digest(named)

    before = digests()
    files[5] = files[5].rename(folder / "other")
    files[5].rename(folder / "other.dcm")
    assert digests() == before
    (folder / "other.dcm").write_bytes((folder / "other.dcm").read_bytes()[:-1] + b"\1")
    assert all(new != old for new, old in zip(digests(), before, strict=True))


def test_a_sweep_reads_the_series_first_and_tells_two_in_one_folder_apart(tmp_path):
    one = ct.write(tmp_path / "ct", ct.series())[0]
    other = ct.write(tmp_path / "ct", ct.series(StudyDate="20200101"))[0]
    assert input_digest(one) != input_digest(other)
    grid = {"sweep": {"grid": {"beat.duration_ms": [600, 700]}}}
    with pytest.raises(InputError, match=r"(?s)more than one study.*No case was started"):
        plan_sweep("quick", grid | {"anatomy.torso": tmp_path / "ct"})
    ct.write(tmp_path / "single", ct.series())
    (tmp_path / "out").mkdir()
    plan = plan_sweep("quick", grid | {"anatomy.torso": tmp_path / "single"})
    write_record(tmp_path / "out", plan, {})
    assert_private(tmp_path / "out")


def test_masks_beside_a_series_are_completed_by_it(export, tmp_path):
    values, affine = maps.Phantom().image((5, 5, 5), ((-60, -100, 390), (110, 40, 520)))
    maps.write_masks(tmp_path, np.isin(values, maps.HEART_LABELS), affine, {1: "heart"})
    shutil.copytree(export, tmp_path / "dicom")
    labels = read_labels(load_config("quick", {"anatomy.segmentation": tmp_path}))
    assert {BodyPart.BODY, BodyPart.LUNG, BodyPart.WHOLE_HEART} <= {s.part for s in labels.segments}
