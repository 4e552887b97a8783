"""When each cell and each region of the heart fired."""

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.regions import EXCITABLE

from .driver import Beat
from .problem import Bidomain


def cell_activation(problem: Bidomain, beat: Beat) -> Floats:
    """The activation time of each cell of the body, in ms; NaN where nothing was excited."""
    myocardium = problem.myocardium
    times = np.full(len(problem.body.regions), np.nan)
    times[myocardium.body_cells] = beat.activation_ms[myocardium.mesh.tetrahedra].mean(axis=1)
    return times


def region_activation(mesh: Mesh, times: Floats) -> dict[str, dict[str, float]]:
    """For each excited region: its first and last time in ms, and the share excited."""
    regions = {}
    for region in EXCITABLE:
        own, volumes = times[mesh.regions == region], mesh.volumes[mesh.regions == region]
        if (excited := ~np.isnan(own)).any():
            regions[region.label] = {
                "first": own[excited].min(),
                "last": own[excited].max(),
                "share": volumes[excited].sum() / volumes.sum(),
            }
    return regions
