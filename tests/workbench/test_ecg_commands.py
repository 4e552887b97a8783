import json

import numpy as np

from leadshift.acquisition.cables.swaps import LIMB_SWAPS
from leadshift.acquisition.io.ecgs import read_ecg, write_ecg
from leadshift.common.tables import read_table
from tests.support.known_beats import torso_beat


def test_check_ecg_reports_an_unreadable_file_and_restores_the_others(cli, tmp_path):
    ecg, out = torso_beat().ecg, tmp_path / "out"
    files = [tmp_path / name for name in ("<b>$x$.csv", "broken.csv", "other/<b>$x$.csv")]
    write_ecg(files[0], ecg)
    files[1].write_text("nothing\n")
    write_ecg(files[2], LIMB_SWAPS[0].applied(ecg))
    done = cli("check-ecg", *files, "-o", out, "--json", status=2)
    clean, broken, swapped = entries = json.loads(done.stdout)
    assert [entry["file"] for entry in entries] == list(map(str, files))
    assert (clean["swap"], clean["error"], swapped["swap"]) == (None, None, "RA-LA")
    assert "no rows of data" in broken["error"]
    assert broken["error"] in done.stderr
    restored = read_ecg(tmp_path / swapped["restored"])
    np.testing.assert_allclose(restored.values_mv, ecg.values_mv, atol=1e-5)
    assert read_table(out / "results.csv", ["file"]).texts("swap") == ["", "", "RA-LA"]
    page = (out / "report.html").read_text()
    assert page.count("<img") == 2
    assert "<b>" not in page

    cli("check-ecg", files[1], "-o", out, status=2)
    assert (out / "report.html").read_text() == page


def test_check_ecg_takes_a_folder_and_prints_the_evidence(cli, tmp_path):
    write_ecg(tmp_path / "one.csv", LIMB_SWAPS[0].applied(torso_beat().ecg))
    printed = cli("check-ecg", tmp_path).stdout
    assert "one: RA-LA exchanged" in printed
    assert "The P axis is" in printed


def test_layout_writes_its_figures(cli, tmp_path):
    write_ecg(tmp_path / "e.csv", torso_beat().ecg)
    (entry,) = json.loads(cli("layout", tmp_path / "e.csv", "-o", tmp_path / "o", "--json").stdout)
    assert np.shape(entry["lags_ms"]) == (6, 6)
    assert entry["angle_layout"]["chain"] == entry["leads"]
    assert len(list((tmp_path / "o").glob("*.png"))) == 4


def test_classify_says_where_a_class_is_too_small(cli, tmp_path):
    rows = [f"{i}.csv,{'RBBB' if i % 2 else 'Normal'}" for i in range(10)]
    for i in range(10):
        write_ecg(tmp_path / f"{i}.csv", torso_beat(np.array([30, -35, 440 + 4 * i])).ecg)
    (tmp_path / "index.csv").write_text("\n".join(["path,label", *rows]))
    found = json.loads(cli("classify", tmp_path, "-o", tmp_path / "o", "--json").stdout)
    assert found["conditions"]["RBBB"]["n"] == 10
    assert found["conditions"]["AF"]["note"] == "too few to score"
    assert "76.2" in (tmp_path / "o/report.html").read_text()
