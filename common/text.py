"""Reading files and text as people save them."""

from collections.abc import Iterator
from pathlib import Path

import chardet

from .errors import InputError
from .exchange import restore

MAX_TEXT_BYTES = 100_000_000
_BLOCK_CHARACTERS = 2_000_000
_LFS_POINTER = b"version https://git-lfs.github.com/spec/"

# Among all the encodings that there are, Windows-1252's "µV" would pass for Chinese.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def require_file(path: Path, max_bytes: int) -> None:
    """Refuse anything but a readable file of at most `max_bytes`."""
    restore(path)  # a config may name a file of a result that was killed while it was stored
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        size = path.stat().st_size
        if not path.is_file():
            raise InputError(f"{path} is not an ordinary file. Save its contents to one.")
        with path.open("rb") as file:
            start = file.read(len(_LFS_POINTER))
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if start == _LFS_POINTER:
        raise InputError(f"{path} is only a Git LFS pointer. Run `git lfs pull` to get the file.")
    if size > max_bytes:
        raise InputError(
            f"{path} holds {size / 1e6:.1f} MB, over the limit of {max_bytes / 1e6:g} MB. "
            "Check that it is the right file, or give a part of it."
        )


def read_text(path: Path, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The text of a UTF-8, UTF-16, UTF-32 or Windows-1252 file, with "\\n" as its line end."""
    return "".join(read_blocks(path, max_bytes))


def read_blocks(path: Path, max_bytes: int) -> Iterator[str]:
    """As `read_text`, in blocks of whole lines."""
    require_file(path, max_bytes)
    encoding = encoding_of(path.read_bytes())
    if encoding is None:
        raise InputError(f"{path} is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")
    with path.open(encoding=encoding, errors="replace") as file:
        while block := file.read(_BLOCK_CHARACTERS) + file.readline():
            yield block.lstrip("\ufeff").rstrip("\x1a")


def encoding_of(raw: bytes) -> str | None:
    """The encoding of these bytes, or None if they are not text."""
    text = raw.rstrip(b"\x1a")  # DOS's end of file would make a short text look binary
    found = chardet.detect(
        text, max_bytes=len(raw) + 1, include_encodings=_ENCODINGS, no_match_encoding=None
    )
    return found["encoding"]
