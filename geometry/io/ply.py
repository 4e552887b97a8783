"""Read the PLY features that trimesh lacks: mixed face sizes, empty elements and some colours."""

import re
import struct
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from leadshift.common.arrays import Ints

_CODES = {
    name: code
    for code, names in {
        "b": "char int8",
        "B": "uchar uint8",
        "h": "short int16",
        "H": "ushort uint16",
        "i": "int int32",
        "I": "uint uint32",
        "f": "float float32",
        "d": "double float64",
    }.items()
    for name in names.split()
}
_CORNER_NAMES = ("vertex_indices", "vertex_index")
_CHANNELS = [
    tuple(prefix + word for word in words)
    for prefix in ("", "diffuse_", "scalar_", "color_")
    for words in (("red", "green", "blue"), "rgb")
]
_SPLAT_CHANNELS = ("f_dc_0", "f_dc_1", "f_dc_2")
_Y00 = 0.5 / np.sqrt(np.pi)  # the spherical harmonic that is the same in all directions


@dataclass(frozen=True)
class _Element:
    """Each property is its words: a type and a name, or "list", two types and a name."""

    name: str
    count: int
    properties: list[list[str]] = field(default_factory=list)


def recoloured(part: Any) -> Any:
    """Give trimesh's mesh or cloud its colours: it reads only red, green and blue, as bytes."""
    fields = part.metadata.get("_ply_raw", {}).get("vertex", {}).get("data", {})
    own = fields.dtype.names or () if isinstance(fields, np.ndarray) else fields  # binary, or text
    names = {name.lower(): name for name in own}
    channels = next((c for c in (*_CHANNELS, _SPLAT_CHANNELS) if set(c) <= set(names)), None)
    if channels is None or part.visual.kind == "texture":
        return part
    values = np.nan_to_num(np.column_stack([fields[names[channel]] for channel in channels]))
    if channels == _SPLAT_CHANNELS:
        shares = 0.5 + _Y00 * values
    elif values.dtype.kind == "f":
        shares = values / (1 if values.max() < 2 else 255)
    else:
        shares = values / (255 if values.max() <= 255 else 65535)
    if len(shares) == len(part.vertices):
        part.visual.vertex_colors = np.rint(255 * shares.clip(0, 1)).astype(np.uint8)
    return part


def is_binary_ply(content: bytes) -> bool:
    return bool(re.match(rb"ply\s+format binary_", content))


def vertices_and_triangles(content: bytes) -> tuple[bytes, Ints]:
    """A PLY file of the vertices alone, and the faces as triangles (m, 3).

    Raises ValueError, LookupError or struct.error if the file is damaged.
    """
    end = content.index(b"\n", content.index(b"end_header")) + 1
    lines = [line.split() for line in content[:end].decode("latin-1").split("\n") if line.strip()]
    order = ">" if lines[1][1] == "binary_big_endian" else "<"
    elements: list[_Element] = []
    for keyword, *words in lines:
        if keyword == "element":
            elements.append(_Element(words[0], int(words[1])))
        elif keyword == "property":
            elements[-1].properties.append(words)

    vertices, triangles = b"", []
    for element in elements:
        start = end
        end, polygons = _walk(content, start, element, order)
        if not start <= end <= len(content):
            raise ValueError(f"it is cut short within its {element.name} list")
        if element.name == "vertex":
            header = ["ply", " ".join(lines[1]), f"element vertex {element.count}"]
            header += [" ".join(["property", *words]) for words in element.properties]
            vertices = "\n".join([*header, "end_header\n"]).encode() + content[start:end]
        elif element.name == "face":
            triangles = [(p[0], p[i], p[i + 1]) for p in polygons for i in range(1, len(p) - 1)]
    if content[end:].strip():
        raise ValueError("it holds more than its header lists")
    return vertices, np.array(triangles, dtype=int).reshape(-1, 3)


def _walk(
    content: bytes, at: int, element: _Element, order: str
) -> tuple[int, list[tuple[int, ...]]]:
    """Where the element that starts at byte `at` ends, and the corners of any polygons in it."""
    # Of a list, this is its length; of any other property, its value.
    firsts = [struct.Struct(order + _CODES[w[w[0] == "list"]]) for w in element.properties]
    if all(words[0] != "list" for words in element.properties):
        return at + element.count * sum(first.size for first in firsts), []
    polygons = []
    for _ in range(element.count):
        for words, first in zip(element.properties, firsts, strict=True):
            (length,) = first.unpack_from(content, at)
            at += first.size
            if words[0] == "list":
                items = f"{order}{length}{_CODES[words[2]]}"
                if words[3] in _CORNER_NAMES:
                    polygons.append(struct.unpack_from(items, content, at))
                at += struct.calcsize(items)
    return at, polygons
