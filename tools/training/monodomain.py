"""Many beats of one heart at once, with different tissues: a stand-in for the solver in a search.

It solves the monodomain equation below the AV node, with the solver's cells, and carries Vm to the
leads through lead fields. It leaves out the atria, the load of the blood and the control of errors,
so a real solve must correct it. The beats lie side by side in memory, so that one pass over the
mesh advances them all.
"""

from collections.abc import Iterator, Sequence

import igl
import numba
import numpy as np
from numpy.polynomial import Chebyshev
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from leadshift.common.arrays import Floats
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.organs.ventricles import find_ventricles
from leadshift.geometry.regions import VENTRICULAR, Region
from leadshift.solvers.cells import FAST_RATES
from leadshift.solvers.excitation import Rhythm, excite, pace_under_block
from leadshift.solvers.forward import lead_fields
from leadshift.solvers.recovery import RecoveryCoordinates, recovery_factors
from leadshift.solvers.tissue import diluted, rates_at_nodes, resting_problem, working_share
from leadshift.workbench.config.schema import Config
from leadshift.workbench.simulation.problem import recovery_of, tissues_of

LANES = 24  # beats at a time
FRAME_MS = 2.0
TIMES_MS = np.arange(0, 481, FRAME_MS)  # from the first stimulus

# The last is the fast layer beyond a blocked branch, which keeps its σi.
_REGIONS = Region.HIS, Region.BRANCHES, Region.PURKINJE, Region.VENTRICLES, Region.PURKINJE
# Until (ms), steps a frame, and stages. A blocked beat's fronts run for longer.
_STEPS = (60, 12, 2), (100, 6, 3), (200, 1, 7), (480, 2, 5)
_BLOCKED_STEPS = (40, 12, 2), (160, 6, 3), (480, 1, 7)
_FASTEST_DECAY = 38.0  # per ms. A node that is quicker still gets more capacitance.
_DAMPING = 0.15
_ABOVE_SUBNORMAL = np.float32(1e-12)  # mV. Without it Vm decays into numbers that are slow.


