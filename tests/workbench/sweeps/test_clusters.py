"""The shipped profiles and Snakemake's real plugins, against a stand-in scheduler."""

import json
import os
import shlex
import signal
import sys
from pathlib import Path

import numpy as np
import pytest

from leadshift.common.errors import InputError
from leadshift.workbench.sweeps.pbs_status import job_status
from leadshift.workbench.sweeps.running import run_sweep

pytest.importorskip("snakemake_executor_plugin_slurm")
pytest.importorskip("snakemake_executor_plugin_cluster_generic")

COMMANDS = "sbatch srun sacct squeue sinfo sacctmgr scancel qsub qstat qdel"
RESOURCES = {"memory_mb": 3000, "minutes": 90, "queue": "short", "account": "cardio"}
ASKED = {"sweep.report": False, "sweep.resources": RESOURCES}


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    home = tmp_path / "cluster"
    (home / "bin").mkdir(parents=True)
    script = Path(__file__).with_name("stand_in_scheduler.py")
    for name in COMMANDS.split():
        call = shlex.join([sys.executable, "-S", str(script), name])
        (home / "bin" / name).write_text(f'#!/bin/sh\nexec {call} "$@"\n')
        (home / "bin" / name).chmod(0o755)
    monkeypatch.setenv("STAND_IN", str(home))
    monkeypatch.setenv("PATH", str(home / "bin"), prepend=os.pathsep)
    return home


def requests(cluster):
    return [json.loads(file.read_text()) for file in sorted(cluster.glob("jobs/*/request"))]


def v2_of(case):
    return np.genfromtxt(case / "ecg.csv", delimiter=",", names=True)["V2"]


def test_slurm_runs_a_beat_on_two_ranks(study, cluster, tmp_path):
    folder = study.copy(tmp_path / "out", "beat", "analysis")
    ended = run_sweep(study.config, folder, ASKED | {"sweep.resources.ranks": 2}, profile="slurm")
    assert not ended.failed, ended.failed[0].log.read_text()
    beat, analysis = requests(cluster)
    wanted = {"mem": "3000", "time": "90", "partition": "short", "account": "cardio", "ntasks": "1"}
    assert wanted.items() <= beat.items()
    assert (beat["cpus_per_task"], analysis["cpus_per_task"]) == ("2", "1")
    assert "RAN" not in json.dumps([beat, analysis])
    assert ended.finished[1].summary()["solver"]["ranks"] == 2
    serial = v2_of(study.output / "cases" / study.odd)
    assert np.linalg.norm(v2_of(ended.finished[1].folder) - serial) < 0.1 * np.linalg.norm(serial)


def test_pbs_runs_a_case(study, cluster, tmp_path):
    folder = study.copy(tmp_path / "out", "analysis")
    ended = run_sweep(study.config, folder, ASKED, profile="pbs")
    assert not ended.failed, ended.failed[0].log.read_text()
    (job,) = requests(cluster)
    assert job["l"] == ["select=1:ncpus=1:mem=3000mb", "walltime=1:30:00"]
    assert (job["q"], job["A"]) == ("short", "cardio")
    assert "RAN" not in json.dumps(job)
    assert np.array_equal(
        v2_of(ended.finished[1].folder), v2_of(study.output / "cases" / study.odd)
    )


@pytest.mark.parametrize("profile", ["slurm", "pbs"])
def test_a_job_that_the_scheduler_ends_fails_its_case(study, cluster, tmp_path, profile):
    (cluster / "expire").touch()
    (cluster / "bin/sacct").unlink()  # a site without accounting, where squeue must tell
    folder = study.copy(tmp_path / "out", "analysis")
    ended = run_sweep(study.config, folder, ASKED, profile=profile)
    assert len(requests(cluster)) == 1
    assert [case.name for case in ended.failed] == [study.odd]
    assert "limit of time" in ended.failed[0].failure
    assert profile == "pbs" or "TIMEOUT" in ended.failed[0].log.read_text()


@pytest.mark.parametrize("profile", ["slurm", "pbs"])
def test_stopping_the_sweep_cancels_its_jobs(study, cluster, started, tmp_path, profile):
    (cluster / "hold").touch()
    folder = study.copy(tmp_path / "out", "analysis")
    (log := folder / "logs/snakemake.log").write_text("")

    def queued():
        return any(sign in log.read_text() for sign in ("SLURM jobid", "external jobid"))

    def as_a_background_job():
        signal.signal(signal.SIGINT, signal.SIG_IGN)

    arguments = study.config, "-o", folder, "--profile", profile
    with started(*arguments, until=queued, preexec_fn=as_a_background_job) as live:
        live.terminate()
        assert live.wait() == 143
    assert (cluster / "jobs/1/status").read_text() == "cancelled"


@pytest.mark.parametrize(
    ("history", "status", "answer"),
    [
        (True, None, "running"),
        (True, "0", "success"),
        (True, "1", "failed"),
        (False, None, "running"),
        (False, "0", "success"),
    ],
)
def test_pbs_states(cluster, history, status, answer):
    (cluster / "jobs/7").mkdir(parents=True)
    if status:
        (cluster / "jobs/7/status").write_text(status)
    if not history:
        (cluster / "no-history").touch()
    assert job_status("7.server") == answer


@pytest.mark.parametrize(
    ("folder", "settings", "options", "message"),
    [
        ("a $(touch RAN)", {}, {}, "cannot safely hold the path"),
        ("out", {"sweep.resources.queue": "a;touch RAN"}, {}, "only letters"),
        ("out", {}, {"cores": 2}, "sweep.resources.jobs"),
        ("out", {}, {"profile": "lsf"}, "is no profile"),
    ],
)
def test_refusals_submit_nothing(cluster, tmp_path, folder, settings, options, message):
    with pytest.raises(InputError, match=message):
        run_sweep("population", tmp_path / folder, settings, **{"profile": "pbs"} | options)
    assert not requests(cluster) and not (tmp_path / folder).exists()
