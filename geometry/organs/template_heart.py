"""The template heart: four chambers and a conduction system, from basic shapes.

In the heart's own frame the ventricles' base is z = 0 with the apex below it, +x runs from the
septum to the left free wall, and +y towards the diaphragm. Dimensions are in mm, at end-diastole.
"""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import gmsh
import numpy as np

from leadshift.common.arrays import Bools, Floats
from leadshift.common.cache import cached, code_version
from leadshift.geometry.io.gmsh import get_points, get_tetrahedra, gmsh_model, set_options
from leadshift.geometry.mesh import Mesh, without_unused
from leadshift.geometry.regions import Region

_CODE = ("geometry/organs/template_heart.py", "geometry/io/gmsh.py", "geometry/mesh.py")


type Solid = list[tuple[int, int]]

occ = gmsh.model.occ


@dataclass(frozen=True)
class Ellipsoid:
    centre: tuple[float, float, float]
    radii: tuple[float, float, float]

    def grown(self, by: float) -> "Ellipsoid":
        a, b, c = self.radii
        return Ellipsoid(self.centre, (a + by, b + by, c + by))

    def contains(self, points: Floats) -> Bools:
        return np.sum(((points - self.centre) / self.radii) ** 2, axis=1) < 1


LEFT_CAVITY = Ellipsoid((0, 0, -12), (22.5, 22.5, 60))
LEFT_WALL = Ellipsoid((0, 0, -12), (36.5, 36.5, 73))
RIGHT_CAVITY = Ellipsoid((-25, 0, -10), (40, 32, 55))  # less the left wall, which bulges into it
RIGHT_WALL = RIGHT_CAVITY.grown(5.0)
LEFT_ATRIUM = Ellipsoid((-10, 0, 15), (25, 25, 25))
RIGHT_ATRIUM = Ellipsoid((-49, 0, 15), (25, 25, 25))
ATRIAL_WALL = 4.0
FAST_LAYER = 2.5  # the thickness of the bundle branches and the Purkinje layer
RIGHT_FAST_LAYER = 2.2
SEPTUM_X = -29.5
VALVE_GAP = 7.0  # fibrous tissue between atria and ventricles, which only the AV node crosses
HIS_DEPTH = 8.5
HIS_STEM = 3.5  # as narrow as the AV node, which could not excite the whole bundle at once
# From the right atrium's centre: high on its back and beside the septum, where the superior vena
# cava enters. From there the right atrium is excited forwards, which makes P upright in V1 and V2.
SAN_DIRECTION = np.array([0.36, -0.30, 0.88])
SAN_RADIUS = 4.0
AVN_RADIUS = 3.0
CENTRE = np.array([-15.0, 0.0, -30.0])  # of the ventricles
_FAR = 150.0


def in_chambers(points: Floats) -> Bools:
    """Whether points outside the muscle are blood."""
    # Grown, since flat facets of the wall lie slightly off the curved cavity.
    ventricles = LEFT_CAVITY.grown(1).contains(points) | RIGHT_CAVITY.grown(1).contains(points)
    atria = LEFT_ATRIUM.grown(1).contains(points) | RIGHT_ATRIUM.grown(1).contains(points)
    return np.where(points[:, 2] < VALVE_GAP / 2, ventricles, atria)


def outline() -> Floats:
    """(k, 3) points on the outside of the heart, for fitting it into a chest before meshing."""
    height, turn = np.meshgrid(np.linspace(-1, 1, 41), np.radians(np.arange(0, 360, 10)))
    ring = np.sqrt(1 - height**2)
    sphere = np.stack([ring * np.cos(turn), ring * np.sin(turn), height], axis=-1).reshape(-1, 3)
    atria = LEFT_ATRIUM.grown(ATRIAL_WALL), RIGHT_ATRIUM.grown(ATRIAL_WALL)
    below = np.vstack([wall.centre + sphere * wall.radii for wall in (LEFT_WALL, RIGHT_WALL)])
    above = np.vstack([wall.centre + sphere * wall.radii for wall in atria])
    return np.vstack([below[below[:, 2] < 0], above[above[:, 2] > VALVE_GAP]])


