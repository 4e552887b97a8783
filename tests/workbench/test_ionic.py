"""Runs and sweeps with ionic cells."""

import shutil

import pytest

from leadshift import workbench as ls
from leadshift.common.errors import InputError
from leadshift.geometry.io.meshes import read_mesh
from leadshift.geometry.regions import Region
from leadshift.workbench.config.load import load_config
from leadshift.workbench.simulation.problem import plan_heartbeat
from tests.support.cell_models import write_cellml

BLOCK = """
extends = "quick"
output.report = false
tissue.ventricles.cell = "cell.cellml"
sweep.grid."tissue.ventricles.scale.g_Kr" = [1, 0.5]
"""


@pytest.fixture(scope="module")
def cellml(tmp_path_factory):
    return write_cellml(tmp_path_factory.mktemp("cell") / "cell.cellml")


def test_ten_tusschers_cells_give_a_normal_ecg_whose_qt_follows_a_block(data, tmp_path):
    shutil.copy(data / "cells/ten_tusscher_model_2006_epi.cellml", tmp_path / "cell.cellml")
    (tmp_path / "block.toml").write_text(BLOCK)
    sweep = ls.sweep(tmp_path / "block.toml", tmp_path / "out", cores=1)
    healthy, blocked = (row for _, row in sweep.table.iterrows())
    assert 70 < healthy.qrs_ms < 110
    assert 330 < healthy.qt_ms < 450
    beat = sweep.finished[0].body_map()
    at_t = beat.ecg.times_ms.searchsorted(beat.waves.t)
    assert min(beat.ecg[lead][at_t] for lead in ("I", "II", "V5")) > 0.1
    before, after = (ls.Run(case.folder).summary["cells"]["ventricles"] for case in sweep)
    longer = after["apd90_ms"] - before["apd90_ms"]
    assert longer > 10
    assert blocked.qt_ms - healthy.qt_ms == pytest.approx(longer, rel=0.3)
    assert blocked.qrs_ms == pytest.approx(healthy.qrs_ms, abs=3)


def test_a_sodium_block_slows_the_front_in_its_own_tissue(quick_run, cellml):
    mesh = read_mesh(quick_run / "mesh.vtu")[0]
    settings = {"tissue.ventricles.cell": cellml, "tissue.ventricles.scale.sodium.g": 0.5}
    settings["tissue.purkinje.scale.sodium.g"] = 1
    pace = plan_heartbeat(load_config("quick", settings), mesh).conduction.pace
    # Speed goes as the root of the sodium conductance, and falls faster where it nears a block.
    slowed = pace[mesh.regions == Region.VENTRICLES]
    assert 0.5 < slowed.min() <= slowed.max() < 0.5**0.5
    assert pace[mesh.cells_in([Region.PURKINJE, Region.ATRIA])] == pytest.approx(1)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"mesh.heart_mm": 6}, "Set it to 4.1 or less"),
        ({"tissue.ventricles.scale.g_Kr": 0.5}, "no constant 'g_Kr'"),
        ({"tissue.ventricles.scale.g_x": -0.3}, "share that remains"),
        ({"tissue.atria.scale.g_x": 0.5}, "no tissue.atria.cell is set"),
        ({"tissue.ventricles.apical_gradient": 0.1}, "recover by their own currents"),
        ({"ischaemia.segments": [7]}, "FitzHugh-Nagumo cells"),
    ],
)
def test_what_ionic_cells_cannot_do_is_refused_before_any_work(cellml, tmp_path, settings, cause):
    with pytest.raises(InputError, match=cause):
        ls.run("quick", tmp_path / "run", {"tissue.ventricles.cell": cellml} | settings)
    assert not (tmp_path / "run").exists()


def test_a_heart_with_ionic_cells_is_not_fitted(quick_run, cellml, tmp_path):
    with pytest.raises(InputError, match="searches among FitzHugh-Nagumo"):
        ls.fit("quick", quick_run, tmp_path / "fit", settings={"tissue.ventricles.cell": cellml})
