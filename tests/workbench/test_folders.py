import json
from pathlib import Path

import pytest

from leadshift.common.errors import InputError
from leadshift.workbench.storage.folders import FORMAT_VERSION
from leadshift.workbench.storage.outputs import output_folder
from leadshift.workbench.storage.runs import open_map

FIRST = {"summary.json": "1", "figures/a.png": "1", "only-first.csv": "1"}
SECOND = {"summary.json": "2", "figures/a.png": "2", "only-second.csv": "2"}


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def publish(path, files, command="run", failure=None):
    with output_folder(path, command) as scratch:
        fill(scratch, files)
        if failure:
            raise failure


def contents(folder):
    files = (f for f in folder.rglob("*") if f.is_file() and f.name != ".leadshift")
    return {str(file.relative_to(folder)): file.read_text() for file in files}


def test_a_rerun_replaces_our_files_and_keeps_the_users(tmp_path):
    out = tmp_path / "new" / "out"
    publish(out, FIRST)
    fill(out, {"figures/mine.png": "mine", "only-second.csv": "mine too"})
    publish(out, SECOND)
    kept = {"figures/mine.png": "mine", "only-second-kept.csv": "mine too"}
    assert contents(out) == SECOND | kept


@pytest.mark.parametrize("name", ["thesis.tex", "summary.json", ".partial/notes", ".git/HEAD"])
def test_a_foreign_folder_is_left_alone(tmp_path, name):
    fill(tmp_path, {name: "mine"})
    with pytest.raises(InputError, match="left alone"):
        publish(tmp_path, FIRST)
    assert contents(tmp_path) == {name: "mine"}
    assert not (tmp_path / ".leadshift").exists()


def test_another_commands_folder_and_a_file_are_left_alone(tmp_path):
    publish(tmp_path, FIRST)
    with pytest.raises(InputError, match="left alone"):
        publish(tmp_path, SECOND, "compare")
    with pytest.raises(InputError, match="is a file"):
        publish(tmp_path / "summary.json", SECOND)
    assert contents(tmp_path) == FIRST


@pytest.mark.parametrize("failure", [RuntimeError, KeyboardInterrupt])
def test_a_failure_keeps_the_old_result_and_leaves_no_new_folder(tmp_path, failure):
    publish(tmp_path / "old", FIRST)
    for name in ("old", "new"):
        with pytest.raises(failure):
            publish(tmp_path / name, SECOND, failure=failure)
    assert contents(tmp_path / "old") == FIRST
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("step", range(len(FIRST) + len(SECOND)))
def test_an_interruption_while_the_files_are_exchanged_is_undone(tmp_path, monkeypatch, step):
    publish(tmp_path, FIRST)
    replace, steps = Path.replace, iter(range(100))

    def interrupted(source, target):
        replace(source, target)
        if next(steps) == step:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        publish(tmp_path, SECOND)
    assert contents(tmp_path) == FIRST


def test_what_a_killed_run_left_is_cleared(tmp_path):
    fill(tmp_path, {".leadshift": "", ".partial/half.h5": ""})
    with pytest.raises(InputError, match="no run finished"):
        open_map(tmp_path)
    publish(tmp_path, FIRST)
    assert contents(tmp_path) == FIRST


def test_two_runs_cannot_share_a_folder(tmp_path):
    with output_folder(tmp_path, "run") as scratch:
        fill(scratch, FIRST)
        with pytest.raises(InputError, match="Another leadshift"):
            publish(tmp_path, SECOND)
    assert contents(tmp_path) == FIRST


def test_a_marker_cannot_reach_outside_its_folder(tmp_path):
    marker = json.dumps({"command": "run", "files": ["../mine", str(tmp_path / "mine")]})
    fill(tmp_path, {"mine": "mine", "out/.leadshift": marker})
    publish(tmp_path / "out", FIRST)
    assert (tmp_path / "mine").read_text() == "mine"


@pytest.mark.parametrize(
    ("summary", "message"),
    [
        (
            json.dumps({"format_version": FORMAT_VERSION + 1}),
            f"format version {FORMAT_VERSION + 1}",
        ),
        ('{"format_version": Infinity}', "damaged"),
        ('{"format_ver', "damaged"),
        ("[]", "damaged"),
    ],
)
def test_a_newer_or_damaged_run_is_refused_by_name(tmp_path, summary, message):
    fill(tmp_path, {"summary.json": summary})
    with pytest.raises(InputError, match=message) as refusal:
        open_map(tmp_path)
    assert str(tmp_path) in str(refusal.value)
