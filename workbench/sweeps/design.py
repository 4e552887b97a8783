"""From a config with a [sweep] table to its cases: each a name and its settings."""

import difflib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from leadshift.common.errors import ComputationError, InputError
from leadshift.sensitivity.indices import require_blocks
from leadshift.workbench.config.load import (
    FILE_KEYS,
    Settings,
    config_files,
    dotted,
    read_settings,
    stated_settings,
    validate,
    with_settings,
)

from . import names
from .case_tables import read_case_table
from .own_ranges import own_ranges
from .patients import SweepPatient, read_patients, require_named_files
from .samples import draw
from .schema import (
    MAX_CASES,
    AdultsConfig,
    DistributionConfig,
    ResourcesConfig,
    SamplesConfig,
    SweepConfig,
)

type Dotted = dict[str, Any]  # values by dotted key

PATIENT = "patient"  # the one parameter that is no config key

_AXES = "patients", "cases", "samples", "grid"
_TABLES = ".csv", ".tsv", ".txt", ".dat", ".xlsx"
_SECTIONS: dict[str, type[BaseModel]] = {
    "sweep": SweepConfig,
    "samples": SamplesConfig,
    "adults": AdultsConfig,
    "resources": ResourcesConfig,
}


@dataclass(frozen=True, eq=False)
class Variant:
    """A case, or one axis's part in it. `group` names all of it but what was drawn."""

    name: str
    parameters: Dotted
    patient: SweepPatient | None = None
    group: str = ""


@dataclass(frozen=True, eq=False)
class Design:
    """`base` is the config less its [sweep] table, and `overrides` are the caller's settings.

    `files` are the configs and the table of cases that it was read from.
    """

    table: SweepConfig
    base: Settings
    overrides: Dotted
    variants: tuple[Variant, ...]
    notes: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()

    def settings(self, variant: Variant) -> Settings:
        changes = {name: value for name, value in variant.parameters.items() if name != PATIENT}
        base, patient = self.base, variant.patient
        if patient:
            base, changes = (
                {} if patient.is_whole else base,
                patient.settings | self.overrides | changes,
            )
        return with_settings(base, changes, Path.cwd())


def has_sweep(source: Path | str) -> bool:
    """Whether a config, or one that it extends, has a [sweep] table."""
    return "sweep" in read_settings(source)


def read_design(
    source: Path | str,
    settings: Mapping[str, Any] | None = None,
    design: Path | str | None = None,
) -> Design:
    """`design` is a config whose [sweep] table is added to `source`'s, or a table of cases."""
    require_named_files(dotted(settings or {}))
    read, notes = list[Path](), list[str]()
    given = _tidied(with_settings({}, settings or {}, Path.cwd()), Path.cwd(), read)
    base = {name: value for name, value in read_settings(source).items() if name != "sweep"}
    own = _sweep_of(source, read)
    if design is not None:
        base = with_settings(base, _crossing(design, own, read, notes), Path.cwd())
    base = with_settings(with_settings(base, own, Path.cwd()), given, Path.cwd())
    if "sweep" not in base:
        raise InputError(
            f"{source} has no [sweep] table. Add one, as [sweep.grid] with "
            '"tissue.lung.conductivity" = [0.04, 0.08]; or give --design uncertainty; or use '
            "`leadshift run`."
        )
    table = _checked(base.pop("sweep"))
    overrides = _flat({name: value for name, value in given.items() if name != "sweep"})
    if (samples := table.samples) and samples.depends_on_body:
        if table.patients:
            raise InputError(
                "These ranges are fitted to one body (by `relative`, `located` or `skip_idle`), so "
                "they cannot be crossed with sweep.patients. Run a sweep for each patient."
            )
        # What the caller sets is the centre of a relative range, and a range of theirs stands.
        centres = {key for key, spread in samples.ranges.items() if spread.relative}
        overrides = {key: value for key, value in overrides.items() if key not in centres}
        theirs = given.get("sweep", {}).get("samples", {}).get("ranges", {})
        located = {key: spread for key, spread in samples.located.items() if key not in theirs}
        samples = own_ranges(samples.model_copy(update={"located": located}), validate(base), notes)
        table = table.model_copy(update={"samples": samples})
    if table.keep != "all":
        base = _without_unkept(base, overrides)
    if samples and samples.blocks:
        try:
            require_blocks(samples.blocks, samples.count)
        except ComputationError as error:
            notes.append(f"No indices will be given. {error}")
    patients = read_patients(table.patients, read, notes) if table.patients else []
    read += [file for one in patients for file in config_files(one.file)]
    axes = _axes(table, patients)
    _require_separate(axes, overrides)
    variants = tuple(_crossed(parts) for parts in product(*axes))
    names.require_distinct([variant.name for variant in variants])
    return Design(table, base, overrides, variants, (*notes,), (*dict.fromkeys(read),))


