"""Opening the ECGs that a user names: files, folders of them, runs and measured maps."""

import hashlib
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Unpack

import numpy as np
from threadpoolctl import threadpool_limits

from leadshift.acquisition.ecg import STANDARD, Ecg
from leadshift.acquisition.io import ecgs
from leadshift.acquisition.io.ecgs import folder_contents, read_recording
from leadshift.acquisition.io.maps import is_map
from leadshift.acquisition.io.sexes import stated_sex
from leadshift.acquisition.io.signal_tables import TableOptions
from leadshift.acquisition.leads.system import LeadSystem
from leadshift.acquisition.quality.flaws import listed
from leadshift.acquisition.quality.recording import Recording
from leadshift.acquisition.quality.standard_leads import as_recording
from leadshift.common import messages
from leadshift.common.errors import InputError, LeadshiftError
from leadshift.geometry.choices import Sex
from leadshift.workbench.calls import Argument, call
from leadshift.workbench.options import EcgTable

from .folders import is_run, read_summary


@dataclass(frozen=True)
class RecordingOutcome[Result]:
    """One ECG's result, or the reason why it has none. `name` is a unique file name.

    `folder` is where the batch's files went, if anywhere.
    """

    path: Path
    name: str
    result: Result | None
    error: str | None = None
    folder: Path | None = None


type EcgSource = Ecg | Recording | Path | str


def table_options(table: EcgTable) -> TableOptions:
    """What the caller states of a table. `columns` may be one text, as "I,II,V1"."""
    columns = table["columns"]
    names = columns.split(",") if isinstance(columns, str) and columns else columns
    return TableOptions(table["rate_hz"], table["signal_unit"], tuple(x.strip() for x in names))


@call
def read_ecg(
    path: Annotated[
        Path | str,
        Argument("A table, or a file in one of the formats of docs/reference/recordings.md."),
    ],
    **table: Unpack[EcgTable],
) -> Ecg:
    """Read the twelve leads of an ECG file, or refuse it if one of them is faulty.

    Returns
    -------
    Ecg
        `times_ms`, `leads`, and `values_mv` (times, leads).

    Examples
    --------
    >>> v2_mv = ls.read_ecg("out/ecg.csv")["V2"]
    """
    return ecgs.read_ecg(Path(path), table_options(table))


def open_recording(source: EcgSource, options: TableOptions | None = None) -> Recording:
    """The ECG in memory, a file, a run folder or a measured map, with its faulty leads named."""
    path, options = _path_of(source), options or TableOptions()
    is_runs_own = path.name == "ecg.csv" and is_run(path.parent)
    if not (isinstance(source, Ecg | Recording) or is_run(path) or is_runs_own or is_map(path)):
        return read_recording(path, options)
    options.refuse_any(str(path))
    if isinstance(source, Recording):
        return source
    if isinstance(source, Ecg):
        return as_recording(path, source)
    if is_run(path):
        summary = read_summary(path)
        is_simulated, system = summary.get("kind") != "personal", summary.get("lead_system")
        if system and not LeadSystem.from_json(system).includes(STANDARD):
            from .runs import stored_map  # PyVista is slow to import, and seldom needed

            note = f"This takes the run's twelve leads, and not those of {system['name']}."
            return Recording(path, stored_map(path).standard.ecg, {}, (note,), is_simulated=True)
        return replace(read_recording(path / "ecg.csv"), is_simulated=is_simulated)
    if is_runs_own:
        return replace(open_recording(path.parent), path=path)
    from .runs import open_map  # PyVista is slow to import, and seldom needed

    return Recording(path, open_map(path).ecg, {}, ())


def sex_of(source: EcgSource) -> Sex | None:
    """What the ECG's file says of the person, if it is a file."""
    return stated_sex(Path(source)) if isinstance(source, Path | str) else None


def as_batch(ecg: EcgSource | Iterable[EcgSource]) -> tuple[list[EcgSource], bool]:
    """The ECGs that are meant, with folders opened, and whether the caller named just one."""
    if isinstance(ecg, Ecg | Recording | str | os.PathLike):
        return _expanded([ecg]), isinstance(ecg, Ecg) or not _is_collection(_path_of(ecg))
    return _expanded(list(ecg)), False


