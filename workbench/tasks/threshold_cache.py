"""Keeping a slow study's trials, so that a repeat with another threshold only scores them."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from leadshift.common.cache import cache_folder
from leadshift.common.files import replacing
from leadshift.sensitivity.thresholds.trials import Trials, read_trials, write_trials
from leadshift.workbench.messages import say
from leadshift.workbench.sweeps.digests import code_version, digest

_KEPT = 8


def kept_trials(inputs: object, work: Callable[[], Trials]) -> Trials:
    """Do the work, unless this code has done it for these `inputs`, which are plain data."""
    folder = cache_folder("studies")
    file = folder / f"{digest(code_version(), inputs)}.npz"
    with suppress(Exception):  # a damaged file fails in many ways, and is made again
        trials = read_trials(file)
        say("Nothing has changed since an earlier study, so its subjects are scored again.")
        return trials
    trials = work()
    with suppress(OSError):
        with replacing(file) as scratch:
            write_trials(scratch, trials)
        for old in sorted(folder.glob("*.npz"), key=lambda one: one.stat().st_mtime)[:-_KEPT]:
            old.unlink()
    return trials


def stamps(paths: Iterable[Path]) -> list[tuple[str, int, int, int]]:
    """What changes when one of these files does, or a file directly in one of these folders."""
    found = []
    for path in sorted(set(paths)):
        with suppress(OSError):
            for file in sorted(path.iterdir()) if path.is_dir() else [path]:
                if file.is_file():
                    own = file.stat()
                    found.append(
                        (str(file.resolve()), own.st_size, own.st_mtime_ns, own.st_ctime_ns)
                    )
    return found
