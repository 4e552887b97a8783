"""The shipped profile on a real Slurm, which the test starts on loopback, and clears away.

    apt-get install slurmctld slurmd slurm-client munge
    LEADSHIFT_REAL_SLURM=1 pytest tests/workbench/sweeps/test_real_slurm.py

It needs root. It writes /etc/slurm/slurm.conf, because Snakemake's plugin drops SLURM_CONF.
"""

import fcntl
import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest

from leadshift.workbench.sweeps.finished import open_sweep
from leadshift.workbench.sweeps.plan import plan_sweep

pytestmark = pytest.mark.skipif(
    os.environ.get("LEADSHIFT_REAL_SLURM") != "1", reason="LEADSHIFT_REAL_SLURM is not 1"
)

CONF = Path("/etc/slurm/slurm.conf")
SETTINGS = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
SlurmdUser=root
AuthType=auth/munge
AuthInfo=socket={home}/munged.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
SlurmctldLogFile={home}/slurmctld.log
SlurmdLogFile={home}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
MpiDefault=none
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=16000
PartitionName=p Nodes={host} Default=YES State=UP
"""
CASE = """
extends = "quick"
mesh = { heart_mm = 8, skin_mm = 30, far_mm = 70 }
solver = { tolerance_mv = 10, linear_tolerance = 1e-2 }
output = { frame_ms = 4, report = false }
[sweep]
report = false
cases = [{ name = "plain" }, { name = "moved", "electrodes.limbs" = "mason-likar" }]
resources = { ranks = 2, queue = "p" }
"""


def ask(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()


def queue():
    return ask("squeue", "--noheader", "--format=%T")


def wait_until(holds, seconds=60):
    deadline = time.monotonic() + seconds
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.5)


def free_ports():
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        return a.getsockname()[1], b.getsockname()[1]


def end_daemon(pid_file):
    with suppress(FileNotFoundError, psutil.NoSuchProcess):
        daemon = psutil.Process(int(pid_file.read_text()))
        daemon.terminate()
        wait_until(lambda: daemon.status() == psutil.STATUS_ZOMBIE)


def empty_the_queue():
    ask("scancel", "--partition=p")
    wait_until(lambda: not queue())


@pytest.fixture(scope="module")
def slurm():
    if CONF.exists() or {"SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_JOB_ID"} & set(os.environ):
        pytest.fail("This machine has a Slurm of its own, which is left alone.")
    if Path("/run/slurm/conf").exists():
        pytest.fail("This machine gets its Slurm configuration from a controller.")
    programs = "munged", "slurmctld", "slurmd", "slurmstepd", "sbatch"
    if os.geteuid() or not all(map(shutil.which, programs)):
        pytest.fail(f"This needs root, and {', '.join(programs)}.")
    host = socket.gethostname().partition(".")[0]
    with ExitStack() as cleanup:
        # Not under pytest's folder: a socket's path must be short.
        home = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        home.chmod(0o755)
        for folder in ("state", "spool"):
            (home / folder).mkdir()
        (home / "munged.key").touch(0o600)
        (home / "munged.key").write_bytes(os.urandom(128))
        with CONF.open("x") as conf:
            cleanup.callback(CONF.unlink)
            conf.write(SETTINGS.format(host=host, home=home, ports=free_ports()))
        files = [f"--{kind}-file={home}/munged.{kind}" for kind in ("key", "pid", "log", "seed")]
        for command in (
            ["munged", "--force", f"--socket={home}/munged.socket", *files],
            ["slurmctld"],
            ["slurmd", "-d", shutil.which("slurmstepd")],
        ):
            pid_file = home / f"{command[0]}.pid"
            cleanup.callback(end_daemon, pid_file)
            subprocess.run(command, check=True, stdin=subprocess.DEVNULL)
            wait_until(pid_file.exists)
        wait_until(lambda: ask("sinfo", "--noheader", "--format=%T") == ["idle"])
        cleanup.callback(empty_the_queue)
        yield


def test_a_stop_a_time_limit_and_a_resume_on_two_ranks(slurm, cli, started, write_config, tmp_path):
    config, folder = write_config(CASE), tmp_path / "out"
    arguments = config, "-o", folder, "--profile", "slurm"

    # Ten meshes for two cores: some run, and the others are queued.
    many = f"sweep.grid={{'anatomy.heart.up_mm'={list(range(1, 11))}}}"
    with started(*arguments, "--set", many, until=lambda: "RUNNING" in queue()) as live:
        assert any("Queued:" in line and "(" in line for line in live.stderr)
        assert "PENDING" in queue()
        live.terminate()
        assert live.wait() == 143
    assert set(queue()) <= {"COMPLETING"}
    wait_until(lambda: not queue())

    # A job waits for its log's lock before its own clock starts, so only Slurm can end this one.
    mesh = plan_sweep(config).cases[0].jobs[0].name
    with (folder / f"logs/{mesh}.log").open("a") as log:
        fcntl.flock(log, fcntl.LOCK_EX)
        done = cli("sweep", *arguments, "--set", "sweep.resources.minutes=1", status=1)
    assert "Running: 1 mesh." in done.stderr and "limit of time" in done.stderr
    assert "TIMEOUT" in (folder / "logs/snakemake.log").read_text()

    # Stopped once the mesh is made, and resumed without making it again.
    with started(*arguments, until=(folder / "store" / mesh).exists) as live:
        live.terminate()
        assert live.wait() == 143
    wait_until(lambda: not queue())
    assert "0 meshes, 1 beat, 2 analyses" in cli("sweep", *arguments).stderr
    assert [case.summary()["solver"]["ranks"] for case in open_sweep(folder)] == [2, 2]
    assert not queue()
