"""Reading and writing configs: `extends`, `--set`, and errors that name the key.

What a file describes whole keeps its meaning when keys are added to leadshift. A new key is
optional, and its default in the schema changes nothing; only `adult` gives it another value. So a
whole description takes the keys that it lacks from the schema, and not from what it extends.
"""

import difflib
import functools
import os
import tomllib
from collections.abc import Collection, Iterable, Mapping
from operator import attrgetter
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import BaseModel, ValidationError

from leadshift import configs
from leadshift.acquisition.leads.tables import SHIPPED as SHIPPED_SYSTEMS
from leadshift.common.errors import InputError
from leadshift.common.messages import warn
from leadshift.common.text import read_text, require_file
from leadshift.workbench.calls import note_inputs

from .idle import refuse_idle, why_idle
from .schema import (
    IMAGED_TISSUES,
    IONIC_REGIONS,
    Config,
    MuscleConfig,
    PassiveTissueConfig,
    SiteConfig,
    TissueConfig,
)

type Settings = dict[str, Any]  # nested, as TOML gives them, and not yet checked

DEFAULT = "adult"
MAX_EXTENDS = 20
MAX_CONFIG_BYTES = 1_000_000
SHIPPED = Path(configs.__file__).parent
FILE_KEYS = (
    *(f"anatomy.{name}" for name in ("torso", "lungs", "ventricles", "atria", "blood", "mesh")),
    "anatomy.segmentation",
    "anatomy.label_table",
    "anatomy.landmarks",
    "electrodes.file",
    "leads.system",
    *(f"tissue.{region.label}.cell" for region in IONIC_REGIONS),
)


def load_config(source: Path | str = DEFAULT, settings: Mapping[str, Any] | None = None) -> Config:
    """A TOML file or a shipped name, with `settings` (dotted key to value) on top.

    A setting that could have no effect is refused.
    """
    config = validate(with_settings(read_settings(source), settings or {}, Path.cwd()))
    refuse_idle(config, changed_keys(source, settings))
    return config


def changed_keys(source: Path | str, settings: Mapping[str, Any] | None) -> list[str]:
    """The keys to which `settings` give another value than the config does."""
    if not settings:
        return []
    base = read_settings(source)
    before, after = dotted(base), dotted(with_settings(base, settings, Path.cwd()))
    return [key for key, value in after.items() if value != before.get(key)]


def idle_notes(config: Config, parts: Collection[str] | None = None) -> list[str]:
    """Name what a file states in vain. That is no error, as stored configs must keep opening."""
    shipped = [dotted(read_settings(name)) for name in (DEFAULT, "quick", "paper", "woman")]
    shipped.append({f"tissue.{name}.conductivity": x for name, x in IMAGED_TISSUES.items()})
    # A run keeps what its sites are meant to be, and a fitted heart its speed under a later block.
    kept = ["electrodes.limbs", "electrodes.breast"]
    kept += ["beat.retrograde_share"] * bool(config.beat.fit_notes)
    return [
        f"{key} has no effect, because {why}."
        for key, value in dotted(config.model_dump(exclude_none=True)).items()
        if all(value != one.get(key) for one in shipped) and (why := why_idle(config, key, parts))
        if key not in kept
    ]


def dotted(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings by their dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        is_table = isinstance(value, Mapping)
        flat |= dotted(value, f"{prefix}{key}.") if is_table else {prefix + key: value}
    return flat


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """KEY=VALUE texts. A value is read as TOML, and failing that as plain text."""
    settings = {}
    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (name and equals and text):
            raise InputError(f"--set {assignment!r} is not KEY=VALUE, as in mesh.heart_mm=2.5.")
        try:
            settings[name] = text if name in FILE_KEYS and text[0] not in "[\"'" else _toml(text)
        except (ValueError, RecursionError):
            settings[name] = text
    return settings


def read_settings(source: Path | str) -> Settings:
    """A config merged onto those it extends; the last extends the default, unless it is whole."""
    return _read_chain(source, (), [])


def _read_chain(source: Path | str, children: tuple[Path, ...], files: list[Path]) -> Settings:
    path = _locate(source, children[-1].parent if children else Path.cwd(), children)
    if path in children or len(children) > MAX_EXTENDS:
        chain = " extends ".join(p.name for p in (*children, path))
        raise InputError(f"`extends` runs in a circle or over {MAX_EXTENDS} deep: {chain}.")
    try:
        own = tomllib.loads(read_text(path, MAX_CONFIG_BYTES))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in quotes, write paths with / and "
            "decimals with a point."
        ) from None
    parent = own.pop("extends", None if _is_whole(own, Config) else SHIPPED / f"{DEFAULT}.toml")
    if parent is not None and not (isinstance(parent, str | Path) and str(parent).strip()):
        raise InputError(f"`extends` in {path} must be one name or path, in quotes.")
    files.append(path)
    note_inputs(path)
    base = _defaults(Config) if parent is None else _read_chain(parent, (*children, path), files)
    for name, model in _inner_tables(TissueConfig).items():
        tissues = own.get("tissue")
        if isinstance(tissues, dict) and _is_whole(tissues.get(name), MuscleConfig):
            base = _merged(base, {"tissue": {name: _defaults(model)}})
    return _merged(base, _with_absolute_files(_migrated(own, path, parent is None), path.parent))


