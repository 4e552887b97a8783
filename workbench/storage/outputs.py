"""Writing a folder of results, so that no failure looks finished or harms what was there."""

import json
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from os import PathLike
from pathlib import Path

from leadshift.common.errors import InputError
from leadshift.common.exchange import LOCK, SCRATCH, Moves, exchange, restore, scratch_in
from leadshift.common.messages import warn
from leadshift.workbench.calls import CURRENT_CALL, note_inputs

from .folders import RECORD_SUFFIXES, RUN_FILES, is_run, is_sweep
from .provenance import write_provenance

_MARKER = ".leadshift"  # names the command that wrote the folder, and the files that it wrote
_MAP_STEMS = ("signals", "torso", "electrodes", "map")  # of a measured map in plain form
_SWEEP_FILES = (
    *("summary.json", "results.csv", "report.html", "design.toml", "provenance.json"),
    *("indices.csv", "zones.csv", "changes.csv", "states.csv"),
)
_LAST = "summary.json"  # its presence says that the folder is whole


@contextmanager
def output_folder(path: Path, command: str) -> Iterator[Path]:
    """Yield a scratch folder whose files replace `command`'s earlier ones in `path` on success.

    Files that the user added to `path` stay; one whose name the result needs is renamed.
    """
    require_ours(path, command)
    with scratch_in(path) as scratch:
        yield scratch
        if call := CURRENT_CALL.get():
            write_provenance(scratch, call, path)
        files = sorted(str(f.relative_to(scratch)) for f in scratch.rglob("*") if f.is_file())
        (scratch / _MARKER).write_text(json.dumps({"command": command, "files": files}))
        earlier = [name for name in (*_read_marker(path)[1], _MARKER) if (path / name).is_file()]
        kept = _set_aside(path, files, earlier)
        # All the old files leave before a new one comes, so that no reader finds a mixture.
        leaving = sorted(earlier, key=lambda name: name != _LAST)
        coming = sorted([_MARKER, *files], key=lambda name: name == _LAST)
        moves = [(name, f"{SCRATCH}/{SCRATCH}/{name}") for name in leaving]
        exchange(path, [*kept, *moves, *((f"{SCRATCH}/{name}", name) for name in coming)])
    for name, new in kept:
        warn(f"{path / name} was not part of the earlier result. It is now {Path(new).name}.")


def optional_folder(path: Path | str | None, command: str) -> AbstractContextManager[Path | None]:
    """`output_folder`, or None where the caller wants no files."""
    return nullcontext() if path is None else output_folder(Path(path), command)


def guard_output(output: Path | str | None, *inputs: object) -> None:
    """Refuse an output that would replace an input, what belongs with one, or part of a result.

    Every task calls this before it works. `output` is a file, or a folder, in which an earlier
    result would be replaced. Inputs that are not paths, such as arrays and None, are passed over.
    """
    restore(output, *inputs)
    sources = [Path(one) for one in inputs if isinstance(one, str | PathLike)]
    note_inputs(*sources)
    if output is None:
        return
    output = Path(output)
    targets = [output / name for name in _read_marker(output)[1]] if output.is_dir() else [output]
    replaced = {_identity(file): file for file in targets if file.is_file()}
    for source in sources if replaced else ():
        for file in _files_behind(source):
            if file.is_file() and (target := replaced.get(_identity(file))):
                what = "an input" if file == source else f"which belongs with the input {source}"
                raise InputError(f"-o would replace {target}, {what}. Give another name.")
    _spare_results_above(output)


def require_ours(path: Path, command: str) -> None:
    """Refuse a folder that holds anything but an earlier result of this command."""
    restore(path)
    if not path.exists():
        return
    if not path.is_dir():
        raise InputError(f"{path} is a file. Give -o a new or empty folder.")
    _spare_results_above(path)
    names = {entry.name for entry in path.iterdir()}
    own = {_MARKER, LOCK}
    occupied = names - own - {SCRATCH} if names & own else names
    if occupied and _read_marker(path)[0] != command:
        raise InputError(
            f"{path} holds files that `leadshift {command}` did not write, so it is left alone. "
            "Give -o a new or empty folder."
        )


def written_by(folder: Path) -> str | None:
    """The command whose result the folder holds."""
    return _read_marker(folder)[0]


def _spare_results_above(output: Path) -> None:
    """Refuse a file that a result consists of, or a folder within a result that holds one."""
    place = output.resolve()
    for folder in place.parents:
        names = _read_marker(folder)[1]
        names += RUN_FILES if is_run(folder) else _SWEEP_FILES if is_sweep(folder) else ()
        if any(f.is_relative_to(place) and f.is_file() for f in map(folder.joinpath, names)):
            raise InputError(
                f"-o would replace {output}, which is part of the result in {folder}. Give another "
                "name."
            )


def _identity(file: Path) -> tuple[int, int]:
    """The same for every name of a file: links, and other cases on macOS."""
    status = file.stat()
    return status.st_dev, status.st_ino


def _files_behind(source: Path) -> Iterator[Path]:
    """An input, and the files of the result, measured map or record that it is, or is part of."""
    yield source
    if source.is_file():
        if source.suffix.lower() in RECORD_SUFFIXES:
            yield from (source.with_suffix(suffix) for suffix in RECORD_SUFFIXES)
        if source in (result := _result_files(source.parent)):
            yield from result
    elif source.is_dir():
        yield from _result_files(source)
        for case in (source / "cases").iterdir() if is_sweep(source) else ():
            yield from _result_files(case)
    else:  # a record goes by its bare name too
        yield from (Path(f"{source}{suffix}") for suffix in RECORD_SUFFIXES)


def _result_files(folder: Path) -> list[Path]:
    files = [folder / name for name in _read_marker(folder)[1]]
    if is_run(folder):
        return files + [folder / name for name in RUN_FILES]
    if is_sweep(folder):
        return [folder / name for name in _SWEEP_FILES]
    if any(folder.glob("signals.*")):
        return files + [file for stem in _MAP_STEMS for file in folder.glob(f"{stem}.*")]
    return files


def _read_marker(path: Path) -> tuple[str | None, list[str]]:
    try:
        marker = json.loads((path / _MARKER).read_text())
        inside = [f for f in marker["files"] if (path / f).resolve().is_relative_to(path.resolve())]
        return marker["command"], inside
    except (OSError, ValueError, KeyError, TypeError):
        return None, []


def _set_aside(path: Path, files: list[str], earlier: list[str]) -> Moves:
    """New names for the user's files that are in the way. A result of their own moves whole."""
    kept = {}
    for name in map(Path, sorted(set(files) - set(earlier))):
        markers = (folder / _MARKER for folder in name.parents)
        results = [m.parent for m in markers if (path / m).is_file() and str(m) not in earlier]
        old = new = results[-1] if results else name
        while (path / new).exists(follow_symlinks=False):
            new = new.with_stem(f"{new.stem}-kept")
        if new != old:
            kept[str(old)] = str(new)
    return list(kept.items())
