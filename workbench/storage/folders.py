"""Telling leadshift's own folders from others, without loading what is in them."""

import json
from pathlib import Path
from typing import Any

from leadshift.common.errors import InputError
from leadshift.common.exchange import SCRATCH, restore

PLANTED = Path("answer", "planted.json")
FORMAT_VERSION = 1
RECORD_SUFFIXES = (".hea", ".dat", ".mat")  # of one WFDB record
RUN_FILES = (
    *("summary.json", "config.toml", "ecg.csv", "electrodes.csv", "displacement.csv"),
    *("skin.vtp", "skin.vtkhdf", "potentials.h5", "mesh.vtu", "heart.vtkhdf", "report.html"),
    *("zones.csv", "zones.vtp", "supine.vtu"),
)


def is_run(path: Path) -> bool:
    """Whether a run was written or begun here. `read_summary` then says if it is whole."""
    signs = ("potentials.h5",), ("summary.json", "ecg.csv")
    # A killed rerun leaves its scratch folder beside a result of any kind.
    is_begun = (path / SCRATCH).exists() and not any(path.glob("[!.]*"))
    return is_begun or any(all((path / name).exists() for name in names) for names in signs)


def is_assessment(path: Path) -> bool:
    return (path / "corrected.csv").is_file() and is_run(path / "map")


def map_folder(path: Path) -> Path:
    """Where a result's map lies: an assessment has it in a folder of its own."""
    return path / "map" if is_assessment(path) else path


def is_result(path: Path) -> bool:
    """Whether this is a run, a personal map or an assessment."""
    return is_run(map_folder(path))


def read_summary(folder: Path) -> dict[str, Any]:
    """summary.json of a finished run."""
    restore(folder)
    file = folder / "summary.json"
    if not file.is_file():
        raise InputError(f"{folder} has no summary.json, so no run finished there. Run it again.")
    try:
        summary = json.loads(file.read_bytes())
        version = int(summary["format_version"])
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        raise InputError(f"{file} is damaged, or not leadshift's. Run it again.") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder} has format version {version}, and this leadshift reads up to "
            f"{FORMAT_VERSION}. Upgrade leadshift."
        )
    return summary


def is_sweep(path: Path | str) -> bool:
    """Whether `leadshift sweep` made this folder, whether or not it has ended."""
    return Path(path, "cases").is_dir() and any(
        Path(path, name).exists() for name in (".sweep", "results.csv")
    )


def is_sample(folder: Path) -> bool:
    """Whether `leadshift sample` wrote it."""
    return (folder / PLANTED).is_file()
