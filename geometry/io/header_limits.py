"""Check the element counts in a geometry file's header.

Libraries allocate memory for the counts that a header claims before they check that the data are
there.
"""

import mmap
import re
from pathlib import Path

from leadshift.common.errors import InputError

MAX_ELEMENTS = 30_000_000  # points, or cells
_XML_COUNTS = rb"NumberOf\w+=[\"']\s*(\d+)"
_COUNTS = {
    ".ply": rb"element\s+\w+\s+(\d+)",
    ".off": rb"\A\w*OFF\s+(\d+\s+\d+)",
    ".vtk": rb"\n(?:POINTS|POLYGONS|CELLS|CELL_TYPES|POINT_DATA|CELL_DATA)\s+(\d+)",
    ".vtp": _XML_COUNTS,
    ".vtu": _XML_COUNTS,
    ".msh": rb"\n\$(?:Nodes|Elements)\r?\n(\d+(?: \d+)?)\s",
    ".xdmf": rb"Dimensions=[\"']\s*(\d+) \d",
}
_COMPACT = (".vtp", ".vtu", ".xdmf")  # compressed, or with their data in another file


def check_counts(path: Path, content: bytes | mmap.mmap, limit: int = MAX_ELEMENTS) -> None:
    """Refuse a file whose header claims more elements than `limit`, or than it could hold."""
    suffix = path.suffix.lower()
    if suffix not in _COUNTS:
        return
    header = content[: content.find(b"end_header")] if suffix == ".ply" else content
    words = b" ".join(re.findall(_COUNTS[suffix], header)).split()
    claimed = max((float(word) for word in words), default=0)
    if claimed > limit:
        raise InputError(
            f"{path} claims {claimed:,.0f} elements, over the limit of {limit:,}. Crop or "
            "decimate it, or export it again if it is damaged."
        )
    if claimed > len(content) and suffix not in _COMPACT:
        raise InputError(f"{path} is cut short of its {claimed:.0f} elements. Export it again.")
