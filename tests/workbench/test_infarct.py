import json

import numpy as np
import pytest
import pyvista as pv

from leadshift.common.errors import InputError
from leadshift.common.tables import read_table
from leadshift.sensitivity.infarct.scores import Infarct
from leadshift.sensitivity.infarct.study import study_infarct
from leadshift.workbench.storage.runs import open_map, simulated_truth
from leadshift.workbench.sweeps.design import read_design
from leadshift.workbench.tasks.infarct import given_truth

CASE_1 = "--true-segments", "1,2,3,8,9,13,14,15", "--true-centroid", "8", "--true-extent", "31"


def test_case_1_gives_the_fit_that_the_rules_constants_came_from(cli, data, tmp_path):
    done = cli("infarct", data / "cinc2007-dalhousie", *CASE_1, "--json", "-o", tmp_path / "out")
    result, out = json.loads(done.stdout), tmp_path / "out"
    assert result["rules"]["scores"]["epd"] < 1
    assert result["rules"]["scores"]["ced"] == 0
    assert result["locator"]["kind"] == "scar"
    assert result["locator"]["scores"]["ced"] <= 1
    assert result == json.loads((out / "infarct.json").read_text())
    assert len(list(out.glob("figures/*.png"))) == 3
    assert (out / "report.html").read_text().count("data:image/png") == 3
    # The file's own numbers, at the node of V2: a QS complex, in µV.
    rows = np.loadtxt(data / "cinc2007-dalhousie/case0001.dat", skiprows=4)
    assert 1000 * pv.read(out / "skin.vtp")["q_mv"][170] == pytest.approx(
        rows[:, 176].min(), rel=0.05
    )
    assert len(read_table(out / "lines.csv").numbers(5)) == 17 * 32


def test_a_healthy_run_is_scored_against_its_own_mesh(cli, quick_run):
    rows = [line.split() for line in cli("infarct", quick_run).stdout.splitlines()]
    assert ["Truth", "none", "none", "0"] in rows
    assert ["Locator", "none", "none", "0", "0", "1.000"] in rows


def test_the_locator_finds_a_scar_that_the_solver_simulated(cli, tmp_path):
    settings = "scar.segments=[4,5,10,11,15]", "output.report=false", "beat.duration_ms=560"
    cli("run", "quick", "-o", tmp_path / "run", *(f"--set={one}" for one in settings))
    truth = simulated_truth(tmp_path / "run")
    assert truth.segments == (4, 5, 10, 11, 15)
    assert truth.extent_percent == pytest.approx(100 * 5 / 17, abs=5)
    found = study_infarct(open_map(tmp_path / "run")).locator.finding
    assert found.kind == "scar"
    assert set(found.infarct.centroid) <= set(truth.segments)


def test_a_given_truth():
    assert given_truth(None, None, None) is None
    assert given_truth("None", None, None) == Infarct((), (), 0)
    assert given_truth("9, 3 4;10", "3,4", 30) == Infarct((3, 4, 9, 10), (3, 4), 30)


@pytest.mark.parametrize(
    "texts", [("", None, None), ("1-3", None, None), ("1", "18", None), (None, None, 20)]
)
def test_an_unclear_truth_is_refused(texts):
    with pytest.raises(InputError):
        given_truth(*texts)


def test_bad_input_leaves_no_folder(cli, tmp_path):
    done = cli("infarct", tmp_path / "missing", "-o", tmp_path / "out", status=2)
    assert "does not exist" in done.stderr
    assert not (tmp_path / "out").exists()


def test_the_shipped_sweep_scars_every_segment_each_in_its_own_body():
    cases = [variant.parameters for variant in read_design("infarcts").variants]
    scars = [case["scar.segments"] for case in cases if "scar.segments" in case]
    assert len(scars) >= 20
    assert set().union(*scars) == set(range(1, 18))
    bodies = {tuple(v for key, v in case.items() if "anatomy" in key) for case in cases}
    assert len(bodies) == len(cases)