def _migrated(own: Settings, path: Path, is_whole: bool) -> Settings:
    """Drop `beat.retrograde_keeps_sigma`, which 0.1.0 wrote, and which is now always true."""
    if not isinstance(beat := own.get("beat"), dict):
        return own
    # The first release knew neither that key nor av_delay_ms, and did not keep σi.
    kept_sigma = beat.pop("retrograde_keeps_sigma", not is_whole or "av_delay_ms" in beat)
    if not kept_sigma and str(beat.get("block")).lower() in ("left", "right"):
        _warn_of_changed_block(path)
    return own


@functools.cache  # a command may read one file several times
def _warn_of_changed_block(path: Path) -> None:
    warn(
        f"{path} slows a blocked bundle by lowering σi, as leadshift no longer does. Simulated "
        "again, its beat has larger voltages than it had."
    )


def _is_whole(table: Any, model: type[BaseModel]) -> bool:
    """Whether a table has every key that the schema requires, as a run's config.toml has."""
    inner = _inner_tables(model)
    return isinstance(table, dict) and all(
        _is_whole(table.get(name), inner[name]) if name in inner else name in table
        for name, field in model.model_fields.items()
        if field.is_required()
    )


def _defaults(model: type[BaseModel]) -> Settings:
    """The schema's own values for its optional keys, less those that are unset."""
    inner = _inner_tables(model)
    values = {
        name: (_defaults(inner[name]) or None) if name in inner else field.default
        for name, field in model.model_fields.items()
        if name in inner or not field.is_required()
    }
    return {name: value for name, value in values.items() if value is not None}


def _inner_tables(model: type[BaseModel]) -> dict[str, type[BaseModel]]:
    return {
        name: kind
        for name, field in model.model_fields.items()
        if isinstance(kind := field.annotation, type) and issubclass(kind, BaseModel)
    }


def config_files(source: Path | str) -> list[Path]:
    """The file of a config, and those that it extends."""
    files: list[Path] = []
    _read_chain(source, (), files)
    return files


def with_settings(base: Settings, settings: Mapping[str, Any], folder: Path) -> Settings:
    """`base` with dotted keys set. Paths among them are relative to `folder`."""
    for name, value in settings.items():
        base = _merged(base, _with_absolute_files(_nested(name, _plain(value)), folder))
    return base


def changed(config: Config, settings: Mapping[str, Any]) -> Config:
    """A config with dotted keys set. Its files are not looked for again."""
    whole = config.model_dump(exclude_none=True)
    return validate(with_settings(whole, settings, Path.cwd()), needs_files=False)


def validate(settings: Settings, *, needs_files: bool = True) -> Config:
    if "sweep" in settings:
        raise InputError("This config has a [sweep] table. Run it with `leadshift sweep`.")
    try:
        config = Config.model_validate(settings)
    except ValidationError as error:
        raise InputError(_explain(error)) from None
    for name, file in input_files(config) if needs_files else ():
        note_inputs(file)
        if name in ("anatomy.segmentation", "anatomy.torso") and file.is_dir():
            continue
        try:
            if name != "leads.system":  # which may be a misspelt name, as its reader says
                require_file(file, max_bytes=2**62)  # each reader has its own limit
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if needs_files:
        config.leads.opened()
    return config


