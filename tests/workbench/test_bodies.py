"""A body is the same whatever it is opened from, and needs no beat."""

import numpy as np
import pytest

from leadshift import workbench as ls
from leadshift.workbench.config.load import load_config
from leadshift.workbench.simulation import body as simulated


def test_a_config_gives_the_skin_and_electrodes_of_its_run(quick_run):
    described, stored = ls.open_body("quick"), ls.open_body(quick_run)
    assert described.skin.points == pytest.approx(stored.skin.points)
    assert described.electrodes.points == pytest.approx(stored.electrodes.points, abs=1e-3)
    assert described.sex is stored.sex is None  # whoever borrows the template need not be a man


def test_a_surface_is_read_in_its_own_unit_and_axes(quick_run, tmp_path):
    skin = ls.sensitivity_maps(quick_run)
    skin.points = skin.points * (-0.001, -0.001, 0.001)
    skin.save(tmp_path / "skin.ply")
    body = ls.open_body(tmp_path / "skin.ply", unit="m", axes="RAS")
    assert np.linalg.norm(body.electrodes["V4"] - ls.open_map(quick_run).electrodes["V4"]) < 5
    assert body.sex is None


def test_the_template_stands_in_and_says_so(quick_run):
    result = ls.correct(quick_run / "ecg.csv", mason_likar=True)
    assert set(result.shifts_mm) == {"RA", "LA", "LL"}
    assert any("it is the template's: a man" in note for note in result.notes)
    assert ls.personalise(quick_run / "ecg.csv").body_map.sex is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"girth_mm": 98}, "in mm"),
        ({"source": "quick", "girth_mm": 980}, "a body is given"),
        ({"source": "absent"}, "no body in absent"),
    ],
)
def test_what_is_no_body_is_refused(options, message):
    with pytest.raises(ls.InputError, match=message):
        ls.open_body(**options)


def test_a_template_is_kept_under_its_settings_and_a_patient_is_not(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    built = []
    monkeypatch.setattr(simulated, "read_body", lambda config: built.append(config) or len(built))
    changes = [
        {},
        {"anatomy.body.girth_mm": 1001},
        {"electrodes.limbs": "mason-likar"},
        {"output.zone_uv": 31},
    ]
    for _ in range(2):
        assert [simulated.kept_body(load_config("quick", one)) for one in changes] == [1, 2, 3, 4]
    assert simulated.kept_body(load_config("quick", {"beat.duration_ms": 801})) == 1
    (file := tmp_path / "electrodes.csv").write_text("name,x,y,z\n")
    patient = load_config("quick", {"electrodes.file": str(file)})
    assert [simulated.kept_body(patient) for _ in range(2)] == [5, 6]
    assert len(list((tmp_path / "cache").glob("*/results/*"))) == 4
