"""The schema as plain descriptions of its tables and keys, for `init` and for the manual."""

import inspect
import re
import types
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import tomli_w
from pydantic import BaseModel
from pydantic.fields import FieldInfo

_KINDS = {bool: "true or false", int: "whole number", float: "number", str: "text", Path: "file"}
_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


@dataclass(frozen=True)
class Key:
    """`value` is TOML, or None if the key is not set."""

    name: str
    meaning: str
    allowed: str
    value: str | None


@dataclass(frozen=True)
class KeyTable:
    """`name` is dotted, and `model` the part of the schema that it follows."""

    name: str
    model: type[BaseModel]
    keys: tuple[Key, ...]

    @property
    def meaning(self) -> str:
        return " ".join((inspect.getdoc(self.model) or "").split())


def key_tables(
    model: type[BaseModel], settings: Mapping[str, Any], name: str = ""
) -> Iterator[KeyTable]:
    """A table and those inside it, in the schema's order, with their values in `settings`."""
    inner = {key: _table_in(field.annotation) for key, field in model.model_fields.items()}
    keys = tuple(
        _key(key, field, settings.get(key, None if field.is_required() else field.default))
        for key, field in model.model_fields.items()
        if not inner[key]
    )
    if name or keys:
        yield KeyTable(name, model, keys)
    for key, table in inner.items():
        if table:
            yield from key_tables(table, settings.get(key) or {}, f"{name}.{key}".lstrip("."))


def toml_value(value: Any) -> str:
    """On one line."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{toml_value(k)} = {toml_value(v)}' for k, v in value.items())}}}"
    plain = str(value) if isinstance(value, Path) else value
    return tomli_w.dumps({"key": plain}).removeprefix("key = ").strip()


def _key(name: str, field: FieldInfo, value: Any) -> Key:
    bounds = [
        f"{sign} {getattr(limit, bound):g}"
        for bound, sign in _BOUNDS.items()
        for limit in field.metadata
        if hasattr(limit, bound)
    ]
    allowed = re.sub(r"≥ (\S+) and ≤ ", r"\1 to ", " and ".join(bounds))
    if field.annotation not in (float, float | None) or not bounds:
        allowed = f"{_kind(field.annotation)} {allowed}".strip()
    return Key(name, field.description or "", allowed, None if value is None else toml_value(value))


def _choices(annotation: Any) -> list[Any]:
    """The types that a key may have, less None and pydantic's notes on them."""
    if get_origin(annotation) is Annotated:
        return _choices(get_args(annotation)[0])
    if get_origin(annotation) in (Union, types.UnionType):
        return [kind for part in get_args(annotation) for kind in _choices(part)]
    return [] if annotation is types.NoneType else [annotation]


def _table_in(annotation: Any) -> type[BaseModel] | None:
    kind = _choices(annotation)[0]
    return kind if inspect.isclass(kind) and issubclass(kind, BaseModel) else None


def _kind(annotation: Any) -> str:
    words = []
    for kind in _choices(annotation):
        if get_origin(kind) is Literal:
            words.append(", ".join(map(toml_value, get_args(kind))))
        elif get_origin(kind) is list:
            item = _kind(get_args(kind)[0])
            words.append(f"list of {item}" if item.endswith('"') else f"list of {item}s")
        else:
            words.append(_KINDS.get(kind, "table"))
    return " or ".join(words)
