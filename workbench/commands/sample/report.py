"""Where the sample's files are, and what to do with them."""

from pathlib import Path
from shlex import quote
from typing import Any

from leadshift.common.messages import say


def to_json(folder: Path) -> dict[str, Any]:
    files = {"depth": "chest_depth.png", "colour": "chest_color.png", "ecg": "ecg.csv"}
    return {"simulated": True} | {kind: folder / name for kind, name in files.items()}


def conclude(folder: Path, _: Path) -> None:
    frame, ecg = (quote(str(to_json(folder)[kind])) for kind in ("depth", "ecg"))
    say(f"Wrote a simulated patient to {folder}. Next:")
    say(f"  leadshift assess {frame} --ecg {ecg} --sex male -o assessment")
