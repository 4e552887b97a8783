"""One small sweep, killed at several moments on its way to the end. Other tests start from it."""

import fcntl
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
import pytest
import tomli_w

from leadshift.workbench.sweeps import venues
from tests.support.made_up_cases import run_made_up_jobs

SHELL_CODE = 'it\'s "x" $(touch RAN); `touch RAN` {a}'
# The coarsest settings that still give a whole beat.
COARSE = {
    "extends": "quick",
    "mesh": {"heart_mm": 8, "skin_mm": 30, "far_mm": 70},
    "solver": {"tolerance_mv": 10, "linear_tolerance": 1e-2},
    "output": {"frame_ms": 4, "report": False},
}
MOMENTS = {
    "meshing": "store/mesh-*.partial",
    "solving": "store/beat-*.partial/potentials.h5",
    "analysing": "store/analysis-*.partial/skin.vtp",
    "between cases": "cases/*/summary.json",
    "reporting": ".partial/results.csv",
}


@dataclass(frozen=True)
class Study:
    """Two cases of one beat: "plain", and `odd`, whose V2 is elsewhere."""

    home: Path
    odd = f"=<b>{SHELL_CODE}"

    @property
    def config(self):
        return self.home / f"{SHELL_CODE}.toml"

    @property
    def output(self):
        return self.home / f"out {SHELL_CODE}"

    @property
    def cases(self):
        return [{"name": "plain"}, {"name": self.odd, "electrodes.file": f"{SHELL_CODE}.csv"}]

    def after_kill(self, moment):
        return self.home / moment

    def copy(self, target, *lacking):
        """The finished sweep, less the odd case and the stored results of these stages."""
        shutil.copytree(self.output, target)
        shutil.rmtree(target / "cases" / self.odd)
        for stage in lacking:
            for result in target.glob(f"store/{stage}-*"):
                shutil.rmtree(result)
        return target


@contextmanager
def _started(*arguments, until, **options):
    command = [Path(sys.executable).with_name("leadshift"), "sweep", *map(str, arguments)]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, process_group=0, **options
    ) as process:
        try:
            while not until():
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.02)
            yield process
        finally:
            with suppress(ProcessLookupError, psutil.NoSuchProcess):
                family = psutil.Process(process.pid).children(recursive=True)
                outside = [p for p in family if os.getpgid(p.pid) != process.pid]
                assert not outside, "these would outlive a kill of the group"
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture(scope="session")
def started():
    """Starts a sweep, yields its process once `until()` holds, then kills its process group."""
    return _started


@pytest.fixture(scope="session")
def study(cli, tmp_path_factory):
    """Made once for all workers. Tests must not change it."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    study = Study(shared / "sweep")
    with (shared / "sweep.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (study.output / "report.html").exists():
            _kill_and_finish(study, cli)
    return study


def _kill_and_finish(study, cli):
    study.home.mkdir()
    (study.home / f"{SHELL_CODE}.csv").write_text("name,x,y,z\nV2,27,-108,515\n")
    study.config.write_text(tomli_w.dumps(COARSE | {"sweep": {"cases": study.cases}}))
    arguments = study.config, "-o", study.output, "--cores", 1
    for moment, sign in MOMENTS.items():
        with _started(*arguments, until=lambda s=sign: any(study.output.glob(s)), cwd=study.home):
            pass
        shutil.copytree(study.output, study.after_kill(moment), ignore_dangling_symlinks=True)
    cli("sweep", *arguments, cwd=study.home)


@pytest.fixture
def made_up(monkeypatch):
    monkeypatch.setattr(venues, "run_jobs", run_made_up_jobs)


@pytest.fixture
def write_config(tmp_path):
    def write(text, name="sweep.toml"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write
