"""What a sweep keeps and reports, with stand-ins for its jobs."""

import errno
import fcntl
import json
import os
from pathlib import Path

import pytest

from leadshift import workbench as ls
from leadshift.common.errors import InputError
from leadshift.common.tables import read_table
from leadshift.jobs.store import SweepFolder, keep
from leadshift.workbench.commands.sweep import running
from leadshift.workbench.commands.sweep.report import to_json
from leadshift.workbench.sweeps import venues
from leadshift.workbench.sweeps.outcomes import OUTCOMES, RMSE

NOTE = "The mesh is coarse."


class Jobs:
    """Each writes its name. They are stopped once `most` have run."""

    def __init__(self):
        self.done, self.most = [], None

    def __call__(self, _work, jobs, layout, _venue, _lock, look):
        (layout.engine / "done").mkdir(parents=True, exist_ok=True)
        for job in jobs:
            folder = layout.new_scratch(job.name)
            (folder / "electrodes.csv").write_text(job.name)
            (folder / "summary.json").write_text(json.dumps({"format_version": 1, "notes": [NOTE]}))
            (folder / OUTCOMES).write_text(json.dumps({RMSE: len(self.done)}))
            keep(folder, layout.result(job.name), {job.stage.name: 1}, {job.stage.name: 1})
            layout.mark("done", job.name).touch()
            self.done.append(job.stage.name)
            look()
            layout.mark("done", job.name).unlink()
            if len(self.done) == self.most:
                raise KeyboardInterrupt


@pytest.fixture
def jobs(monkeypatch):
    monkeypatch.setattr(venues, "run_jobs", jobs := Jobs())
    monkeypatch.setattr(running, "impossible_cases", lambda *_: {})  # reading a body takes time
    return jobs


@pytest.fixture
def sweep(jobs, write_config, tmp_path):
    config = write_config("[sweep]\nreport = false\ncases = [{name = 'a'}, {name = 'b'}]")
    ls.sweep(config, tmp_path / "out")
    return lambda settings=None: ls.sweep(config, tmp_path / "out", settings)


def result_in(folder):
    files = [*folder.glob("[!.]*.*"), *folder.glob("cases/*/*")]
    return {file: file.read_bytes() for file in files}


def test_a_stopped_rerun_leaves_the_earlier_result(sweep, jobs, tmp_path):
    before, jobs.most = result_in(tmp_path / "out"), 6
    with pytest.raises(KeyboardInterrupt):
        sweep({"mesh.far_mm": 30})
    assert result_in(tmp_path / "out") == before
    assert len(ls.open_sweep(tmp_path / "out").finished) == 2
    assert len(sweep({"mesh.far_mm": 30}).finished) == 2
    after = result_in(tmp_path / "out")
    assert (len(jobs.done), after.keys()) == (6, before.keys()) and after != before


@pytest.mark.parametrize("moves", [3, 14, 20])
def test_a_stop_while_the_results_change_places_undoes_that(sweep, tmp_path, monkeypatch, moves):
    before, replace, left = result_in(tmp_path / "out"), Path.replace, iter(range(moves, -99, -1))

    def move(source, target):
        if not next(left):
            raise KeyboardInterrupt
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", move)
    with pytest.raises(KeyboardInterrupt):
        sweep({"mesh.far_mm": 30})
    assert result_in(tmp_path / "out") == before


def test_an_edit_of_the_same_size_is_never_served(sweep, jobs, tmp_path):
    file = tmp_path / "out/cases/a/electrodes.csv"
    true, status = file.read_text(), file.stat()
    file.write_text(true.upper())  # and so in the store, through the hard link
    assert "electrodes.csv was changed" in ls.open_sweep(tmp_path / "out").failed[0].failure
    os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))  # as damage on the disk would be
    assert len(sweep().finished) == 2
    assert (file.read_text(), jobs.done[3:]) == (true, ["analysis"])


def failing_locks(monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)


def test_without_locks_a_job_that_may_still_run_keeps_its_own_files(
    sweep, tmp_path, monkeypatch, caplog
):
    layout = SweepFolder(tmp_path / "out")
    first, second = (layout.new_scratch("beat-0") for _ in range(2))
    with monkeypatch.context() as patch:
        failing_locks(patch, errno.ENOSYS)
        assert len(sweep().finished) == 2
    assert "has no locks" in caplog.text
    assert first != second and first.exists()
    sweep()
    assert not first.exists()


def test_a_lock_that_fails_is_refused_before_any_job(sweep, jobs, monkeypatch):
    failing_locks(monkeypatch, errno.ENOLCK)
    with pytest.raises(InputError, match="Cannot lock"):
        sweep({"mesh.far_mm": 30})
    assert len(jobs.done) == 3


def test_the_cases_notes_are_given_once_with_their_count(sweep, tmp_path, caplog):
    caplog.clear()
    ended, counted = sweep(), f"{NOTE} (2 of 2 finished cases)"
    assert [r.message for r in caplog.records if r.levelname == "WARNING"] == [counted]
    assert to_json(ended)["notes"] == [counted]
    assert read_table(tmp_path / "out/results.csv", ["notes"]).texts("notes") == [NOTE, NOTE]
    sweep({"sweep.report": True, "sweep.cases": [{"name": "a"}]})
    assert NOTE in (tmp_path / "out/report.html").read_text()
