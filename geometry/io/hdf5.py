"""Writing HDF5 so that a full disk is an ordinary error.

The library does not survive a failed write: it crashes when it next closes the file. So it never
hears of one, and the error is raised from outside it.
"""

import io
from collections.abc import Buffer, Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py


class _QuietFile(io.FileIO):
    failure: OSError | None = None

    def write(self, data: Buffer, /) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error.with_traceback(None)
        return len(whole)

    def truncate(self, size: int | None = None, /) -> int:
        return 0 if self.failure else super().truncate(size)

    def require_written(self) -> None:
        if self.failure:
            raise OSError(self.failure.errno, self.failure.strerror, str(self.name))


@contextmanager
def hdf5_writer(path: Path) -> Iterator[tuple[h5py.File, Callable[[], None]]]:
    """Yield the file, and a function that raises if a write has failed."""
    with _QuietFile(path, "w+") as raw:
        with h5py.File(raw, "w") as file:
            yield file, raw.require_written
        raw.require_written()