def mesh_heart(sizes: Mapping[Region, float]) -> Mesh:
    """The heart's muscle in its own frame, with faces on every border between regions."""
    return cached(lambda: _mesh_regions(sizes), code_version(_CODE), sorted(sizes.items()))


def _mesh_regions(sizes: Mapping[Region, float]) -> Mesh:
    with gmsh_model("the heart"):
        regions = _read_solids(cached(_cut_solids, code_version(_CODE)))
        _set_sizes(regions, sizes)
        gmsh.model.mesh.generate(3)
        cells = [get_tetrahedra(volume) for volume in regions]
        labels = np.repeat(list(regions.values()), [len(block) for block in cells])
        return Mesh(*without_unused(get_points(), np.vstack(cells)), labels)


def _cut_solids() -> bytes:
    """The regions as a file of Gmsh's. Cutting them takes seconds, and no size changes them."""
    volumes = _build_regions()
    for region in set(volumes.values()):
        gmsh.model.addPhysicalGroup(3, [v for v in volumes if volumes[v] == region], region)
    with tempfile.TemporaryDirectory() as folder:
        gmsh.write(file := f"{folder}/heart.xao")
        return Path(file).read_bytes()


def _read_solids(solids: bytes) -> dict[int, Region]:
    """Fill Gmsh's model with what `_cut_solids` gave, and return each volume's region."""
    gmsh.clear()
    with tempfile.NamedTemporaryFile(suffix=".xao") as file:
        Path(file.name).write_bytes(solids)
        gmsh.merge(file.name)
    return {
        int(volume): Region(label)
        for _, label in gmsh.model.getPhysicalGroups(3)
        for volume in gmsh.model.getEntitiesForPhysicalGroup(3, label)
    }


def _build_regions() -> dict[int, Region]:
    """Cut the muscle into volumes, and return each one's region."""
    muscle = [
        (Region.VENTRICLES, _ventricles()),
        (Region.ATRIA, _atria()),
        (Region.HIS, _bridge(0, 1.5)),
        (Region.AVN, _bridge(1.5, VALVE_GAP)),
    ]
    # The right branch runs insulated down the septum, so the septum is excited from the left.
    right_network = occ.cut(_below(-10), _box((-41, 0), (-23, 23), (-45, 0)))[0]
    # Muscle inside a marker takes its region; later markers win.
    markers = [
        *_fast_layer(_solid(LEFT_CAVITY.grown(FAST_LAYER)), _below(-15, 0.3), _fan(34, 22, 50)),
        *_fast_layer(_right_cavity(RIGHT_FAST_LAYER), right_network, _fan(7, 30, 12)),
        (Region.HIS, _bridge(-HIS_STEM, 0)),
        (Region.HIS, _box((SEPTUM_X - 9, SEPTUM_X + 9), (-4.5, 4.5), (-HIS_DEPTH, -HIS_STEM))),
        (Region.SAN, _sinoatrial_node()),
    ]
    parts = [(region, piece) for region, solid in muscle + markers for piece in solid]
    everything, pieces_of = occ.fragment([piece for _, piece in parts], [])
    inside = {piece for pieces in pieces_of[: sum(len(s) for _, s in muscle)] for piece in pieces}
    occ.remove([piece for piece in everything if piece not in inside], recursive=True)
    occ.synchronize()
    return {
        piece[1]: region
        for (region, _), pieces in zip(parts, pieces_of, strict=True)
        for piece in pieces
        if piece in inside
    }


def _ventricles() -> Solid:
    walls = occ.fuse(_solid(LEFT_WALL), _solid(RIGHT_WALL))[0]
    hollow = occ.cut(walls, _solid(LEFT_CAVITY) + _right_cavity())[0]
    return occ.intersect(hollow, _below(0))[0]


def _right_cavity(grown: float = 0.0) -> Solid:
    return occ.cut(_solid(RIGHT_CAVITY.grown(grown)), _solid(LEFT_WALL.grown(-grown)))[0]


