"""A config's body with its mesh, and a full beat on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from leadshift.acquisition.ecg import LEAD_MATRIX, NINE_ELECTRODES
from leadshift.geometry.body import Body
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.organs.anatomy import Anatomy
from leadshift.geometry.potentials import SurfacePotentials
from leadshift.geometry.regions import Region
from leadshift.geometry.surface import Surface
from leadshift.solvers.bidomain import Numerics
from leadshift.solvers.driver import Probe, solve_beat
from leadshift.solvers.excitation import SIDES, Chamber, lining
from leadshift.workbench.config.schema import Config
from leadshift.workbench.simulation.body import mesh_body
from leadshift.workbench.simulation.checks import heart_times, require_whole_beat
from leadshift.workbench.simulation.pipeline import frame_times
from leadshift.workbench.simulation.problem import HeartLayout, heart_layout, plan_heartbeat

INDEPENDENT = [0, 1, *range(6, 12)]  # I, II and V1-V6, among the twelve leads
FROM_INDEPENDENT = LEAD_MATRIX @ np.linalg.pinv(LEAD_MATRIX[INDEPENDENT])  # (12, 8)


@dataclass(frozen=True, eq=False)
class MeshedBody:
    """`config` gives the anatomy and the mesh's sizes; its beat does not matter."""

    config: Config
    body: Body

    @cached_property
    def mesh(self) -> Mesh:
        return mesh_body(self.config, self.body)

    @cached_property
    def layout(self) -> HeartLayout:
        return heart_layout(self.mesh, self.config.anatomy.dextrocardia)

    @cached_property
    def linings(self) -> dict[Chamber, Surface]:
        chambers: list[Chamber] = [*SIDES, "atria"] if self.mesh.has(Region.ATRIA) else [*SIDES]
        return {one: lining(self.mesh, self.layout.ventricles, one) for one in chambers}

    @cached_property
    def leads(self) -> sparse.csr_array:
        """(INDEPENDENT, nodes): each lead's weights on the body's potential."""
        sampler = self.mesh.sampler(self.body.electrodes.select(NINE_ELECTRODES).points)
        return sparse.csr_array(LEAD_MATRIX[INDEPENDENT]) @ sampler

    @property
    def can_move(self) -> bool:
        """Whether the heart's place is a guess, which no image or mesh gave."""
        return isinstance(self.body.organs, Anatomy) and not self.body.organs.is_located

    def full_beat(self, config: Config) -> SurfacePotentials:
        """The bidomain solver's beat. Raises ComputationError for one that `run` would refuse."""
        heartbeat, duration = (
            plan_heartbeat(config, self.mesh, self.layout),
            config.beat.duration_ms,
        )
        times, nodes = frame_times(duration, config.output.frame_ms), self.mesh.skin_nodes
        frames = np.zeros((len(times), len(nodes)), np.float32)
        numerics, probe = (
            Numerics(**config.solver.model_dump()),
            Probe(times, nodes, frames.__setitem__),
        )
        beat = solve_beat(
            heartbeat.problem, numerics, duration, [probe], heartbeat.schedule.beat_ms
        )
        require_whole_beat(config, heartbeat, beat)
        heart_times(config, heartbeat, beat)
        return SurfacePotentials(self.mesh.skin, times, frames)
