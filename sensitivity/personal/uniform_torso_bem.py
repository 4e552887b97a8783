"""The skin potentials of current dipoles in a uniform torso, by a coarse boundary-element sum.

At a skin point x, φ(x) = 2φ∞(x) + ∮ φ dΩ/2π, where φ∞ is the potential in free space and dΩ the
solid angle of the skin, as seen from x. It is good to about a tenth, which is enough for a prior.
"""

from dataclasses import dataclass

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.voxels import cell_index

_PATCHES = 550  # about as many squares as would tile the skin
_BLOCK = 128


@dataclass(frozen=True, eq=False)
class UniformTorso:
    """The skin as patches: `centres` (n, 3), `area_vectors` (n, 3) and `areas` (n,).

    `solution` (n, n) turns their potentials in free space into those on the insulated skin.
    """

    centres: Floats
    area_vectors: Floats
    areas: Floats
    solution: Floats

    def fields(self, points: Floats, dipoles: Floats, moments: Floats, spread_mm: float) -> Floats:
        """(k, m): the potential at (k, 3) skin points of m sets of dipoles at (d, 3).

        `moments` is (3d, m), and each dipole is smeared over `spread_mm`. The unit is 1/(2πσ mm²),
        against any reference.
        """
        on_patches = self.patch_fields(dipoles, spread_mm) @ moments
        blocks = []
        for block in np.array_split(points, len(points) // _BLOCK + 1):
            angles = _solid_angles(block, self.centres, self.area_vectors, self.areas)
            total = _free_space(block, dipoles, spread_mm) @ moments + angles @ on_patches
            # The angles would sum to one on a smooth skin. Dividing by their sum mends the nearest.
            blocks.append(total / angles.sum(axis=1, keepdims=True))
        return np.vstack(blocks)

    def patch_fields(self, dipoles: Floats, spread_mm: float) -> Floats:
        """(n, 3d): the potential at the patches of each dipole's three unit moments."""
        return self.solution @ _free_space(self.centres, dipoles, spread_mm)


def uniform_torso(skin: Surface) -> UniformTorso:
    """Build the boundary-element model of a homogeneous conductor inside a closed skin."""
    middles = skin.points[skin.triangles].mean(axis=1)
    sizes = np.linalg.norm(skin.area_vectors, axis=1)
    patch = cell_index(middles, float(np.sqrt(sizes.sum() / _PATCHES)))

    def summed(values: Floats) -> Floats:
        return np.column_stack([np.bincount(patch, column) for column in values.T])

    areas = np.bincount(patch, sizes) + 1e-12
    centres, vectors = summed(sizes[:, None] * middles) / areas[:, None], summed(skin.area_vectors)
    angles = _solid_angles(centres, centres, vectors, areas)
    # The last term fixes the mean, which the equation leaves free.
    system = np.diag(angles.sum(axis=1)) - angles + areas / areas.sum()
    return UniformTorso(centres, vectors, areas, np.linalg.inv(system))


def _solid_angles(points: Floats, centres: Floats, area_vectors: Floats, areas: Floats) -> Floats:
    """(k, n): of each patch from each point, over 2π. A patch's width softens it from close by."""
    ways = centres - points[:, None]
    squares = np.einsum("kni,kni->kn", ways, ways) + areas / 6
    return np.einsum("kni,ni->kn", ways, area_vectors) / (2 * np.pi * squares * np.sqrt(squares))


def _free_space(points: Floats, dipoles: Floats, spread_mm: float) -> Floats:
    ways = points[:, None] - dipoles
    squares = np.einsum("kdi,kdi->kd", ways, ways) + spread_mm**2
    return (ways / (squares * np.sqrt(squares))[..., None]).reshape(len(points), -1)