def _atria() -> Solid:
    walls = occ.fuse(*(_solid(a.grown(ATRIAL_WALL)) for a in (LEFT_ATRIUM, RIGHT_ATRIUM)))[0]
    septum = _box((SEPTUM_X - 4.5, SEPTUM_X + 4.5), (-_FAR, _FAR), (-_FAR, _FAR))
    cavities = occ.cut(_solid(LEFT_ATRIUM) + _solid(RIGHT_ATRIUM), septum)[0]
    return occ.cut(occ.cut(walls, cavities)[0], _below(VALVE_GAP))[0]


def _sinoatrial_node() -> Solid:
    mid_wall = RIGHT_ATRIUM.radii[0] + ATRIAL_WALL / 2
    centre = RIGHT_ATRIUM.centre + mid_wall * SAN_DIRECTION / np.linalg.norm(SAN_DIRECTION)
    return [(3, occ.addSphere(*centre, SAN_RADIUS))]


def _bridge(bottom: float, top: float) -> Solid:
    return [(3, occ.addCylinder(SEPTUM_X, 0, bottom, 0, 0, top - bottom, AVN_RADIUS))]


def _fast_layer(lining: Solid, apical: Solid, fan: Solid) -> list[tuple[Region, Solid]]:
    """One ventricle's Purkinje layer, and the branch that fans out down the septum to meet it."""
    branch = occ.intersect(occ.cut(fan, occ.copy(apical))[0], occ.copy(lining))[0]
    return [(Region.BRANCHES, branch), (Region.PURKINJE, occ.intersect(lining, apical)[0])]


def _solid(ellipsoid: Ellipsoid) -> Solid:
    solid = [(3, occ.addSphere(*ellipsoid.centre, ellipsoid.radii[0]))]
    # Turned so that the sphere's seam misses the septum, where the regions are small.
    occ.rotate(solid, *ellipsoid.centre, 0, 0, 1, 0 if ellipsoid.centre[0] > SEPTUM_X else np.pi)
    if len(set(ellipsoid.radii)) > 1:
        occ.dilate(solid, *ellipsoid.centre, *np.divide(ellipsoid.radii, ellipsoid.radii[0]))
    return solid


def _below(height: float, slope: float = 0.0) -> Solid:
    """Everything under the plane z = height + slope·x."""
    solid = _box((-_FAR, _FAR), (-_FAR, _FAR), (height - _FAR, height))
    occ.rotate(solid, 0, 0, height, 0, 1, 0, -np.arctan(slope))
    return solid


def _box(*ranges: tuple[float, float]) -> Solid:
    low, high = np.transpose(ranges)
    return [(3, occ.addBox(*low, *(high - low)))]


def _fan(half_width: float, depth: float, reach: float) -> Solid:
    """Widens from the His bundle until `depth`, and runs `reach` from the septum's middle."""
    side = [(4.5, -HIS_DEPTH), (half_width, -depth), (half_width, -60)]
    corners = side + [(-y, z) for y, z in reversed(side)]
    points = [occ.addPoint(SEPTUM_X - 9, y, z) for y, z in corners]
    lines = [occ.addLine(a, b) for a, b in zip(points, [*points[1:], points[0]], strict=True)]
    face = occ.addPlaneSurface([occ.addCurveLoop(lines)])
    return [part for part in occ.extrude([(2, face)], 9 + reach, 0, 0) if part[0] == 3]


def _set_sizes(regions: dict[int, Region], sizes: Mapping[Region, float]) -> None:
    field = gmsh.model.mesh.field
    constants = []
    for volume, region in regions.items():
        constants.append(field.add("Constant"))
        field.setNumbers(constants[-1], "VolumesList", [volume])
        field.setNumber(constants[-1], "VIn", sizes[region])
    smallest = field.add("Min")
    field.setNumbers(smallest, "FieldsList", constants)
    field.setAsBackgroundMesh(smallest)
    set_options({"Mesh.MeshSizeMax": max(sizes.values())})
