"""A config to start from: it changes nothing yet, and explains every key."""

import os
import textwrap
from collections.abc import Iterator
from pathlib import Path

from leadshift.common.errors import InputError
from leadshift.common.files import replacing

from .describe import KeyTable, key_tables, toml_value
from .load import read_settings, shipped_names, validate
from .schema import Config

_HEAD = """\
# To change a key, remove the # before it. Each shows the value that it has now; ... means unset.
# Units are mm, ms, mV and S/m. Paths are relative to this file.
"""


def write_template(path: Path, base: str) -> str:
    """Write a config that extends `base`, and return the command that runs it."""
    if path.suffix.lower() != ".toml":
        raise InputError(f"A config is a TOML file, but -o names {path}. End it in .toml.")
    settings = read_settings(base)
    command = "run" if settings.pop("sweep", None) is None else "sweep"
    validate(settings)
    if base not in shipped_names():
        source = Path(base).expanduser().resolve()
        base = os.path.relpath(source, path.parent.resolve())
    lines = [_HEAD, f"extends = {toml_value(base)}"]
    for table in key_tables(Config, settings):
        lines += _lines(table)
    with replacing(path) as scratch:
        scratch.write_text("\n".join(lines) + "\n", "utf-8")
    return command


def _lines(table: KeyTable) -> Iterator[str]:
    yield ""
    yield from textwrap.wrap(table.meaning, 100, initial_indent="# ", subsequent_indent="# ")
    yield f"[{table.name}]"
    for key in table.keys:
        setting = f"{key.name} = {key.value or '...'}"
        yield f"# {setting:28} # {key.meaning} ({key.allowed})"