def _sweep_of(source: Path | str, read: list[Path]) -> Settings:
    """The [sweep] table of a config and of those that it extends, which are added to `read`."""
    found: Settings = {}
    for file, stated in stated_settings(source).items():
        read.append(file)
        require_named_files(dotted(stated), f" in {file}")
        if "sweep" in stated:  # its paths are relative to this file
            tidy = _tidied({"sweep": stated["sweep"]}, file.parent, read)
            found = with_settings(found, tidy, file.parent)
    return found


def _crossing(design: Path | str, own: Settings, read: list[Path], notes: list[str]) -> Settings:
    """What a design adds to a config whose [sweep] table, if any, is in `own`."""
    if Path(design).suffix.lower() in _TABLES:
        added = _tidied({"sweep": {"cases": design}}, Path.cwd(), read)
    else:
        added, (*_, stated) = _sweep_of(design, read), stated_settings(design).values()
        others = dotted({name: value for name, value in stated.items() if name != "sweep"})
        if unused := sorted(others.keys() - {"extends", "output.report"}):
            notes.append(f"Only the design's [sweep] table is used, not its {', '.join(unused)}.")
    if not isinstance(added.get("sweep"), dict):
        raise InputError(
            f"The design {design} has no [sweep] table. Give `uncertainty`, a TOML file with such "
            "a table, or a CSV file of cases."
        )
    if isinstance(own.get("sweep"), dict):
        for axis in (own["sweep"].keys() & added["sweep"].keys()).intersection(_AXES):
            raise InputError(f"Both the config and the design have sweep.{axis}. Remove one.")
    return added | {"output": {"report": False}}


def _without_unkept(base: Settings, overrides: Dotted) -> Settings:
    """For cases that keep neither a report nor the heart's frames."""
    for key in "output.report", "output.heart_frame_ms":
        if overrides.get(key):
            raise InputError(f'{key} makes files that are kept only with sweep.keep = "all".')
    return with_settings(base, {"output.report": False}, Path.cwd())


