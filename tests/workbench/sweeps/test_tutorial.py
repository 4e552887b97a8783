"""docs/tutorials/threshold.md, followed with one coarse body and a few subjects."""

import json
from dataclasses import replace

import pytest

from leadshift import workbench as ls
from leadshift.acquisition.io.ecgs import write_ecg
from tests.support.manual import blocks, commands, printed_by, run_example

COARSE = (
    "mesh.heart_mm=8 mesh.skin_mm=30 mesh.far_mm=70 solver.tolerance_mv=10 output.frame_ms=4 "
    "solver.linear_tolerance=1e-2 sweep.samples.count=1 sweep.report=false"
)
SMALL = {
    "sweep": [f"--set={setting}" for setting in COARSE.split()],
    "thresholds": ["--subjects=4", "--camera-mm=5", "--scatter-mm=10,20"],
}


@pytest.fixture(scope="module")
def followed(quick_run, tmp_path_factory):
    folder, ecg = tmp_path_factory.mktemp("tutorial"), ls.open_map(quick_run).ecg
    (config,) = blocks("threshold", "toml")
    (folder / "study.toml").write_text(config)
    for size in (0.8, 0.9, 1.1, 1.2):
        write_ecg(folder / "ecgs" / f"{size}.csv", replace(ecg, values_mv=size * ecg.values_mv))
    for name, *words in commands("threshold"):
        # test_clusters.py runs the profile's jobs. Here none is left for it.
        unsent = ["--dry-run"] if "--profile" in words else []
        printed_by([name, *words, *SMALL[name], *unsent], folder)
    return folder


def test_the_threshold_is_scored_on_the_swept_body(followed):
    assert json.loads((followed / "roc" / "summary.json").read_text())["distinct_beats"] == 1
    assert "Your thresholds" in (followed / "roc" / "report.html").read_text("utf-8")


def test_each_ecg_is_a_subject(followed):
    summary = json.loads((followed / "readings" / "summary.json").read_text())
    assert summary["readings"]["people"] == 4


def test_the_example_ranks_the_cases(study, tmp_path, capsys):
    run_example("sweep_cases", study.output, folder=tmp_path)
    (larger, _, first), (smaller, _, second) = (
        line.split(maxsplit=2) for line in capsys.readouterr().out.splitlines()
    )
    assert float(larger) >= float(smaller) > 0
    assert {first, second} == {"plain", study.odd}
