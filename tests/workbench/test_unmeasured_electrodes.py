"""A row that is only a standard site gets no verdict, and each task that reads one says so."""

from dataclasses import replace

import pytest

from leadshift import workbench as ls
from leadshift.common.tables import read_table
from leadshift.geometry.io.electrodes import read_electrodes, write_electrodes
from leadshift.geometry.io.surfaces import write_surface
from leadshift.sensitivity.displacement import move_electrodes
from leadshift.workbench.commands.check_placement import report
from leadshift.workbench.config.load import load_config
from leadshift.workbench.simulation.body import electrodes_on
from tests.support.known_beats import torso_and_sites, torso_beat

NOTE = "Not measured: V1, V6. Their positions are only standard sites"


@pytest.fixture(scope="module")
def scanned(tmp_path_factory):
    """V2 is one space high. V1 and V6 were not seen; in `blind.csv`, none was."""
    folder, (skin, sites) = tmp_path_factory.mktemp("scanned"), torso_and_sites()
    write_surface(folder / "torso.ply", skin)
    moved = move_electrodes(skin, sites, ["V2=up:42"])
    write_electrodes(folder / "some.csv", replace(moved, not_measured=("V1", "V6")))
    write_electrodes(folder / "blind.csv", replace(sites, not_measured=sites.names))
    return folder


def test_the_source_column_says_which_rows_were_not_measured(tmp_path):
    text = "name;x;y;z;Source\nC1;1;2;3; Standard\nV2;4;5;6;colour\nV3;7;8;9;\n"
    (tmp_path / "e.csv").write_text(text)
    electrodes = read_electrodes(tmp_path / "e.csv")
    assert electrodes.not_measured == ("V1",)
    assert electrodes.measured().names == ("V2", "V3")
    assert electrodes.select(["V3", "V1"]).not_measured == ("V1",)


def test_the_check_gives_them_no_verdict(scanned, tmp_path):
    check = ls.check_placement(scanned / "torso.ply", scanned / "some.csv", output=tmp_path / "o")
    found = report.to_json(check)
    assert [found["electrodes"][n]["misplaced"] for n in ("V1", "V2", "V3")] == [None, True, False]
    assert found["electrodes"]["V1"].keys() == found["electrodes"]["V2"].keys()
    assert found["electrodes"]["V6"]["up_mm"] is None
    page = (tmp_path / "o/report.html").read_text()
    assert "Misplaced: V2. Undecided: V3, V4, V5. Not measured: V1, V6" in page
    assert read_table(tmp_path / "o/placement.csv").texts("verdict").count("not measured") == 2


def test_the_check_refuses_when_none_was_measured(scanned):
    with pytest.raises(ls.InputError, match="Nothing can be judged"):
        ls.check_placement(scanned / "torso.ply", scanned / "blind.csv")


def test_the_other_tasks_say_so(scanned, caplog):
    beat, file = torso_beat(), scanned / "some.csv"
    assert NOTE in " ".join(ls.correct(beat.ecg, beat, file).notes)
    assert NOTE in " ".join(ls.compare(beat, replace(beat, electrodes=read_electrodes(file))).notes)
    caplog.clear()
    ls.displace(beat, electrodes=file)
    assert NOTE in caplog.text


def test_a_run_marks_the_electrodes_that_its_file_lacks(tmp_path):
    skin, sites = torso_and_sites()
    write_electrodes(tmp_path / "chest.csv", sites.select([f"V{i}" for i in range(1, 7)]))
    (tmp_path / "patient.toml").write_text('extends = "quick"\n[electrodes]\nfile = "chest.csv"\n')
    given = electrodes_on(skin, load_config(tmp_path / "patient.toml"), [])
    assert set(given.not_measured) == {"RA", "LA", "LL"}


def test_a_run_says_so_and_keeps_the_mark(scanned):
    (scanned / "patient.toml").write_text('extends = "quick"\n[electrodes]\nfile = "some.csv"\n')
    notes = []
    sites = electrodes_on(torso_and_sites()[0], load_config(scanned / "patient.toml"), notes)
    assert sites.not_measured == ("V1", "V6")
    assert NOTE in " ".join(notes)