def _tidied(settings: Settings, folder: Path, read: list[Path]) -> Settings:
    """With dotted keys and absolute paths in [sweep]. What is malformed is left for the schema.

    A table of cases is read, and added to `read`.
    """
    if not isinstance(settings.get("sweep"), dict):
        return settings
    sweep = dict(settings["sweep"])

    def absolute(name: str, value: Any) -> Any:
        if isinstance(value, dict):
            return value | {k: absolute(name, v) for k, v in value.items() if k == "choices"}
        if name not in FILE_KEYS:
            return value
        require_named_files({name: value}, " in [sweep]")
        return _flat(with_settings({}, {name: value}, folder))[name]

    def tidy(table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        return {name: absolute(name, value) for name, value in _flat(table).items()}

    if isinstance(sweep.get("patients"), str | Path):
        sweep["patients"] = absolute(FILE_KEYS[0], sweep["patients"])
    if isinstance(sweep.get("cases"), str | Path):
        read.append(file := absolute(FILE_KEYS[0], sweep["cases"]))
        listed = _tidied({"sweep": {"cases": read_case_table(file)}}, file.parent, read)
        sweep |= listed["sweep"]
    if "grid" in sweep:
        sweep["grid"] = tidy(sweep["grid"])
    if isinstance(sweep.get("cases"), list):
        sweep["cases"] = [tidy(case) for case in sweep["cases"]]
    if isinstance(samples := sweep.get("samples"), dict):
        sweep["samples"] = samples | {
            name: tidy(samples[name]) for name in ("ranges", "located") if name in samples
        }
    return settings | {"sweep": sweep}


def _flat(table: Mapping[str, Any], prefix: str = "") -> Dotted:
    """TOML nests a dotted key unless it is in quotes; both mean the same here."""
    flat: Dotted = {}
    for name, value in table.items():
        if isinstance(value, dict) and value and not value.keys() & DistributionConfig.model_fields:
            flat |= _flat(value, f"{prefix}{name}.")
        else:
            flat[f"{prefix}{name}"] = value
    return flat


def sweep_resources(settings: Dotted) -> ResourcesConfig:
    """For jobs that have no config: those of its keys that say what each job may use."""
    prefix = "sweep.resources."
    if others := [key for key in settings if not key.startswith(prefix) or key == f"{prefix}ranks"]:
        raise InputError(
            f"{others[0]} has no use here. Set {prefix}queue, account, jobs, minutes or memory_mb."
        )
    return _checked(
        {"resources": {k.removeprefix(prefix): v for k, v in settings.items()}}
    ).resources


def _checked(table: Any) -> SweepConfig:
    try:
        return SweepConfig.model_validate(table)
    except ValidationError as error:
        problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    path = ["sweep", *map(str, problem["loc"])]
    name = ".".join(path)
    if problem["type"] == "extra_forbidden":
        known = list(_SECTIONS.get(path[-2], DistributionConfig).model_fields)
        close = difflib.get_close_matches(path[-1], known, n=1)
        fix = f"Did you mean {close[0]}?" if close else f"The keys there are {', '.join(known)}."
        raise InputError(f"Unknown key {name}. {fix}")
    if problem["type"] == "missing":
        raise InputError(f"{name} is missing. Add it to the config.")
    demand = {
        "value_error": problem["msg"].removeprefix("Value error, "),
        "too_short": "it should not be empty",
        "list_type": "it should be a list, as [0.04, 0.08] or [[sweep.cases]]",
        "model_type": "it should be a table",
        "string_pattern_mismatch": "it should hold only letters, digits and _.,@-",
    }.get(problem["type"], problem["msg"].replace("Input should", "it should"))
    raise InputError(f"{name} is {problem['input']!r:.200}: {demand}.")


def _axes(table: SweepConfig, patients: Sequence[SweepPatient]) -> list[Sequence[Variant]]:
    sizes = [len(patients), len(table.cases or ()), table.samples.size if table.samples else 0]
    sizes = [size for size in (*sizes, *map(len, table.grid.values())) if size]
    if not sizes:
        raise InputError("[sweep] varies nothing. Add a grid, cases, samples or patients to it.")
    if math.prod(sizes) > MAX_CASES:
        raise InputError(
            f"The sweep has {' × '.join(map(str, sizes))} cases, and the limit is {MAX_CASES:,}. "
            "Use fewer values, or draw from their ranges with [sweep.samples]."
        )
    axes = [
        [_chosen(names.given_name(one.name), {PATIENT: one.name}, one) for one in patients],
        [_named(case, number) for number, case in enumerate(table.cases or (), 1)],
    ]
    draws = draw(table.samples) if table.samples else []
    axes.append([Variant(f"sample-{number:04}", one) for number, one in enumerate(draws, 1)])
    for key, values in table.grid.items():
        labels = names.grid_names(key, values, list(table.grid))
        axes.append([_chosen(n, {key: value}) for n, value in zip(labels, values, strict=True)])
    return [axis for axis in axes if axis]


def _chosen(name: str, parameters: Dotted, patient: SweepPatient | None = None) -> Variant:
    return Variant(name, parameters, patient, group=name)


def _named(case: Dotted, number: int) -> Variant:
    settings = dict(case)
    return _chosen(names.given_name(settings.pop("name", f"case-{number}")), settings)


def _require_separate(axes: Sequence[Sequence[Variant]], overrides: Dotted) -> None:
    """Reject a setting that is given in two parts of a sweep, or both varied and overridden."""
    keys = [{key for variant in axis for key in variant.parameters} for axis in axes]
    for axis in axes:
        if not axis[0].patient and any(PATIENT in variant.parameters for variant in axis):
            raise InputError(f"Unknown key {PATIENT}. Name a folder of them in sweep.patients.")
    for one, other in combinations(keys, 2):
        if both := one & other:
            raise InputError(f"{min(both)} is varied in two parts of [sweep]. Remove one.")
    if both := overrides.keys() & set().union(*keys):
        raise InputError(
            f"{min(both)} is varied by the sweep, so it cannot also be set. Change it in [sweep]."
        )


def _crossed(parts: Sequence[Variant]) -> Variant:
    parameters = {key: value for part in parts for key, value in part.parameters.items()}
    patient = parts[0].patient if parts else None
    group = "_".join(part.group for part in parts if part.group)
    return Variant(names.joined([part.name for part in parts]), parameters, patient, group)
