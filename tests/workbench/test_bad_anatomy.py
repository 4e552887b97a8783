"""Mistakes in a config's anatomy are named before anything is meshed."""

import pytest

from leadshift.common.errors import InputError
from leadshift.geometry.io.surfaces import write_surface
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.template import template_torso
from leadshift.workbench.config.load import load_config
from leadshift.workbench.simulation import pipeline


@pytest.fixture
def refusal(tmp_path):
    def message(settings, config="quick"):
        with pytest.raises(InputError) as error:
            pipeline.run(load_config(config, settings), tmp_path / "out")
        assert not (tmp_path / "out").exists()
        return str(error.value)

    return message


def test_metres_given_as_millimetres(refusal, tmp_path):
    torso = template_torso(650, 980, 230)
    write_surface(tmp_path / "torso.ply", Surface(torso.points / 1000, torso.triangles))
    assert "unit" in refusal({"anatomy.torso": tmp_path / "torso.ply"})


def test_a_heart_outside_the_torso(refusal):
    assert "outside the torso" in refusal({"anatomy.heart.left_mm": 200})


def test_an_electrode_far_from_the_skin(refusal, tmp_path):
    (tmp_path / "sites.csv").write_text("name,x,y,z\nV2,20,-300,480\n")
    assert "V2" in refusal({"electrodes.file": tmp_path / "sites.csv"})


def test_a_mesh_past_the_limit(refusal):
    assert "limit" in refusal({"mesh.heart_mm": 0.3})


def test_a_mirrored_patient(refusal, data):
    assert "axes" in refusal({"anatomy.axes": "ARS"}, data / "ecgsim-normal-male/patient.toml")
