"""Compiled code in the user's cache: Numba's kernels and FFCx's forms.

Loading damaged machine code ends a process without a word, so all of it is checked first, and what
fails the check is compiled again.
"""

import inspect
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core import caching, compiler, serialize

from leadshift.common.cache import cache_folder, digest, file_digest, read_entry, write_entry


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit` with these options, compiled once for each machine."""

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(**options)(function)
        dispatcher._cache = _KernelCache(function)
        return dispatcher

    return decorate


class _KernelCache(caching.NullCache):
    """A file for each version of a kernel, named by all that it depends on.

    Numba's own cache has no checksum, and numbers its files without a lock, so that two first runs
    at once can spoil it for good.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = function.__qualname__
        self._source = file_digest(Path(inspect.getfile(function)))

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if content := read_entry(self._file(signature, context.codegen())):
            return compiler.CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        write_entry(self._file(signature, result.codegen), serialize.dumps(result._reduce()))

    def _file(self, signature: Any, codegen: Any) -> Path:
        machine = codegen.magic_tuple(), sys.version, numba.__version__
        key = digest(self._source, str(signature), machine)
        return cache_folder("kernels") / f"{self._name}-{key}"


@contextmanager
def verified_forms(folder: Path) -> Iterator[None]:
    """Keep other jobs out of FFCx's folder, and leave only forms that are as they were compiled.

    FFCx takes a source file for a job at work, and its `.cached` twin for a library that is ready.
    """
    with FileLock(folder / "forms.lock"):
        for form in _forms(folder):
            seal = form.with_suffix(".digest")
            if not (seal.is_file() and seal.read_bytes() == _digest_of(form)):
                for file in folder.glob(f"{form.name}.*"):
                    file.unlink()
        earlier = _forms(folder)
        yield
        for form in _forms(folder) - earlier:
            form.with_suffix(".digest").write_bytes(_digest_of(form))


def _forms(folder: Path) -> set[Path]:
    """The stem that each form's files share."""
    return {folder / file.name.partition(".")[0] for file in folder.glob("libffcx_*")}


def _digest_of(form: Path) -> bytes:
    files = sorted(form.parent.glob(f"{form.name}.*"))
    return digest([file_digest(file) for file in files if file.suffix != ".digest"]).encode()
