"""Reading point clouds, and scanned meshes as clouds."""

import io
import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from leadshift.common.arrays import Floats, Ints
from leadshift.common.coordinates import MM_PER_UNIT, mm_per
from leadshift.common.errors import InputError
from leadshift.common.tables import read_table
from leadshift.common.text import read_text, require_file
from leadshift.geometry.io.header_limits import MAX_ELEMENTS
from leadshift.geometry.io.surfaces import MAX_BYTES, SURFACE_SUFFIXES, Shape, read_shape
from leadshift.geometry.io.textures import colours_at
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.repair import tidy
from leadshift.geometry.surfaces.welding import facing_out, welded

from .cloud import Cloud

_TABLES = (".xyz", ".xyzrgb", ".txt", ".csv", ".tsv", ".asc")
CLOUD_SUFFIXES = (".pcd", *_TABLES, *SURFACE_SUFFIXES)
_SAMPLE_MM = 2.0  # between the points that stand for a mesh


@dataclass(frozen=True, eq=False)
class CloudFile:
    """A file's cloud in mm, the unit that the file was taken to have, and any repairs.

    `axes` are those that the file states, if it does. The cloud is not turned by them.
    """

    cloud: Cloud
    unit: str
    notes: tuple[str, ...] = ()
    axes: str | None = None


def read_cloud(path: Path, unit: str | None = None) -> CloudFile:
    """Read a point cloud in mm. A missing unit is inferred from the size of a body or a room."""
    suffix = path.suffix.lower()
    if suffix == ".pcd":
        return cloud_in_mm(_read_pcd(path), path, unit)
    if suffix in _TABLES:
        cloud, stated = _read_xyz(path)
        return cloud_in_mm(cloud, path, stated or unit)
    shape = read_shape(path, painted=True)
    colours = None if shape.colours is None else shape.colours.astype(float)
    read = replace(cloud_in_mm(Cloud(shape.points, colours), path, unit), axes=shape.axes)
    if not len(shape.triangles):
        return read
    whole = (np.abs(shape.points) < 1e9).all(axis=1)[shape.triangles].all(axis=1)
    mesh = replace(shape, points=shape.points * mm_per(read.unit))
    if not whole.any():
        return read
    # Every piece is kept, since the largest may be the couch. The fit closes the holes.
    surface = facing_out(welded(Surface(mesh.points, mesh.triangles[whole])))
    surface, notes = tidy(surface, fragment_share=0)
    notes.append(f"Fitted a new, closed surface to the mesh's {len(surface.triangles)} triangles.")
    return replace(read, cloud=_sampled(mesh, np.flatnonzero(whole)), notes=(*shape.notes, *notes))


def cloud_in_mm(cloud: Cloud, path: Path, unit: str | None) -> CloudFile:
    """Scale a cloud to mm, and drop the NaN or zero points that stand for pixels with no depth."""
    cloud = cloud.where((np.abs(cloud.points) < 1e9).all(axis=1) & cloud.points.any(axis=1))
    if not len(cloud.points):
        raise InputError(f"No body is in {path}: it holds no valid point.")
    if unit is None:
        extent = np.ptp(np.percentile(cloud.at_most(50_000).points, [2, 98], axis=0), axis=0).max()
        unit = "m" if extent < 15 else "cm" if extent < 230 else "mm"
    return CloudFile(Cloud(cloud.points * mm_per(unit), cloud.colours), unit)


def _sampled(mesh: Shape, usable: Ints) -> Cloud:
    """Points spread evenly over the triangles with the numbers in `usable`."""
    surface = Surface(mesh.points, mesh.triangles[usable])
    areas = np.linalg.norm(surface.area_vectors, axis=1)
    if not areas.any():
        raise InputError("The mesh's triangles have no area. Export it again.")
    random = np.random.default_rng(0)
    count = int(np.clip(areas.sum() / _SAMPLE_MM**2, 5000, 600_000))
    chosen = usable[random.choice(len(areas), count, p=areas / areas.sum())]
    shares = random.dirichlet(np.ones(3), count)

    def at_samples(values: np.ndarray) -> Floats:
        return np.einsum("ij,ijk->ik", shares, values[mesh.triangles[chosen]])

    if mesh.paints:
        return Cloud(at_samples(mesh.points), colours_at(mesh.paints, chosen, shares))
    return Cloud(
        at_samples(mesh.points), None if mesh.colours is None else at_samples(mesh.colours)
    )


