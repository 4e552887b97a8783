import pytest

from leadshift.common import allocation
from leadshift.common.allocation import granted_cores, granted_memory_bytes

MIB = 2**20
OF_SCHEDULERS = "SLURM_MEM_PER_NODE SLURM_MEM_PER_CPU SLURM_CPUS_ON_NODE PBS_JOBID NCPUS"


@pytest.fixture(autouse=True)
def node(monkeypatch, tmp_path):
    """64 cores and 20,000 MiB, with no limit."""
    for name in OF_SCHEDULERS.split():
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("os.sysconf", {"SC_PAGE_SIZE": MIB, "SC_PHYS_PAGES": 20_000}.get)
    monkeypatch.setattr(allocation, "_usable_cores", lambda: 64)
    monkeypatch.setattr(allocation, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(allocation, "_CGROUPS", tmp_path)


@pytest.mark.parametrize(
    ("variables", "memory_mib", "cores"),
    [
        ({}, 20_000, 64),
        ({"SLURM_MEM_PER_NODE": "2048"}, 2048, 64),
        ({"SLURM_MEM_PER_NODE": "0"}, 20_000, 64),
        ({"SLURM_MEM_PER_NODE": "90000"}, 20_000, 64),
        ({"SLURM_MEM_PER_CPU": "512", "SLURM_CPUS_ON_NODE": "4"}, 2048, 4),
        ({"PBS_JOBID": "7.server", "NCPUS": "8"}, 20_000, 8),
        ({"NCPUS": "8"}, 20_000, 64),
    ],
)
def test_what_a_scheduler_grants(monkeypatch, variables, memory_mib, cores):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert (granted_memory_bytes(), granted_cores()) == (memory_mib * MIB, cores)


@pytest.mark.parametrize(
    ("membership", "limits"),
    [
        ("0::/job/task", {"job/memory.max": 2048 * MIB, "job/task/memory.max": "max"}),
        ("0::/", {"memory.max": 2048 * MIB}),
        (
            "5:cpu,cpuacct:/\n4:memory:/job/task\n0::/",
            {
                "memory/memory.limit_in_bytes": 2**63 - 4096,
                "memory/job/memory.limit_in_bytes": 2048 * MIB,
            },
        ),
    ],
)
def test_the_limit_of_any_enclosing_cgroup_counts(tmp_path, membership, limits):
    for name, text in (limits | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert granted_memory_bytes() == 2048 * MIB
