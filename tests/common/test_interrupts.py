"""Stops that come while a library holds their handlers."""

import signal
import subprocess
import sys

import pytest

# As Gmsh and Mmg do: the handler is changed behind Python's back, while MPI's thread runs.
TAKEN_OVER = """
import ctypes, os, signal, sys, threading, time
from leadshift.common.interrupts import stops_as_interrupts

stop = int(sys.argv[1])
signal.signal(stop, getattr(signal, sys.argv[2]))
try:
    with stops_as_interrupts() as stops:
        threading.Thread(target=time.sleep, args=[60], daemon=True).start()
        ctypes.CDLL(None).signal(stop, None)
        os.kill(os.getpid(), stop)
        time.sleep(float(sys.argv[3]))
        print("went on", flush=True)
except KeyboardInterrupt:
    print("stopped by", *map(int, stops))
"""

AFTER_MESHING = """
import os, signal, time
from leadshift.geometry.io.gmsh import gmsh_model

signal.signal(signal.SIGTERM, lambda *_: print("handled"))
with gmsh_model("nothing"):
    pass
os.kill(os.getpid(), signal.SIGTERM)
time.sleep(0.1)
"""


def said_by(script, *arguments):
    command = [sys.executable, "-P", "-c", script, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120).stdout.strip()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_stop_interrupts_a_wait_whatever_its_handler(stop):
    assert said_by(TAKEN_OVER, int(stop), "SIG_DFL", 600) == f"stopped by {int(stop)}"


def test_a_background_job_ignores_ctrl_c():
    assert said_by(TAKEN_OVER, int(signal.SIGINT), "SIG_IGN", 0.5) == "went on"


def test_a_script_keeps_its_handler_after_meshing():
    assert said_by(AFTER_MESHING) == "handled"
