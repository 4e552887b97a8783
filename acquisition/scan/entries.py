"""The named numbers and words in a calibration file, whether it is XML, JSON or YAML."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import yaml

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.common.text import read_text

type Entries = dict[str, Floats]
type Words = dict[str, str]


def read_entries(path: Path, lists: tuple[str, ...]) -> tuple[Entries, Words]:
    """Every named list of numbers, and named word, at any depth; of two alike, the first.

    A list with one of the names in `lists` is refused unless it holds only numbers.
    """
    text = read_text(path, 1_000_000).strip()
    found: list[tuple[str, Any]] = []
    try:
        if text.startswith("<"):
            if "<!ENTITY" in text:
                raise ValueError("it defines entities")
            for node in ElementTree.fromstring(re.sub(r"^<\?xml.*?\?>", "", text)).iter():
                content = node.findtext("data") or node.text or ""
                found += [(node.tag, content.split()), (node.tag, content)]
        elif text.startswith("{"):
            found += _walk(json.loads(text))
        else:
            plain = re.sub(r"^%YAML.*|!!opencv-\w+", "", text)
            if any(isinstance(event, yaml.AliasEvent) for event in yaml.parse(plain)):
                raise ValueError("it uses aliases")
            # `rostopic echo` ends each message with ---, and may have caught several.
            found += _walk(next(filter(None, yaml.safe_load_all(plain)), None))
    except (ValueError, ElementTree.ParseError, yaml.YAMLError, RecursionError) as error:
        reason = " ".join(str(error).split())[:120]
        raise InputError(f"{path} is no camera file in XML, JSON or YAML ({reason}).") from None
    entries: Entries = {}
    words: Words = {}
    for key, value in found:
        name = key.strip().lower()
        try:
            numbers = np.array(value, dtype=float).ravel()
        except (ValueError, TypeError, OverflowError):
            numbers = np.array([np.nan])
            if isinstance(value, str) and value.strip():
                words.setdefault(name, value.strip())
        if len(numbers) and (np.abs(numbers) < 1e9).all():
            entries.setdefault(name, numbers)
        elif len(numbers) and isinstance(value, list) and name in lists:
            raise InputError(f"In {path}, {key} must hold only numbers, with decimal points.")
    return entries, words


def _walk(tree: Any) -> Iterator[tuple[str, Any]]:
    for name, value in tree.items() if isinstance(tree, dict) else ():
        yield str(name), value.get("data") if isinstance(value, dict) else value
        yield from _walk(value)
