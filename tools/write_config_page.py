"""Write docs/reference/config.md from the schema: python tools/write_config_page.py"""

import re
from itertools import groupby
from pathlib import Path

from leadshift.workbench.config.describe import key_tables
from leadshift.workbench.config.load import DEFAULT, SHIPPED, read_settings, shipped_names
from leadshift.workbench.config.schema import Config, MuscleConfig, PassiveTissueConfig
from leadshift.workbench.sweeps.schema import DistributionConfig, SweepConfig

PAGE = Path(__file__).parents[1] / "docs" / "reference" / "config.md"

INTRODUCTION = """\
# Config reference

<!-- Written by tools/write_config_page.py. Change the schema or that script, not this page. -->

A config is a TOML file that gives only what differs from the one it extends. `leadshift init`
writes one in which every key is explained.

```toml
extends = "quick"    # a shipped name or a file; "adult" if left out

[anatomy.heart]
up_mm = 15
```

`--set anatomy.heart.up_mm=15` changes a key from the command line. A value is read as TOML, and
failing that as text. Tables are merged key by key; a list is replaced whole. A path is relative to
the file that names it, or with `--set` to the working folder. An unknown key is refused. Units are
mm, ms, mV and S/m.

The defaults below are those of `adult`. A run keeps all its values in `config.toml`. Such a whole
config extends nothing, so it keeps its meaning: a key that leadshift has gained since takes a value
that changes nothing, and not `adult`'s. The same holds for a muscle's table that has all of its
twelve keys.
"""


def table(header, rows):
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def shipped():
    def about(name):
        return (SHIPPED / f"{name}.toml").read_text("utf-8").split("\n\n")[0].splitlines()

    rows = []
    for name in shipped_names():
        comment = " ".join(line[2:] for line in about(name) if line.startswith("# "))
        rows.append([f"`{name}`", re.split(r"(?<!et al)\.( |$)", comment)[0]])
    return table(["Shipped config", "Is"], rows)


def code(value):
    return "" if value is None else f"`{value}`"


def section(one):
    rows = [[code(key.name), code(key.value), key.allowed, key.meaning] for key in one.keys]
    keys = "\n" + table(["Key", "Default", "Allowed", "Meaning"], rows) if rows else ""
    return f"## `[{one.name}]`\n\n{one.meaning}\n{keys}"


def side_by_side(tissues):
    """Tissues share their keys, so the meanings stand once and the defaults in columns."""
    names = [one.name.removeprefix("tissue.") for one in tissues]
    keys = max((one.keys for one in tissues), key=len)
    values = [{key.name: key.value for key in one.keys} for one in tissues]
    meanings = [[code(key.name), key.allowed, key.meaning] for key in keys]
    defaults = [
        [code(key.name), *(own.get(key.name) or "" for own in values)] for key in keys if key.value
    ]
    about = " ".join(dict.fromkeys(one.meaning for one in tissues))
    parts = table(["Key", "Allowed", "Meaning"], meanings), table(["Default", *names], defaults)
    return "\n".join([f"### {', '.join(map(code, names))}\n\n{about}\n", *parts])


def kind_of_tissue(one):
    return next(
        (kind for kind in (PassiveTissueConfig, MuscleConfig) if issubclass(one.model, kind)), None
    )


def page():
    parts = [INTRODUCTION, shipped()]
    for kind, group in groupby(key_tables(Config, read_settings(DEFAULT)), kind_of_tissue):
        tables = list(group)
        parts += [side_by_side(tables)] if kind else map(section, tables)
    for one in key_tables(SweepConfig, {}, "sweep"):
        parts.append(section(one))
        if one.name == "sweep.samples":
            parts.append(
                "A distribution is `[low, high]`, or a table with some of "
                f"{', '.join(map(code, DistributionConfig.model_fields))}.\n"
                f"{DistributionConfig.__doc__}\n"
            )
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