class Monodomain:
    """`leads` is (leads, body nodes). The lead fields are those of `config`'s conductivities."""

    def __init__(self, config: Config, body: Mesh, leads: sparse.csr_array) -> None:
        self._share = working_share(body, config.tissue.ventricles.most_working_ml)
        ventricles = find_ventricles(body)
        tissues = diluted(tissues_of(config, body.further_tissues), self._share)
        block = config.beat.block
        self._steps = list(_steps(_STEPS if block == "none" else _BLOCKED_STEPS))
        pace = body.cells_in(_REGIONS) * pace_under_block(body, ventricles, block, 0.1)
        problem = resting_problem(body, ventricles, tissues, pace)
        heart = problem.myocardium.mesh
        graph = sparse.csr_array(igl.adjacency_matrix(heart.tetrahedra))
        order = reverse_cuthill_mckee(graph)  # neighbours lie together in memory
        in_region = np.array([heart.regions == region for region in _REGIONS])
        in_region[-1] = pace[problem.myocardium.body_cells] < 1
        in_region[:-1] &= ~in_region[-1]
        self._volumes = np.column_stack([_at_nodes(heart, heart.volumes * x) for x in in_region])
        self._volumes = self._volumes[order] / 4

        # As solvers/membrane.py, σm = σi·(1 - σi/(σi + σe)) with the share taken around each node.
        inside = _at_nodes(heart, problem.sigma_i * np.cbrt(heart.volumes))
        total = _at_nodes(body, problem.sigma_bulk * np.cbrt(body.volumes))
        outside = 1 - (inside / total[problem.myocardium.body_nodes])[heart.tetrahedra].mean(axis=1)
        laplacians = [_laplacian(heart, outside * x)[order][:, order] for x in in_region]
        self._decays = np.column_stack([abs(one).sum(axis=1) for one in laplacians])  # Gershgorin
        joined = sparse.hstack(laplacians, format="csr")
        joined.eliminate_zeros()
        regions, columns = np.divmod(joined.indices.astype(np.int32), np.int32(len(order)))
        self._links = joined.indptr.astype(np.int32), columns, regions, np.float32(joined.data)

        fields = lead_fields(problem, leads, "direct", source="current")
        per_vm = [(_laplacian(heart, 1.0 * x) @ fields.T).T[:, order] for x in in_region]
        self._fields = np.float32(np.concatenate(per_vm))  # for a σi of 1, region after region

        self._coordinates = RecoveryCoordinates(body, ventricles)
        self._muscle = self._volumes[:, np.isin(_REGIONS, VENTRICULAR)].any(axis=1)
        on_body = problem.myocardium.body_nodes[order][self._muscle]
        self._rows = np.searchsorted(self._coordinates.nodes, on_body)
        if heart.has(Region.HIS):
            top = (self._volumes[:, 0] > 0) & (ventricles.height(heart.points[order]) < 0.03)
            self._stimuli = [(np.float32(100.0 * top), 0.0, 2.0)]
        else:
            stimuli = excite(problem, ventricles, tissues, Rhythm(0, 1, block=block))[0].stimuli
            self._stimuli = [
                (np.float32(one.rise_mv[order]), one.pulses.starts_ms[0], one.pulses.duration_ms)
                for one in stimuli
            ]

    def beats(self, configs: Sequence[Config]) -> Floats:
        """(configs, TIMES_MS, leads) in mV, for up to LANES configs."""
        each = [self._tissue(config) for config in configs]
        each += each[-1:] * (LANES - len(each))
        sigma_i, cells = (np.float32(np.stack(part, axis=-1)) for part in zip(*each, strict=True))
        mobility, a, b, d, amplitude, kc1, kc2, ke = cells
        stages, u = np.zeros((3, *a.shape), dtype=np.float32), np.zeros(a.shape, dtype=np.float32)
        fast = np.stack([-kc1 * a, kc1 * (1 + a) / amplitude, -kc1 / amplitude**2, mobility], 1)
        slow = np.stack([-kc1 * a, kc2, ke / amplitude, ke * d, ke * b], axis=1)
        arrays = stages, u, *map(np.ascontiguousarray, (fast, slow)), *self._links, sigma_i
        vm, frames = stages[0], []
        for time, step, weights, is_frame in self._steps:
            if is_frame:
                by_region = (self._fields @ vm).reshape(len(_REGIONS), -1, LANES)
                frames.append(np.einsum("rlb,rb->bl", by_region, sigma_i))
            for rise, start, duration in self._stimuli:
                if 0 < (phase := (time + step / 2 - start) / duration) < 1:
                    nodes = np.flatnonzero(rise > 1e-3)
                    vm[nodes] += (
                        rise[nodes, None] * 2 * np.sin(np.pi * phase) ** 2 * step / duration
                    )
            _advance(np.float32(step), weights, *arrays)
        return np.stack(frames, axis=1)[: len(configs)].astype(float)

    def _tissue(self, config: Config) -> tuple[Floats, Floats]:
        """σi by region, and by node the mobility and the cell's rates."""
        muscle = diluted(tissues_of(config), self._share).muscle
        sigma_i, capacitance, by_region = (
            np.array(values)
            for values in zip(
                *((m.sigma_i, m.capacitance, m.cell.rates) for m in map(muscle.get, _REGIONS)),
                strict=True,
            )
        )
        capacitance[-1] /= config.beat.retrograde_share
        by_region[-1, FAST_RATES] *= config.beat.retrograde_share

        def average(values: Floats, weights: Floats) -> Floats:
            return self._volumes @ (weights * values) / (self._volumes @ weights)

        a, b, d, amplitude, _, kc1, kc2, ke, _ = rates_at_nodes(average, by_region, capacitance).T
        on_rate, on_amplitude = recovery_factors(self._coordinates, recovery_of(config))
        ke[self._muscle] *= on_rate[self._rows]
        amplitude[self._muscle] *= on_amplitude[self._rows]
        least = self._decays @ sigma_i / _FASTEST_DECAY
        mobility = 1 / np.maximum(self._volumes @ capacitance / 1000, least)
        return sigma_i, np.array([mobility, a, b, d, amplitude, kc1, kc2, ke])