def input_files(config: Config) -> list[tuple[str, Path]]:
    """Each file that the config names, with its key."""
    files = []
    for name in FILE_KEYS:
        value = attrgetter(name)(config) or []
        named = value if isinstance(value, list) else [value]
        files += [(name, file) for file in named if isinstance(file, Path)]
    return files


def config_text(config: Config) -> str:
    """The resolved config as TOML, which loads to the same config from any folder."""
    return tomli_w.dumps(config.model_dump(mode="json", exclude_none=True))


def shipped_names() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.toml"))


def _toml(text: str) -> Any:
    (value,) = tomllib.loads(f"value = {text}").values()  # more lines would be lost
    return value


def _plain(value: Any) -> Any:
    """Python callers give tuples and NumPy's types, which the strict schema would refuse."""
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _locate(source: Path | str, folder: Path, children: tuple[Path, ...]) -> Path:
    if str(source) in shipped_names():
        return SHIPPED / f"{source}.toml"
    path = _absolute(source, folder)
    if not path.exists():
        origin = f", which {children[-1]} extends," if children else ""
        raise InputError(
            f"The config {path}{origin} does not exist. Give a TOML file, or one of "
            f"{', '.join(shipped_names())}."
        )
    return path.resolve()


def _absolute(path: Path | str, folder: Path) -> Path:
    # Configs written on Windows use backslashes.
    return folder / os.path.expanduser(str(path).replace("\\", "/").replace("\0", ""))  # noqa: PTH111


def _with_absolute_files(settings: Settings, folder: Path) -> Settings:
    def resolve(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [resolve(item) for item in value]
        return _absolute(value, folder).resolve() if isinstance(value, str | Path) else value

    for name, value in dotted(settings).items():
        is_shipped = name == "leads.system" and str(value).lower() in SHIPPED_SYSTEMS
        if name in FILE_KEYS and not is_shipped:
            settings = _merged(settings, _nested(name, resolve(value)))
    return settings


def _nested(name: str, value: Any) -> Settings:
    for part in reversed(name.split(".")):
        value = {part: value}
    return value


def _merged(base: Settings, changes: Settings) -> Settings:
    merged = dict(base)
    for name, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(name), dict)
        merged[name] = _merged(base[name], value) if both_tables else value
    return merged


def _explain(error: ValidationError) -> str:
    """The first problem, an unknown key before all: it often causes the others."""
    problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    path, siblings = _follow(problem["loc"])
    name = ".".join(path)
    if problem["type"] == "extra_forbidden":
        close = difflib.get_close_matches(path[-1], siblings, n=1)
        fix = f"Did you mean {close[0]}?" if close else f"The keys there are {', '.join(siblings)}."
        return f"Unknown key {name}. {fix}"
    if problem["type"] == "value_error":
        return f"In {f'[{name}]' if name else 'the config'}: {problem['ctx']['error']}."
    if problem["type"] == "missing":
        return f"{name} is missing. Add it to the config."
    if problem["type"] == "model_type":
        return f"{name} is a table. Set a key in it, as {name}.KEY = {problem['input']!r}."
    hint = " Lengths are in mm." if name.endswith("_mm") and "than" in problem["type"] else ""
    demand = problem["msg"].replace("Input should", "it should")
    return f"{name} is {problem['input']!r}, but {demand}.{hint}"


def _follow(location: tuple[int | str, ...]) -> tuple[list[str], list[str]]:
    """The keys in a location, less pydantic's own steps, and those allowed beside the last."""
    section: Any = Config
    path: list[str] = []
    siblings: list[str] = []
    for step in map(str, location):
        if section == list[SiteConfig]:
            path[-1], section = f"{path[-1]} (number {int(step) + 1})", SiteConfig
            continue
        if not (isinstance(section, type) and issubclass(section, BaseModel)):
            break
        path.append(step)
        siblings = list(section.model_fields)
        if step in siblings:
            section = section.model_fields[step].annotation
        else:
            section = PassiveTissueConfig if section is TissueConfig else None
    return path, siblings


def stated_settings(source: Path | str) -> dict[Path, Settings]:
    """What each file of a config says itself, as typed: the one that the others extend first."""
    files = (file.resolve() for file in reversed(config_files(source)))
    return {file: tomllib.loads(read_text(file, MAX_CONFIG_BYTES)) for file in files}
