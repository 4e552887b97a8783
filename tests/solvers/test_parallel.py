import json
import os
import shutil
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

from leadshift.common.errors import InputError
from leadshift.sensitivity.metrics import relative_difference
from leadshift.solvers.conductor import affordable
from leadshift.solvers.parallel import run_on_root

BIN = Path(sys.executable).parent


def on_ranks(ranks, *command):
    line = [shutil.which("mpiexec", path=BIN) or "mpiexec", "-n", ranks, *command]
    return subprocess.run(list(map(str, line)), capture_output=True, text=True, timeout=600)


def bar(ranks, *arguments):
    return on_ranks(ranks, sys.executable, Path(__file__).with_name("ranks.py"), *arguments)


@pytest.mark.parametrize("muscle_cells", [1, 48])
def test_a_rank_without_heart_cells_changes_nothing(muscle_cells):
    one, two = (np.array(json.loads(bar(ranks, muscle_cells).stdout)) for ranks in (1, 2))
    assert np.abs(one).max() > 0.01
    assert relative_difference(one, two) < 1e-6


def test_an_error_on_one_rank_ends_them_all():
    done = bar(2, 48, "fail")
    assert done.returncode != 0
    assert "Error on rank 1: this cell model broke" in done.stderr


def test_two_ranks_give_the_ecg_of_one(quick_run, tmp_path):
    arguments = "run", "quick", "-o", tmp_path, "--set", "output.report=false", "--json"
    done = on_ranks(2, BIN / "leadshift", *arguments)
    assert json.loads(done.stdout)["solver"]["ranks"] == 2
    one, two = (np.loadtxt(f / "ecg.csv", delimiter=",", skiprows=1) for f in (quick_run, tmp_path))
    print(difference := relative_difference(one[:, 1:], two[:, 1:]))
    assert difference < 0.01


def test_bad_input_on_two_ranks_is_said_once(tmp_path):
    done = on_ranks(2, BIN / "leadshift", "run", "-o", tmp_path, "--set", "mesh.hart_mm=3")
    assert done.returncode == 2
    assert done.stderr.count("Error:") == 1


def test_another_mpis_launcher_is_named(cli, tmp_path):
    launched = os.environ | {"OMPI_COMM_WORLD_SIZE": "4"}
    assert "another MPI" in cli("run", "-o", tmp_path, status=2, env=launched).stderr


@pytest.mark.parametrize(
    ("others", "alone"),
    [({}, True), ({"SLURM_PTY_PORT": "40000"}, False), ({"PMI_SIZE": "1"}, False)],
)
def test_four_lone_tasks_of_srun_are_refused(monkeypatch, others, alone):
    for name, value in ({"SLURM_STEP_NUM_TASKS": "4"} | others).items():
        monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match="4 processes") if alone else nullcontext():
        assert run_on_root(lambda: "done") == "done"


def test_the_direct_solver_gives_way_when_memory_is_short(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1000")
    assert affordable("direct", 20_000) == "direct"
    assert affordable("direct", 1_000_000) == "iterative"
