"""The provenance of a sweep, as recorded in its folder."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from leadshift.workbench.calls import Call
from leadshift.workbench.storage.provenance import PROVENANCE, write_provenance

from .plan import Plan
from .schema import SweepConfig
from .stages import files_of

RECORDS = "design.toml", PROVENANCE


def write_record(folder: Path, plan: Plan, arguments: Mapping[str, Any]) -> None:
    """Write design.toml, a whole config that gives the same cases, and provenance.json."""
    settings = json.loads(json.dumps(plan.design.base, default=str))
    text = tomli_w.dumps({"sweep": design_table(plan.design.table)} | settings)
    (folder / "design.toml").write_text(text, "utf-8")
    inputs = [*plan.design.files, *(file for named in plan.digests for file in files_of(named))]
    write_provenance(folder, Call("sweep", arguments, inputs), folder)


def design_table(table: SweepConfig) -> dict[str, Any]:
    """As plain data, which states the method and the seed even where they are the defaults."""
    plain = table.model_dump(mode="json", exclude_defaults=True)
    if table.samples:
        plain["samples"] |= {"method": table.samples.method, "seed": table.samples.seed}
    return plain
