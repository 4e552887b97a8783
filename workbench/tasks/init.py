"""Writing a config to start from."""

import shlex
from pathlib import Path

from leadshift.common.errors import InputError
from leadshift.workbench.config.load import config_files
from leadshift.workbench.config.template import write_template
from leadshift.workbench.messages import say
from leadshift.workbench.storage.outputs import guard_output

_USUAL = Path("study.toml")


def init(config: Path | str = "adult", output: Path | str | None = None) -> Path:
    """Write a config that extends another, with every key explained.

    Parameters
    ----------
    config : path or name
        A TOML file, or a shipped config such as "quick".
    output : path, optional
        The TOML file to write; by default a new study.toml.

    Returns
    -------
    Path
        The file written.

    Examples
    --------
    >>> study = ls.init("quick", "study.toml")
    """
    if output is None and _USUAL.exists():
        raise InputError(f"{_USUAL} exists already. Give -o a name, or this one to replace it.")
    if output is None and str(config).endswith(".toml") and not Path(config).exists():
        raise InputError(f"There is no {config} to extend. To write it, give -o {config}.")
    file = Path(output or _USUAL)
    guard_output(file, *config_files(config))
    command = write_template(file, str(config))
    say(f"Wrote {file}. Edit it, then: leadshift {command} {shlex.quote(str(file))} -o out")
    return file
