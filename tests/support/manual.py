"""Following the manual as a reader would, within this process."""

import contextlib
import io
import re
import runpy
import shlex
import sys
from pathlib import Path
from unittest import mock

from leadshift.workbench.cli import build_app

ROOT = Path(__file__).parents[2]


def blocks(tutorial, language):
    text = (ROOT / "docs" / "tutorials" / f"{tutorial}.md").read_text("utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.S | re.M)


def commands(tutorial):
    """Each command of a tutorial, as the words after `leadshift`."""
    lines = "".join(blocks(tutorial, "sh")).replace("\\\n", "").splitlines()
    words = [shlex.split(line, comments=True) for line in lines]
    assert {line[0] for line in words} == {"leadshift"}
    return [line[1:] for line in words]


def printed_by(words, folder):
    """Runs a command in a folder, and gives its stdout. It must succeed."""
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            build_app()(list(map(str, words)), prog_name="leadshift")
        except SystemExit as end:
            assert not end.code, words
    return printed.getvalue()


def run_example(name, *arguments, folder):
    """Runs a script of examples/ in a folder, and gives its variables."""
    script = str(ROOT / "examples" / f"{name}.py")
    with contextlib.chdir(folder), mock.patch.object(sys, "argv", [script, *map(str, arguments)]):
        return runpy.run_path(script, run_name="__main__")
