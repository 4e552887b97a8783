"""Describes the installed leadshift through its public interface alone.

    python observe.py FOLDER OUT.json [PROGRAM.py]

FOLDER holds what a release stored, and gets the commands' outputs. One process calls every command,
and then PROGRAM, because starting up is most of a command's time.
"""

import inspect
import io
import json
import os
import runpy
import shutil
import sys
import traceback
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import typer

from leadshift import workbench as ls
from leadshift.workbench.cli import build_app, main

# Those that start MPI come last, so that no sweep's job inherits its state.
CALLS = {
    "init": "init quick -o new/study.toml",
    "sweep --dry-run": "sweep configs/sweep.toml --dry-run",
    "sweep": "sweep configs/one-case.toml -o new/sweep -j 1",
    "displace": "displace run --move V1-V2=up:42 --move V4=down-left:20 -o new/moved.csv",
    "place": "place run/skin.vtp -o new/sites.csv",
    "check-placement": "check-placement run/skin.vtp inputs/moved.csv --run run",
    "correct": "correct new/moved.csv --run run --electrodes inputs/moved.csv",
    "compare": "compare run sweep/cases/mason-likar",
    "compare recordings": "compare run inputs/recordings.csv",
    "best-lead": "best-lead run --max-distance 80",
    "best-lead --test": "best-lead sweep --test run",
    "infarct": "infarct run --true-segments 7,13 --true-extent 12",
    "check-ecg": "check-ecg inputs/swapped.csv",
    "layout": "layout run/ecg.csv",
    "classify": "classify inputs/labelled",
    "thresholds": "thresholds run -o new/roc --subjects 12 --camera-mm 5 --scatter-mm 15",
    "scan": "scan inputs/skin.ply -o new/scan",
    "report": "report run -o new/report.html",
    "mesh": "mesh scan/patient.toml -o new/patient.vtu --set mesh.heart_mm=8 "
    "--set mesh.skin_mm=30 --set mesh.far_mm=70",
    "doctor": "doctor",
    "run": "run run/config.toml -o new/run",
    "replay": "replay run -o new/replay.csv --set tissue.lung.conductivity=0.08",
    "convergence": "convergence configs/coarse.toml -o new/levels --scale 1.2 --scale 1.1 "
    "--scale 1",
}


def commands():
    """Each command's arguments, in order, and its options, by their flags."""
    root = typer.main.get_command(build_app())
    found = {}
    for name, command in {"": root, **root.commands}.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        options = [p for p in command.params if p not in arguments]
        found[name] = {
            "arguments": [_parameter(p) for p in arguments],
            "options": {flag: _parameter(p) for p in options for flag in p.opts + p.secondary_opts},
        }
    return found


def signatures():
    """The parameters of each public call and class, as [name, kind, default]."""
    found = {}
    for name in ls.__all__:
        public = getattr(ls, name)
        is_error = isinstance(public, type) and issubclass(public, Exception)
        parameters = () if is_error else inspect.signature(public).parameters.values()
        found[name] = [
            [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
            for p in parameters
        ]
    return found


def call(line):
    """A command's exit status, its JSON and its messages."""
    sys.argv = ["leadshift", *line.split(), "--json"]
    out, err, status, printed = io.StringIO(), io.StringIO(), 0, None
    try:
        with redirect_stdout(out), redirect_stderr(err):
            try:
                main()
            except SystemExit as end:
                status = end.code or 0
        if status == 0:
            printed = json.loads(out.getvalue())
    except Exception:
        status = traceback.format_exc()
    return {"status": status, "json": printed, "stderr": err.getvalue()}


def _parameter(parameter):
    # Typer keeps the choices in one place or the other, by its version.
    kind = getattr(parameter, "type_descriptor", None) or parameter.type
    facts = {
        "required": parameter.required,
        "many": parameter.multiple or parameter.nargs == -1,
        "switch": getattr(parameter, "is_flag", False),
        "choices": list(getattr(kind, "choices", None) or ()),
    }
    default = {} if parameter.default is None else {"default": parameter.default}
    return {name: fact for name, fact in facts.items() if fact} | default


def _failure_of(program):
    try:
        runpy.run_path(str(program), run_name="__main__")
    except Exception:
        return traceback.format_exc()
    return None


if __name__ == "__main__":
    folder, target, *programs = (Path(argument).resolve() for argument in sys.argv[1:])
    os.chdir(folder)
    for name in "sweep", "scan":  # these commands are repeated in the folders that they wrote
        shutil.copytree(name, f"new/{name}")
    seen = {"commands": commands(), "signatures": signatures()}
    seen["configs"] = {
        file.name: call(f"init {file} -o new/extends-{file.name}")
        for file in sorted(Path("configs").glob("*.toml"))
    }
    seen["calls"] = {name: call(line) for name, line in CALLS.items()}
    seen["failures"] = [failure for program in programs if (failure := _failure_of(program))]
    target.write_text(json.dumps(seen, default=str))
