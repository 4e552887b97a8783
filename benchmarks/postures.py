"""Whether meshes stay whole in every posture and breath.

Run: LEADSHIFT_DATA=... python -m benchmarks.postures [real] [SWEEP]

SWEEP is a finished sweep of seeded bodies, such as `people`.
"""

import sys
import time
from itertools import product
from typing import get_args

import igl

from leadshift.geometry.choices import Posture
from leadshift.geometry.io.meshes import read_mesh
from leadshift.geometry.meshing.posture import pose
from leadshift.geometry.organs.motions import Motion
from leadshift.geometry.organs.ventricles import find_ventricles
from leadshift.geometry.regions import EXCITABLE, Region
from leadshift.workbench.simulation.body import mesh_body, read_body
from leadshift.workbench.sweeps.finished import open_sweep

from .anatomies import real_configs


def meshes(source):
    if source == "real":
        return ((name, mesh_body(one, read_body(one))) for name, one in real_configs())
    return ((case.name, read_mesh(case.folder / "mesh.vtu")[0]) for case in open_sweep(source))


def measures(mesh):
    """Over the states: the least share of its volume that a cell keeps, and the heart's change."""
    ventricles, least, heart, lungs = find_ventricles(mesh), 1.0, 0.0, {}
    for state in product(get_args(Posture), (0, 1)):
        volumes = igl.volume(pose(mesh, ventricles, Motion(*state)).mesh.points, mesh.tetrahedra)

        def share(cells, volumes=volumes):
            return volumes[cells].sum() / mesh.volumes[cells].sum()

        least = min(least, (volumes / mesh.volumes).min())
        heart = max(heart, abs(share(mesh.cells_in(EXCITABLE)) - 1))
        lungs[state] = share(mesh.regions == Region.LUNG)
    return least, heart, lungs["supine", 1], lungs["upright", 0]


print("| Body | Cells | Least kept | Heart's change | Lungs, full | Lungs, upright | s a state |")
for source in sys.argv[1:]:
    for name, mesh in meshes(source):
        start = time.process_time()
        row = "{:.2f} | {:.1e} | {:.2f} | {:.2f}".format(*measures(mesh))
        seconds = (time.process_time() - start) / 7
        print(f"| {name} | {len(mesh.regions):,} | {row} | {seconds:.1f} |", flush=True)