def _read_xyz(path: Path) -> tuple[Cloud, str | None]:
    """Rows of x, y, z, and perhaps normals and colours; and the unit, if a header states it."""
    unit = None
    try:  # a bare table of a million rows is read many times faster like this
        with warnings.catch_warnings(action="error"):
            values = np.loadtxt(io.StringIO(read_text(path)), ndmin=2, comments=("#", "//"))
    except (ValueError, UserWarning):
        table = read_table(path, expect=("x", "y", "z"))
        columns = list(range(table.width))
        if table.find("y") is not None:
            columns = [table.index("x", "//x"), table.index("y"), table.index("z")]
            channels = [table.find(name, name[0]) for name in ("red", "green", "blue")]
            columns += [column for column in channels if column is not None]
            unit = table.unit("y") if table.unit("y") in MM_PER_UNIT else None
        values = np.column_stack([table.numbers(column, allow_missing=True) for column in columns])
    if values.shape[1] < 3:
        raise InputError(f"{path} needs three numbers on each line: x, y and z.")
    return cloud_of_rows(values), unit


def cloud_of_rows(values: Floats) -> Cloud:
    """A cloud from (n, 3 or more) rows. Colours follow x, y and z or come last, and are ≥ 0."""
    for colours in (values[:, -3:], values[:, 3:6]) if values.shape[1] >= 6 else ():
        known = colours[np.isfinite(colours).all(axis=1)]
        if len(known) and known.min() >= 0 and known.max() <= 255:
            return Cloud(values[:, :3], colours * (255 if known.max() <= 1 else 1))
    return Cloud(values[:, :3])


def _read_pcd(path: Path) -> Cloud:
    from pypcd4 import PointCloud

    require_file(path, MAX_BYTES)
    content = path.read_bytes()
    is_binary = re.search(rb"(?im)^DATA\s+binary", content[:4000])
    if not is_binary:  # the library takes single spaces only
        lines = (" ".join(line.split()) for line in read_text(path, MAX_BYTES).split("\n"))
        content = "\n".join(filter(None, lines)).encode()
    claims = re.findall(rb"(?im)^(?:POINTS|COUNT)((?:[ \t]+\d{1,18})+)", content[:4000])
    limits = (100_000, MAX_ELEMENTS) if len(claims) == 2 else (MAX_ELEMENTS,)
    if any(sum(map(int, c.split())) > limit for c, limit in zip(claims, limits, strict=False)):
        raise InputError(
            f"{path} claims over {MAX_ELEMENTS:,} points, or too many fields. Thin it."
        )
    try:
        with warnings.catch_warnings(action="error"):
            read = PointCloud.from_fileobj(io.BufferedReader(io.BytesIO(content)))
            rows = np.atleast_1d(read.pc_data)
        if len(rows) != read.points:
            raise ValueError(f"it holds {len(rows)} of its {read.points} points")
        with np.errstate(invalid="ignore"):
            points = np.column_stack([rows[axis] for axis in "xyz"]).astype(float)
        for name in {"rgb", "rgba"} & set(read.fields):
            packed = np.ascontiguousarray(rows[name])
            # In text, PCL writes a float field's bits as the integer that they spell.
            spelled = packed.dtype.kind != "f" or (not is_binary and np.nanmax(packed) > 1)
            bits = packed.astype(np.int64) if spelled else packed.astype("f4").view("u4")
            return Cloud(points, np.column_stack([bits >> s & 255 for s in (16, 8, 0)]) * 1.0)
    except Exception as error:  # the library raises every kind on a damaged file
        reason = str(error).partition("\n")[0]
        raise InputError(
            f"{path} is damaged, or no PCD file ({reason}). Export it again."
        ) from None
    return Cloud(points)
