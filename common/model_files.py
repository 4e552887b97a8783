"""The files of fitted models: plain numbers in JSON, so that reading one runs no code."""

import json
from collections.abc import Sequence
from dataclasses import asdict, is_dataclass
from pathlib import Path
from typing import Any, TypeAliasType, get_args, get_origin, get_type_hints

import numpy as np

from .files import replacing


def read_model[T](path: Path, model_type: type[T]) -> T:
    """Read what `write_model` wrote, as an instance of the dataclass `model_type`.

    Each field's annotation says what it is: a float, an array, a dataclass or a Sequence of these.
    """
    return _as_type(json.loads(path.read_bytes()), model_type)


def write_model(path: Path, model: Any, about: str) -> None:
    """Write a dataclass of arrays to five significant digits. `about` says how it was made."""
    parts = {"about": about} | asdict(model)
    text = json.dumps(parts, default=np.ndarray.tolist)
    rounded = json.loads(text, parse_float=lambda number: float(f"{float(number):.5g}"))
    lines = [f'"{key}": {json.dumps(v, separators=(",", ":"))}' for key, v in rounded.items()]
    with replacing(path) as scratch:
        scratch.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def _as_type(stored: Any, annotation: Any) -> Any:
    if isinstance(annotation, TypeAliasType):
        return _as_type(stored, annotation.__value__)
    if isinstance(annotation, type) and is_dataclass(annotation):
        fields = get_type_hints(annotation).items()
        return annotation(**{name: _as_type(stored[name], kind) for name, kind in fields})
    if get_origin(annotation) is Sequence:
        return [_as_type(item, *get_args(annotation)) for item in stored]
    return float(stored) if annotation is float else np.array(stored)
