"""leadshift init"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from leadshift.workbench.cli import options
from leadshift.workbench.messages import say
from leadshift.workbench.reports.pages import print_json

_USUAL = Path("study.toml")


def register(app: typer.Typer) -> None:
    app.command()(init)


def init(
    config: options.ConfigName = "adult",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help=f"By default a new {_USUAL}."),
    ] = None,
    json: options.Json = False,
) -> None:
    """Write a config that extends CONFIG, with every key explained."""
    from leadshift.common.errors import InputError
    from leadshift.workbench.config.template import write_template

    if output is None and _USUAL.exists():
        raise InputError(f"{_USUAL} exists already. Give -o a name, or this one to replace it.")
    if output is None and config.endswith(".toml") and not Path(config).exists():
        raise InputError(f"There is no {config} to extend. To write it, give -o {config}.")
    output = output or _USUAL
    command = write_template(output, config)
    if json:
        print_json({"file": output})
    else:
        say(f"Wrote {output}. Edit it, then: leadshift {command} {shlex.quote(str(output))} -o out")
