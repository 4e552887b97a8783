"""Opening the ECGs that a user names: files, folders of them, runs and measured maps."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_limits

from leadshift.acquisition.io.ecgs import Recording, ecg_files_in, read_recording
from leadshift.acquisition.io.maps import is_map
from leadshift.acquisition.io.signal_tables import TableOptions
from leadshift.common.errors import InputError, LeadshiftError
from leadshift.workbench import messages


@dataclass(frozen=True)
class RecordingOutcome[Result]:
    """One ECG's result, or the reason why it has none. `name` is a unique file name."""

    path: Path
    name: str
    result: Result | None
    error: str | None = None


def open_recording(path: Path | str, options: TableOptions | None = None) -> Recording:
    """The ECG in a file, a run folder or a measured map, with its faulty leads named."""
    path = Path(path)
    if not (_is_run(path) or is_map(path)):
        return read_recording(path, options or TableOptions())
    from .runs import open_map, read_summary

    if _is_run(path):
        read_summary(path)  # refuses a newer format
        return read_recording(path / "ecg.csv")
    return Recording(path, open_map(path).ecg, {}, ())


def each_recording[Result](
    paths: Sequence[Path], options: TableOptions, work: Callable[[Recording], Result], label: str
) -> Iterator[RecordingOutcome[Result]]:
    """Do the work on each ECG. One that fails does not stop the others."""
    files = _expanded(paths)
    # The matrices are tiny: threads only wait for each other, and on a busy machine for long.
    with messages.progress(label) as report, threadpool_limits(1):
        for index, (path, name) in enumerate(zip(files, _names(files), strict=True)):
            try:
                yield RecordingOutcome(path, name, work(open_recording(path, options)))
            except LeadshiftError as error:
                cause = str(error) if path.stem in str(error) else f"{path}: {error}"
                yield RecordingOutcome(path, name, None, cause)
            if len(files) >= 20:
                report((index + 1) / len(files))


def raise_failures(errors: Sequence[str | None]) -> None:
    """End with the causes and status 2, so that no script takes an unread ECG for a clean one."""
    causes = [error for error in errors if error]
    if causes and len(errors) > 1:
        causes.insert(0, f"{len(causes)} of {len(errors)} ECGs gave no result.")
    if causes:
        raise InputError("\n".join(causes))


def _is_run(path: Path) -> bool:
    return (path / "summary.json").is_file() and (path / "ecg.csv").is_file()


def _expanded(paths: Sequence[Path]) -> list[Path]:
    files, given = [], set(paths)
    for path in paths:
        if path.is_dir() and not _is_run(path) and not is_map(path):
            files += ecg_files_in(path) or [path]
        # A shell's * names a WFDB record once for each of its files.
        elif path.suffix not in (".dat", ".mat") or path.with_suffix(".hea") not in given:
            files.append(path)
    return files


def _names(files: Sequence[Path]) -> Iterator[str]:
    taken = set()
    for file in files:
        name = stem = re.sub(r"[^\w.-]+", "_", file.absolute().stem)[:80].lstrip(".-") or "ecg"
        copy = 1
        while name.casefold() in taken:
            name = f"{stem}-{(copy := copy + 1)}"
        taken.add(name.casefold())
        yield name
