"""The public API, through the examples in docs/python.md."""

import contextlib
import pkgutil
import re
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import pyvista as pv

from leadshift import workbench as ls
from tests.support.manual import ROOT

PAGE = (ROOT / "docs" / "python.md").read_text("utf-8")


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    """The variables that the page's examples leave behind."""
    names = {}
    with contextlib.chdir(tmp_path_factory.mktemp("examples")):
        for example in re.findall(r"```python\n(.*?)```", PAGE, re.S):
            exec(example, names)
    return SimpleNamespace(**names)


def test_the_run_gives_what_its_files_hold(shown):
    skin, mesh = (pv.read(shown.run.folder / name) for name in ("skin.vtp", "mesh.vtu"))
    assert shown.skin["sensitivity_R"] == pytest.approx(skin["sensitivity_R"], rel=1e-4, abs=1e-8)
    assert shown.ventricles.n_cells == np.isin(mesh["region"], [16, 17]).sum() > 0
    assert set(shown.run.mesh.cell_data) == set(mesh.cell_data)
    assert shown.ecg.values_mv == pytest.approx(shown.beat.ecg.values_mv, abs=1e-5)
    assert "up_mm = 10" in (shown.run.folder / "config.toml").read_text()


def test_the_move_is_found_and_mostly_undone(shown):
    assert shown.check.misplaced == ["V1", "V2"]
    assert np.linalg.norm(shown.sites["V4"] - shown.beat.electrodes["V4"]) < 10
    left = shown.corrected.ecg["V2"] - shown.beat.ecg["V2"]
    assert np.linalg.norm(left) < 0.7 * np.linalg.norm(shown.change_mv)


def test_the_other_examples_give_what_they_planted(shown):
    assert shown.cables.swap == "V1-V5"
    assert shown.lags.lag_layout().points.shape == (6, 2)
    assert np.linalg.norm(shown.positive - shown.negative) <= 80
    assert shown.agreement.maps["R"].correlation == pytest.approx(1)
    assert shown.areas["moved", "electrode", "distance"] > 0.6
    assert shown.roc.population.subjects == 12
    assert shown.found.segments == ()
    assert "sideways" in shown.message


def test_a_scan_gives_back_the_torso_that_was_scanned(shown, tmp_path):
    torso, electrodes = scanned = ls.scan(shown.run.folder / "skin.vtp", tmp_path, axes="LPS")
    assert ls.list_figures(scanned) == ["fit"]
    assert torso.bounds[:4] == pytest.approx(shown.skin.bounds[:4], abs=30)
    assert np.linalg.norm(electrodes["V2"] - shown.sites["V2"]) < 25
    assert (tmp_path / "patient.toml").is_file()


def test_a_faulty_lead_in_an_array_is_named(shown):
    values = np.where(np.arange(12) == 8, np.nan, shown.ecg.values_mv)
    with pytest.raises(ls.InputError, match="V3"):
        ls.layout(ls.Ecg(shown.ecg.times_ms, shown.ecg.leads, values))


def test_the_manual_names_the_whole_api_and_no_module_shadows_it():
    pages = PAGE + (ROOT / "docs" / "reference" / "commands.md").read_text("utf-8")
    assert [name for name in ls.__all__ if not re.search(rf"`(ls\.)?{name}[(`]", pages)] == []
    assert not {module.name for module in pkgutil.iter_modules(ls.__path__)} & set(ls.__all__)
    assert all(getattr(ls, name).__name__ == name for name in ls.__all__)


def test_the_analyses_load_no_solver():
    code = "from leadshift.workbench import *; import sys; sys.exit('mpi4py' in sys.modules)"
    assert subprocess.run([sys.executable, "-P", "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("module", "unneeded"),
    [
        ("simulation.pipeline", "scipy.signal scipy.stats trimesh pandas matplotlib"),
        ("storage.runs", "scipy.signal scipy.stats trimesh pandas pyvista"),
    ],
)
def test_slow_libraries_load_only_when_they_are_needed(module, unneeded):
    code = f"import sys, leadshift.workbench.{module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-P", "-c", code], text=True).split()
    assert set(loaded) & set(unneeded.split()) == set()
