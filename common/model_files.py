"""The files of fitted models: plain numbers in JSON, so that reading one runs no code."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .files import replacing


def write_model(path: Path, model: Any, about: str) -> None:
    """Write a dataclass of arrays to five digits, a field to a line."""
    parts = {"about": about} | asdict(model)
    text = json.dumps(parts, default=np.ndarray.tolist)
    rounded = json.loads(text, parse_float=lambda number: float(f"{float(number):.5g}"))
    lines = [f'"{key}": {json.dumps(v, separators=(",", ":"))}' for key, v in rounded.items()]
    with replacing(path) as scratch:
        scratch.write_text("{\n" + ",\n".join(lines) + "\n}\n")