def _at_nodes(mesh: Mesh, by_cell: Floats) -> Floats:
    return np.bincount(mesh.tetrahedra.ravel(), np.repeat(by_cell, 4), len(mesh.points))


def _laplacian(mesh: Mesh, sigma: Floats) -> sparse.csr_array:
    """The matrix of ∇·(σ∇), for σ by cell."""
    ends = mesh.tetrahedra[:, [[1, 2], [2, 0], [0, 1], [3, 0], [3, 1], [3, 2]]].reshape(-1, 2)
    weights = (igl.cotmatrix_entries(mesh.points, mesh.tetrahedra) * sigma[:, None]).ravel()
    links = sparse.csr_array((weights, ends.T), shape=(len(mesh.points),) * 2)
    return links + links.T - sparse.diags_array((links + links.T).sum(axis=1))


def _steps(schedule) -> Iterator[tuple[float, float, Floats, bool]]:
    """Each step's start, length and Chebyshev weights, and whether a frame falls on its start."""
    kinds = [(end, count, _chebyshev(stages, FRAME_MS / count)) for end, count, stages in schedule]
    for time in TIMES_MS:
        _, count, weights = next(kind for kind in kinds if time <= kind[0])
        for number in range(count):
            yield time + number * FRAME_MS / count, FRAME_MS / count, weights, number == 0


def _chebyshev(stages: int, step: float) -> Floats:
    """The first-order Runge-Kutta-Chebyshev method: yⱼ = μ·yⱼ₋₁ + ν·yⱼ₋₂ + weight·f(yⱼ₋₁)."""
    w0 = 1 + _DAMPING / stages**2
    T = [Chebyshev.basis(j)(w0) for j in range(stages + 1)]
    w1 = step * T[-1] / Chebyshev.basis(stages).deriv()(w0)
    later = [
        (2 * w0 * T[j - 1] / T[j], -T[j - 2] / T[j], 2 * w1 * T[j - 1] / T[j])
        for j in range(2, stages + 1)
    ]
    return np.float32([(1, 0, w1 / w0), *later])


@numba.njit(cache=True, fastmath=True)
def _advance(step, weights, stages, u, fast, slow, starts, columns, regions, links, sigma):
    """One step of u, and then of Vm above rest, which is `stages[0]` before and after.

    Vm's own rate is a cubic, whose three coefficients and mobility are `fast` (nodes, 4, LANES).
    """
    now = before = stages[0]
    for i in range(len(u)):
        linear, kc2, growth, decay, offset = (
            slow[i, 0],
            slow[i, 1],
            slow[i, 2],
            slow[i, 3],
            slow[i, 4],
        )
        for k in range(LANES):
            change = step * (growth[k] * now[i, k] - decay[k] * u[i, k] - offset[k])
            fast[i, 0, k] = linear[k] - kc2[k] * (u[i, k] + change / 2)
            u[i, k] += change
    current, lanes = np.empty(LANES, np.float32), u.shape[1]
    for stage in range(len(weights)):
        mu, nu, weight = weights[stage]
        after = stages[0 if stage == len(weights) - 1 else 1 + stage % 2]
        for i in range(len(u)):
            current[:] = 0
            for n in range(starts[i], starts[i + 1]):
                link, region, column = links[n], regions[n], columns[n]
                for k in range(lanes):
                    current[k] += link * sigma[region, k] * now[column, k]
            for k in range(lanes):
                x = now[i, k]
                rate = x * (fast[i, 0, k] + x * (fast[i, 1, k] + x * fast[i, 2, k]))
                rate += fast[i, 3, k] * current[k]
                after[i, k] = mu * x + nu * before[i, k] + weight * rate + _ABOVE_SUBNORMAL
        before, now = now, after