def each_recording[Result](
    sources: Sequence[EcgSource],
    options: TableOptions,
    work: Callable[[Recording], Result],
    label: str,
) -> Iterator[RecordingOutcome[Result]]:
    """Do the work on each ECG. One that fails does not stop the others."""
    paths = [_path_of(source) for source in sources]
    # The matrices are tiny: threads only wait for each other, and on a busy machine for long.
    with messages.progress(label) as report, threadpool_limits(1):
        for index, (source, path, name) in enumerate(
            zip(sources, paths, _names(paths), strict=True)
        ):
            try:
                outcome = RecordingOutcome(
                    path, name, work(_announced(open_recording(source, options)))
                )
            except LeadshiftError as error:
                cause = str(error) if path.stem in str(error) else f"{path}: {error}"
                outcome = RecordingOutcome(path, name, None, cause)
            except Exception as error:
                if len(sources) == 1:
                    raise
                cause = f"{path} failed unexpectedly ({error!r}). Give it alone for the details."
                outcome = RecordingOutcome(path, name, None, cause)
            yield outcome
            if len(sources) >= 20:
                report((index + 1) / len(sources))


def only_result[Result](outcomes: Sequence[RecordingOutcome[Result]]) -> Result:
    """The result of a batch of one, or its error raised."""
    (outcome,) = outcomes
    if outcome.result is None:
        raise InputError(outcome.error)
    return outcome.result


def raise_failures(errors: Sequence[str | None]) -> None:
    """End with the causes and status 2, so that no script takes an unread ECG for a clean one."""
    causes = [error for error in errors if error]
    if causes and len(errors) > 1:
        causes.insert(0, f"{len(causes)} of {len(errors)} ECGs gave no result.")
    if causes:
        raise InputError("\n".join(causes))


def _announced(recording: Recording) -> Recording:
    if (minutes := (recording.ecg.times_ms[-1] - recording.ecg.times_ms[0]) / 60_000) >= 15:
        messages.say(f"{recording.path} is read. Going through its {minutes:.0f} minutes.")
    return recording


def _path_of(source: EcgSource) -> Path:
    if isinstance(source, Recording):
        return source.path
    return Path("The ECG" if isinstance(source, Ecg) else source)


def _is_collection(path: Path) -> bool:
    return path.is_dir() and not is_run(path) and not is_map(path)


def _expanded(sources: Sequence[EcgSource]) -> list[EcgSource]:
    found: list[EcgSource] = []
    given = set(map(_path_of, sources))
    for source in sources:
        if isinstance(source, Ecg | Recording):
            found.append(source)
        elif _is_collection(path := Path(source)):
            found += _ecgs_in(path) or [path]
        # A shell's * names a WFDB record once for each of its files.
        elif path.suffix not in (".dat", ".mat") or path.with_suffix(".hea") not in given:
            found.append(path)
    return found


def _ecgs_in(folder: Path) -> list[Path]:
    """A folder's own ECGs; or if it has none, as one of patients, those of the folders in it."""
    ecgs, others = folder_contents(folder)
    # Links are not followed, since one may lead back up.
    inner = [other for other in others if other.is_dir() and not other.is_symlink()]
    if inner and all(file.stem.lower() in ("index", "readme") for file in ecgs):
        # Earlier results hold copies of the ECGs.
        inner = [one for one in inner if not (one / "summary.json").exists()]
        ecgs = [ecg for one in inner for ecg in (_ecgs_in(one) if _is_collection(one) else [one])]
        others = [other for other in others if other not in inner]
    if names := [other.name + "/" * other.is_dir() for other in others]:
        messages.warn(f"Skipped in {folder}, as no ECG that can be read: {listed(names, most=50)}.")
    return ecgs


def _names(files: Sequence[Path]) -> Iterator[str]:
    """Each file's stem, with its folders and then its suffix where those tell files apart."""
    paths = [file.parent.resolve() / file.name for file in files]
    root = os.path.commonpath([path.parent for path in paths] or [Path()])
    stems = [path.stem for path in paths]
    with_folders = [str(path.parent.relative_to(root) / path.stem) for path in paths]
    whole = [str(path.relative_to(root)) for path in paths]
    labels = max(stems, with_folders, whole, key=lambda names: len(set(map(str.casefold, names))))
    taken = set()
    for label in labels:
        name = stem = re.sub(r"[^\w.-]+", "_", label)[-80:].lstrip(".-") or "ecg"
        copy = 1
        while name.casefold() in taken:
            name = f"{stem}-{(copy := copy + 1)}"
        taken.add(name.casefold())
        yield name


def signals_digest(ecg: Ecg) -> str:
    """The same for the same signals, to the µV, in any file."""
    microvolts = np.nan_to_num(1000 * ecg.values_mv.astype(float)).round().astype("<i4")
    return hashlib.sha256(microvolts.tobytes()).hexdigest()
