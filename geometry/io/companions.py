"""Formats that keep one shape in several files."""

import re
from pathlib import Path
from urllib.parse import unquote

_ONE_STEM = (".pts", ".elem", ".lon", ".fac")  # openCARP's and map3d's
_NAMED_WITHIN = {
    ".xdmf": rb">\s*([^<>\n]{1,250}?):[^<>:]{1,500}</DataItem>",
    ".gltf": rb'"uri"\s*:\s*"([^":]{1,250})"',
}


def companions(path: Path) -> list[Path]:
    """The other files that are read with this one, of those that exist."""
    suffix, files = path.suffix.lower(), []
    if suffix in _ONE_STEM:
        files = [path.with_suffix(s.upper() if path.suffix.isupper() else s) for s in _ONE_STEM]
    elif suffix in _NAMED_WITHIN:
        names = re.findall(_NAMED_WITHIN[suffix], path.read_bytes())
        files = [path.parent / unquote(name.decode(errors="replace")) for name in names]
    return [file for file in dict.fromkeys(files) if file != path and file.is_file()]
