"""Writing a folder of results, so that no failure looks finished or harms what was there."""

import fcntl
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from leadshift.common.errors import InputError
from leadshift.workbench.messages import say

_MARKER = ".leadshift"  # names the command that wrote the folder, and the files that it wrote
_SCRATCH = ".partial"
_LAST = "summary.json"  # its presence says that the folder is whole


@contextmanager
def output_folder(path: Path, command: str) -> Iterator[Path]:
    """Yield a scratch folder whose files replace `command`'s earlier ones in `path` on success.

    Files that the user added to `path` stay; one whose name the result needs is renamed.
    """
    require_ours(path, command)
    is_new = not path.exists()
    try:
        path.mkdir(parents=True, exist_ok=True)
        marker = (path / _MARKER).open("a+")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
    with marker:
        _lock(marker, path)
        earlier = _read_marker(path)[1]
        scratch = path / _SCRATCH
        shutil.rmtree(scratch, ignore_errors=True)
        try:
            scratch.mkdir()
            yield scratch
            files = [str(f.relative_to(scratch)) for f in scratch.rglob("*") if f.is_file()]
            _set_aside(path, sorted(set(files) - set(earlier)))
            _write_marker(marker, command, sorted({*earlier, *files}))
            _publish(scratch, path, earlier, files)
            _write_marker(marker, command, sorted(files))
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
            if [entry.name for entry in path.iterdir()] == [_MARKER]:
                (path / _MARKER).unlink()
                if is_new:
                    path.rmdir()


def require_ours(path: Path, command: str) -> None:
    """Refuse a folder that holds anything but an earlier result of this command."""
    if not path.exists():
        return
    if not path.is_dir():
        raise InputError(f"{path} is a file. Give -o a new or empty folder.")
    names = {entry.name for entry in path.iterdir()}
    occupied = names - {_MARKER, _SCRATCH} if _MARKER in names else names
    if occupied and _read_marker(path)[0] != command:
        raise InputError(
            f"{path} holds files that `leadshift {command}` did not write, so it is left alone. "
            "Give -o a new or empty folder."
        )


def _lock(marker: TextIO, path: Path) -> None:
    try:
        fcntl.flock(marker, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(
            f"Another leadshift is writing to {path}. Wait for it, or give -o another folder."
        ) from None
    except OSError:
        pass  # some cluster file systems have no locks


def _read_marker(path: Path) -> tuple[str | None, list[str]]:
    try:
        marker = json.loads((path / _MARKER).read_text())
        inside = [f for f in marker["files"] if (path / f).resolve().is_relative_to(path.resolve())]
        return marker["command"], inside
    except (OSError, ValueError, KeyError, TypeError):
        return None, []


def _write_marker(marker: TextIO, command: str, files: list[str]) -> None:
    marker.truncate(0)
    marker.write(json.dumps({"command": command, "files": files}))
    marker.flush()


def _set_aside(path: Path, names: list[str]) -> None:
    for file in (path / name for name in names if (path / name).exists()):
        kept = file
        while kept.exists():
            kept = kept.with_stem(f"{kept.stem}-kept")
        file.rename(kept)
        say(f"{file} was not part of the earlier result. It is now {kept.name}.")


def _publish(scratch: Path, path: Path, earlier: list[str], files: list[str]) -> None:
    """Exchange the earlier files for the new ones, and put them back if that is cut short."""
    old = [name for name in earlier if (path / name).is_file()]
    moves = [(path / n, scratch / _SCRATCH / n) for n in sorted(old, key=lambda n: n != _LAST)]
    moves += [(scratch / n, path / n) for n in sorted(files, key=lambda n: n == _LAST)]
    begun = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not source.exists():
                target.replace(source)
        raise
