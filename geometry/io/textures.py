"""The colours of a scanned mesh: an image wrapped round it, or a colour per vertex or face."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from leadshift.common.arrays import Floats, Ints
from leadshift.common.errors import InputError
from leadshift.common.text import require_file

MAX_TEXTURE_PIXELS = 8192**2
_MAX_BYTES = 1_000_000_000
# Under these, a triangle's texture coordinates do not tell its place in the one image that is read.
_UNSUPPORTED = rb'(?s)"KHR_texture_transform"|TextureFile.{1,500}TextureFile'


@dataclass(frozen=True, eq=False)
class Paint:
    """The colours of a mesh's triangles from number `first` on.

    `corners` is RGB (m, 3, 3) at their corners; or, with an `image` (rows, columns, 3), their
    places in it (m, 3, 2), from 0 to 1 rightward and upward.
    """

    first: int
    corners: np.ndarray
    image: np.ndarray | None = None


def colours_at(paints: tuple[Paint, ...], triangles: Ints, shares: Floats) -> Floats:
    """(n, 3): RGB at the barycentric `shares` (n, 3) of these triangles; NaN where unknown."""
    colours = np.full((len(triangles), 3), np.nan)
    for paint in paints:
        own = (triangles >= paint.first) & (triangles < paint.first + len(paint.corners))
        values = np.einsum("ij,ijk->ik", shares[own], paint.corners[triangles[own] - paint.first])
        if paint.image is not None:
            rows, columns = paint.image.shape[:2]
            u, v = np.nan_to_num(values).T
            down, across = (rows * (-v % 1)).astype(int), (columns * (u % 1)).astype(int)
            values = paint.image[down % rows, across % columns]
        colours[own] = values
    return colours


def paints_of(meshes: list[Any], path: Path, content: bytes) -> tuple[tuple[Paint, ...], list[str]]:
    """The paints of trimesh's `meshes`, joined in order; and a note if a texture is not read."""
    paints, first, unread = [], 0, False
    supported = not re.search(_UNSUPPORTED, content[:1_000_000])
    for mesh in meshes:
        visual, faces = mesh.visual, np.asarray(mesh.faces)
        if visual.kind == "texture":
            image = _image(visual.material) if supported else None
            if image is not None and np.shape(visual.uv) == (len(mesh.vertices), 2):
                paints.append(Paint(first, np.asarray(visual.uv)[faces], image))
            elif "color" in visual.vertex_attributes:  # glTF's, under a material with no image
                rgb = np.asarray(visual.vertex_attributes["color"])[:, :3]
                full = 1 if rgb.dtype.kind == "f" else np.iinfo(rgb.dtype).max
                paints.append(Paint(first, (rgb * (255 / full))[faces]))
            else:
                unread |= visual.uv is not None
        elif visual.kind == "vertex":
            paints.append(Paint(first, np.asarray(visual.vertex_colors)[faces, :3]))
        elif visual.kind == "face":
            paints.append(Paint(first, np.asarray(visual.face_colors)[:, None, :3].repeat(3, 1)))
        first += len(faces)
    if not (unread or (not paints and b"TextureFile" in content[:4000])):
        return tuple(paints), []
    return tuple(paints), [
        f"A texture of {path.name} was not read, so electrodes cannot be found by their colour "
        "there. Keep its .mtl and images (PNG or JPEG, up to 8192 by 8192) beside it, or export "
        "it with vertex colours."
    ]


class FilesBeside:
    """Gives trimesh the files that a mesh names, but none from outside the mesh's own folder."""

    def __init__(self, mesh: Path) -> None:
        self.folder = mesh.parent.resolve()

    def __getitem__(self, name: str) -> bytes:
        named = Path(unquote(name.strip()).replace("\\", "/"))
        # Exporters often write the path that the file had on their own machine.
        for path in ((self.folder / named).resolve(), (self.folder / named.name).resolve()):
            if path.is_relative_to(self.folder) and path.is_file():
                require_file(path, _MAX_BYTES)
                return path.read_bytes()
        raise InputError(f"A mesh in {self.folder} needs {named.name} beside it. Copy it there.")

    get = __getitem__


def _image(material: Any) -> np.ndarray | None:
    """The material's picture as RGB, if it has one that can be read."""
    slots = (getattr(material, s, None) for s in ("baseColorTexture", "image", "emissiveTexture"))
    image = next((slot for slot in slots if slot is not None), None)
    # trimesh stands 2 by 2 grey pixels in for an image that it did not find.
    if image is None or not 4 < image.width * image.height <= MAX_TEXTURE_PIXELS:
        return None
    try:
        return np.asarray(image.convert("RGB"))
    except (OSError, ValueError, SyntaxError):
        return None
