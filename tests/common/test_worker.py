import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial

import psutil
import pytest

from leadshift.common import worker as module
from leadshift.common.worker import Worker


def test_tasks_run_elsewhere_and_share_what_was_sent_before():
    shared = [1]
    with Worker() as worker:
        pid = worker.start(os.getpid)
        worker.start(partial(list.append, shared, 2))
        assert worker.start(partial(list, shared))() == [1, 2]
        assert shared == [1]
        assert pid() != os.getpid()
    assert not psutil.pid_exists(pid())


def test_a_tasks_error_is_raised_here_and_the_process_goes_on():
    with Worker() as worker:
        with pytest.raises(ValueError, match="twelve"):
            worker.start(partial(int, "twelve"))()
        assert worker.start(os.getpid)() != os.getpid()


@pytest.mark.parametrize("task", [partial(os._exit, 1), partial(time.sleep, 60)])
def test_after_a_crash_or_a_hang_all_is_done_here(monkeypatch, task):
    monkeypatch.setattr(module, "_PATIENCE_S", 0.5)
    with Worker() as worker:
        lost, large = worker.start(task, lambda: "here"), worker.start(partial(len, bytes(10**7)))
        assert (lost(), large(), worker.start(os.getpid)()) == ("here", 10**7, os.getpid())


def test_an_interrupt_ends_the_process_in_mid_task():
    with pytest.raises(KeyboardInterrupt), Worker() as worker:
        pid = worker.start(os.getpid)()
        worker.start(partial(time.sleep, 600))
        worker.start(partial(len, bytes(10**7)))
        raise KeyboardInterrupt
    assert not psutil.pid_exists(pid)


def test_a_script_needs_no_guard_and_leaves_no_process_when_it_is_killed(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import os\n"
        "from leadshift.common.worker import Worker\n"
        "with Worker() as worker:\n"
        "    print(worker.start(os.getpid)(), flush=True)\n"
        "    input()\n"
    )
    pipe = subprocess.PIPE
    with subprocess.Popen([sys.executable, script], stdin=pipe, stdout=pipe) as caller:
        second = psutil.Process(int(caller.stdout.readline()))
        assert second.ppid() == caller.pid
        caller.send_signal(signal.SIGKILL)
    deadline = time.monotonic() + 30
    with suppress(psutil.NoSuchProcess):
        while second.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.02)
