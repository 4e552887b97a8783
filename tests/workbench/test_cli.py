"""The command line as a whole: help, stopping, and machines that lack something."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from leadshift.workbench.cli import main
from leadshift.workbench.commands.doctor import parts as doctor

LEADSHIFT = Path(sys.executable).with_name("leadshift")


def without(tmp_path, **errors):
    """An environment in which importing each of these modules raises its error."""
    for module, error in errors.items():
        (tmp_path / f"{module}.py").write_text(f"raise {error}")
    return os.environ | {"PYTHONPATH": str(tmp_path)}


def test_help_loads_nothing_slow(cli):
    done = cli("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.rpartition("|")[2].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "mpi4py", "matplotlib", "pydantic", "snakemake"}


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_rerun_ends_cleanly_and_keeps_the_old_result(quick_run, tmp_path, stop):
    out = shutil.copytree(quick_run, tmp_path / "out")
    with subprocess.Popen(
        [LEADSHIFT, "run", "quick", "-o", out],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        env=os.environ | {"OMP_NUM_THREADS": "2"},  # so that the report's process has started
    ) as process:
        cue = "Solving" if stop == signal.SIGINT else "Meshing"
        assert any(line.startswith(cue) for line in process.stderr)
        children = psutil.Process(process.pid).children()
        process.send_signal(stop)
        said = process.stderr.read()
    assert not any(child.is_running() for child in children)
    assert process.returncode == 128 + stop
    assert said.endswith("Interrupted.\n") and "Traceback" not in said
    assert sorted(os.listdir(out)) == sorted(os.listdir(quick_run))  # noqa: PTH208
    assert (out / "summary.json").read_bytes() == (quick_run / "summary.json").read_bytes()


def test_a_newer_run_is_refused_by_commands_that_read_only_its_ecg(cli, quick_run, tmp_path):
    shutil.copy(quick_run / "ecg.csv", tmp_path)
    (tmp_path / "summary.json").write_text('{"format_version": 99}')
    assert "format version 99" in cli("check-ecg", tmp_path, status=2).stderr


def test_a_missing_solver_gets_one_line(cli, tmp_path):
    env = without(tmp_path, mpi4py="ModuleNotFoundError('No module', name='mpi4py')")
    (line,) = cli("run", "-o", tmp_path / "out", env=env, status=1).stderr.splitlines()
    assert "needs DOLFINx" in line


def test_another_platform_is_sent_to_conda(monkeypatch):
    monkeypatch.setattr("platform.system", lambda: "Darwin")
    line = doctor.missing_part(ModuleNotFoundError(name="dolfinx.fem"))
    assert "Darwin" in line and "environment.yml" in line
    assert doctor.missing_part(ValueError("a fault of our own")) is None


def test_an_old_glibc_is_sent_to_conda(monkeypatch, tmp_path):
    monkeypatch.setattr(doctor, "_platform", lambda: "Linux x86_64")
    monkeypatch.setattr("sys.prefix", str(tmp_path))
    for version, route in (("2.28", "environment.yml"), ("2.34", "pip install")):
        monkeypatch.setattr("platform.libc_ver", lambda version=version: ("glibc", version))
        assert route in doctor.missing_part(ModuleNotFoundError(name="dolfinx"))


@pytest.mark.parametrize(("crashes", "named"), [("'UCX_TLS' not in os.environ", True), (1, False)])
def test_doctor_names_the_transports_only_if_they_help(monkeypatch, crashes, named):
    monkeypatch.delenv("UCX_TLS", raising=False)
    monkeypatch.setattr(doctor, "_DOLFINX", f"import os; os._exit({crashes})")
    assert ("UCX_TLS=self,sm,tcp" in doctor._solver().fix) == named


def test_windows_is_sent_to_wsl(monkeypatch, capsys):
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(os, "name", "nt")
        main()
    assert "WSL" in capsys.readouterr().err


def test_doctor_names_what_is_broken_and_nothing_else(cli, tmp_path):
    env = without(tmp_path, gmsh="OSError('libGLU.so.1: cannot open shared object file')")
    result = json.loads(cli("doctor", "--json", env=env | {"CC": "absent-cc"}).stdout)
    fixes = {part["part"]: part["fix"] for part in result["parts"] if part["essential"]}
    assert not result["ready"]
    assert "libglu1-mesa" in fixes.pop("Gmsh")
    assert "gcc" in fixes.pop("C compiler")
    assert fixes == {"Python": None, "Packages": None, "DOLFINx": None, "Cache": None}
