"""One simulation for all the ECGs of a patient: finding it again by what it was made from."""

import json
from contextlib import suppress
from pathlib import Path

from leadshift.common.cache import cache_folder
from leadshift.common.files import replacing
from leadshift.workbench.config.load import input_files
from leadshift.workbench.config.schema import Config
from leadshift.workbench.storage.folders import RUN_FILES

from .digests import code_version, digest, input_digest
from .store import link

_NEEDED = "summary.json", "potentials.h5", "electrodes.csv", "skin.vtp"


def simulation_digest(config: Config) -> str:
    """Of the settings, the contents of their files wherever those lie, and the code."""
    text = config.model_dump_json()
    for _, file in sorted(input_files(config), key=lambda named: -len(str(named[1]))):
        text = text.replace(json.dumps(str(file), ensure_ascii=False), input_digest(file))
    return digest(text, code_version())


def reuse_simulation(key: str, output: Path, target: Path) -> bool:
    """Give `target` the run of the assessment in `output`, or of the last one with this key."""
    folders = [output]
    with suppress(OSError):
        folders.append(Path(_pointer(key).read_text()))
    for folder in folders:
        if _holds(folder, key):
            for file in (folder / "run" / name for name in RUN_FILES):
                if file.is_file():
                    link(file, target / file.name)
            return True
    return False


def remember_simulation(key: str, output: Path) -> None:
    """The cache holds only the folder's path, so nothing of a patient outlives their folder."""
    with suppress(OSError, UnicodeError), replacing(_pointer(key)) as scratch:
        scratch.write_text(str(output.resolve()))


def _pointer(key: str) -> Path:
    return cache_folder("assessments") / key


def _holds(folder: Path, key: str) -> bool:
    try:
        made = folder / "summary.json"
        is_same = json.loads(made.read_bytes())["simulation"]["digest"] == key
        # A file that is newer than the assessment is of a run that someone made there since.
        times = [(folder / "run" / name).stat().st_mtime for name in _NEEDED]
        return bool(is_same) and max(times) <= made.stat().st_mtime
    except (OSError, ValueError, KeyError, TypeError):
        return False
