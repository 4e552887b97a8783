"""The scripts in examples/. That of a sweep runs in the tutorial's test, which has one."""

import numpy as np
import pytest
from PIL import Image

from leadshift.common.tables import read_table
from tests.support.manual import ROOT, run_example


def drawn(name, run, folder):
    names = run_example(name, run, folder=folder)
    assert np.asarray(Image.open(folder / f"{name}.png")).std() > 0
    return names


def test_the_map_is_drawn_on_the_side_that_has_v2(quick_run, tmp_path):
    names = drawn("sensitivity_map", quick_run, tmp_path)
    nearest = names["skin"].find_closest_point(names["beat"].electrodes["V2"])
    assert nearest in names["front"]
    assert len(names["front"]) < 0.8 * len(names["triangles"])


def test_the_errors_by_height_are_those_of_single_moves_in_the_run(quick_run, tmp_path):
    names = drawn("error_by_height", quick_run, tmp_path)
    table = read_table(quick_run / "displacement.csv")
    keys = zip(*map(table.texts, ("electrode", "direction", "distance_mm")), strict=True)
    stored = {
        float(mm): float(rmse)
        for (name, direction, mm), rmse in zip(keys, table.texts("rmse_uv"), strict=True)
        if (name, direction) == ("V2", "up")
    }
    line = names["axes"].get_lines()[1]
    assert line.get_label() == "V2"
    assert line.get_ydata()[:5] == pytest.approx([stored[mm] for mm in line.get_xdata()[:5]], 1e-2)


def test_undoing_a_move_comes_nearer_the_truth(quick_run, tmp_path):
    errors_uv = drawn("undo_a_move", quick_run, tmp_path)["errors_uv"]
    assert 0 < errors_uv["corrected"] < errors_uv["high"]


def test_the_screen_names_a_swap_and_an_unreadable_file(quick_run, tmp_path, capsys):
    header, rows = (quick_run / "ecg.csv").read_text().split("\n", 1)
    exchanged = header.replace("V1", "*").replace("V5", "V1").replace("*", "V5")
    (tmp_path / "swapped.csv").write_text(f"{exchanged}\n{rows}")
    (tmp_path / "empty.csv").touch()
    run_example("screen_cables", "swapped.csv", "empty.csv", folder=tmp_path)
    swapped, empty = capsys.readouterr().out.splitlines()
    assert swapped == "swapped.csv: V1-V5"
    assert empty.startswith("empty.csv: not checked")


def test_every_example_is_run_by_a_test():
    tests = "".join(file.read_text("utf-8") for file in (ROOT / "tests").rglob("test_*.py"))
    assert [
        file.name for file in ROOT.glob("examples/*.py") if f'("{file.stem}"' not in tests
    ] == []
