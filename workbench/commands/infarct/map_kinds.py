"""Telling what kind of map a source is, since `infarct` can be trusted on few kinds."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from leadshift.acquisition.body_map import BodyMap
from leadshift.common.errors import InputError
from leadshift.sensitivity.infarct.false_alarms import MapKind
from leadshift.workbench.config.load import dotted, load_config, read_settings
from leadshift.workbench.storage.folders import is_run, map_folder, read_summary
from leadshift.workbench.storage.runs import Map

_OWN_HEART = {"anatomy.ventricles", "anatomy.mesh", "anatomy.segmentation"}
# The lesion itself, and settings that leave the beat as it is.
_FREE = (
    "waves.instants",
    "scar.",
    "ischaemia.",
    "output.report",
    "output.heart_frame_ms",
    "beat.duration_ms",
)


def map_kind(source: Map) -> MapKind:
    if isinstance(source, BodyMap):
        return source.kind if source.kind in ("measured", "personal") else "unknown"
    path = map_folder(Path(source))
    if not is_run(path):
        return "measured"
    if read_summary(path).get("kind") == "personal":
        return "personal"
    try:
        return run_kind(read_settings(path / "config.toml"))
    except InputError:
        return "altered"


def estimated_leads(source: Map) -> list[str]:
    """The leads that a stored personal map's ECG lacked."""
    if isinstance(source, BodyMap) or not is_run(folder := map_folder(Path(source))):
        return []
    leads = read_summary(folder).get("estimated")
    return list(map(str, leads)) if isinstance(leads, list) else []


def run_kind(settings: Mapping[str, Any]) -> MapKind:
    """A run is "template" if each setting is the default, or one that `population` covers."""
    own = dotted(settings)
    if own.keys() & _OWN_HEART:
        return "other-heart"
    default = dotted(load_config().model_dump(mode="json", exclude_none=True))
    default["anatomy.body.sex"] = "male"  # as the template is, if none is stated
    population = read_settings("population")
    ranges = population["sweep"]["samples"]["ranges"]
    ranges |= {f"mesh.{key}": [0, size] for key, size in population["mesh"].items()}
    covered = (
        value == default.get(key) or key.startswith(_FREE) or _is_within(value, ranges.get(key))
        for key, value in own.items()
    )
    return "template" if all(covered) else "altered"


def _is_within(value: Any, span: Any) -> bool:
    """`span` is a range of a sweep's samples, or None."""
    if isinstance(span, Mapping):
        span = span.get("low"), span.get("high")
    numbers = span and all(isinstance(number, int | float) for number in (value, *span))
    return bool(numbers and min(span) <= value <= max(span))
