"""The named parts of a surface file."""

import io
from pathlib import Path

import numpy as np
import trimesh

from leadshift.geometry.mesh import without_unused
from leadshift.geometry.surface import Surface

from .surfaces import read_surface


def read_parts(path: Path, unit: str, axes: str) -> list[tuple[str, Surface]]:
    """Each part of a glTF scene with its name, as `read_surface` has it; else one, named ""."""
    whole = read_surface(path, unit, axes)
    if path.suffix.lower() != ".glb":
        return [("", whole)]
    file = io.BytesIO(path.read_bytes())
    scene = trimesh.load_scene(file, "glb", process=False, skip_materials=True)
    meshes = [part for part in scene.dump() if len(getattr(part, "faces", ()))]
    # Programs name the node, or the mesh in it, or both.
    names = [
        dict.fromkeys(str(m.metadata.get(key, "")) for key in ("node", "name")) for m in meshes
    ]
    ends = np.cumsum([len(mesh.faces) for mesh in meshes])
    return [
        (" ".join(name).strip(), Surface(*without_unused(whole.points, triangles)))
        for name, triangles in zip(names, np.split(whole.triangles, ends[:-1]), strict=True)
    ]
