"""Cases' names, which are also their folders' names."""

import hashlib
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from leadshift.common.errors import InputError

MAX_NAME_BYTES = 120


def given_name(name: Any) -> str:
    """A name from the user, which stays as typed."""
    if isinstance(name, bool) or not isinstance(name, str | int | float):
        raise InputError(f"A case's name is {name!r}. Give text in quotes.")
    text = str(name).strip()
    usable = text.isprintable() and not re.search(r"^\.|^$|[/\\]", text)
    if not usable or len(text.encode()) > MAX_NAME_BYTES:
        raise InputError(
            f"{text[:200]!r} cannot name a case's folder. Give up to {MAX_NAME_BYTES} printable "
            "characters, with no slash and no dot at the start."
        )
    return text


def grid_names(key: str, values: Sequence[Any], keys: Sequence[str]) -> list[str]:
    """As "lung.conductivity=0.04": enough of the key to tell it from the others, and the value."""
    parts = key.split(".")
    label = ".".join(parts[-2:])
    if sum(other.split(".")[-2:] == parts[-2:] for other in keys) > 1:
        label = key
    texts = [_slug(value) for value in values]
    if len(set(map(_folded, texts))) < len(texts):
        texts = [f"{text}-{number}" for number, text in enumerate(texts, 1)]
    return [f"{_slug(label)}={text}" for text in texts]


def joined(parts: Sequence[str]) -> str:
    name = "_".join(parts) or "base"
    if len(encoded := name.encode()) <= MAX_NAME_BYTES:
        return name
    start = encoded[: MAX_NAME_BYTES - 11].decode(errors="ignore")
    return f"{start}-{hashlib.sha256(encoded).hexdigest()[:10]}"


def require_distinct(names: Sequence[str]) -> None:
    seen = set()
    for name in names:
        if _folded(name) in seen:
            raise InputError(f"Two cases are named {name!r}, capitals aside. Rename one.")
        seen.add(_folded(name))


def _folded(name: str) -> str:
    """Names that are equal in this form are one folder on macOS."""
    return unicodedata.normalize("NFC", name).casefold()


def _slug(value: Any) -> str:
    if isinstance(value, list):
        return "+".join(map(_slug, value)) or "none"
    text = value.stem if isinstance(value, Path) else str(value)
    text = text.lower() if isinstance(value, bool) else text
    return re.sub(r"[^\w.+-]+", "-", text)[:40].rstrip("-.") or "none"
