"""From a labelled mesh and a table of tissues to the arrays of a bidomain problem."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.organs.myocardium import split_myocardium
from leadshift.geometry.organs.ventricles import Ventricles
from leadshift.geometry.regions import VENTRICULAR, Region

from .cells.fitzhugh_nagumo import (
    Cell,
    altered,
    fastest_rate,
    levels_of,
    muscle_rates,
    node_parameters,
    resting_state,
)
from .conduction import Conduction
from .problem import Bidomain

# The AV node brings the His bundle to its threshold slowly, so a small error in Vm there shifts the
# whole QRS. Without this weight, rounding alone could move it by a quarter of a millisecond.
_JUNCTION_ERROR_WEIGHT = 4.0


@dataclass(frozen=True)
class Muscle:
    """An excitable tissue. Conductivities are in S/m, across the fibres; capacitance in F/m³."""

    cell: Cell
    sigma_i: float
    sigma_e: float
    capacitance: float

    @property
    def diffusivity(self) -> float:
        """D = σi·σe/((σi + σe)·C), in mm²/ms."""
        return 1000 * self.sigma_i * self.sigma_e / (self.sigma_i + self.sigma_e) / self.capacitance

    @property
    def front_length(self) -> float:
        return self.cell.front_length(self.diffusivity)


@dataclass(frozen=True)
class Tissues:
    """`passive` is S/m by region.

    The fibre ratios are the ventricles' conductivity along the fibres over that across them.
    """

    passive: Mapping[int, float]
    muscle: Mapping[Region, Muscle]
    fibre_ratio_i: float = 1.0
    fibre_ratio_e: float = 1.0


def working_share(body: Mesh, most_working_ml: float) -> float:
    """The share of given ventricles that is taken to be working muscle.

    A segmented wall also holds fat, vessels, the blood between trabeculae and sometimes atria. The
    template heart, which has bundles, is all muscle at any size.
    """
    if body.has(Region.BRANCHES):
        return 1.0
    return min(1.0, 1000 * most_working_ml / float(body.volumes[body.cells_in(VENTRICULAR)].sum()))


def diluted(tissues: Tissues, share: float) -> Tissues:
    """With this share of the cells in each ml of the ventricles: σi and C both go with it."""
    thinner = {
        region: replace(one, sigma_i=share * one.sigma_i, capacitance=share * one.capacitance)
        for region, one in tissues.muscle.items()
        if region in VENTRICULAR
    }
    return replace(tissues, muscle={**tissues.muscle, **thinner})


def resting_problem(
    body: Mesh, ventricles: Ventricles, tissues: Tissues, conduction: Conduction
) -> Bidomain:
    """The heart at rest.

    A cell's pace scales its k and σi/C. It raises C, and leaves σi, so that slow muscle keeps its
    voltage. Its coupling scales σi, and C as far as keeps the diffusivity.
    """
    myocardium = split_myocardium(body, body.cells_in(tissues.muscle) & (conduction.pace > 0))
    heart, cells = myocardium.mesh, myocardium.body_cells
    pace, coupling = conduction.pace[cells], conduction.coupling[cells]
    sigma_e, sigma_i = conductivities(body, ventricles, tissues)
    capacitance, inside, outside = _by_region(
        heart, {r: (m.capacitance, m.sigma_i, m.sigma_e) for r, m in tissues.muscle.items()}
    ).T
    capacitance = capacitance / pace * coupling * (inside + outside) / (coupling * inside + outside)

    # The sinoatrial node's own nodes are clamped, so there the atria's values only fill in.
    rates = {region: muscle.cell.rates for region, muscle in tissues.muscle.items()}
    if Region.SAN in rates:
        rates[Region.SAN] = rates[Region.ATRIA]
    usual, contrast = tissues.muscle[Region.VENTRICLES].cell, conduction.contrast[cells]
    parameters = node_parameters(
        heart, _by_region(heart, rates), capacitance, pace, contrast, usual
    )
    weights = np.where(heart.nodes_in([Region.AVN, Region.HIS]), _JUNCTION_ERROR_WEIGHT, 1.0)
    return Bidomain(
        body,
        myocardium,
        sigma_e,
        np.einsum("c,c...->c...", coupling, sigma_i[cells]),
        capacitance,
        muscle_rates,
        parameters,
        fastest_rate(parameters),
        resting_state(parameters),
        error_weights=weights,
    )


def conductivities(body: Mesh, ventricles: Ventricles, tissues: Tissues) -> tuple[Floats, Floats]:
    """σe and σi of each cell of the body: scalars, or tensors if the fibres matter."""
    muscle = tissues.muscle.items()
    sigma_e = _by_region(body, {**tissues.passive, **{r: m.sigma_e for r, m in muscle}})
    sigma_i = _by_region(body, {r: m.sigma_i for r, m in muscle})
    if tissues.fibre_ratio_i == tissues.fibre_ratio_e == 1:
        return sigma_e, sigma_i
    along = _along_fibres(body, ventricles)
    return (
        sigma_e[:, None, None] * (np.eye(3) + (tissues.fibre_ratio_e - 1) * along),
        sigma_i[:, None, None] * (np.eye(3) + (tissues.fibre_ratio_i - 1) * along),
    )


@lru_cache(maxsize=1)  # a fit plans hundreds of beats on one mesh
def _along_fibres(body: Mesh, ventricles: Ventricles) -> Floats:
    """(cells, 3, 3): the projection on each cell's fibre, or 0 outside the ventricles' muscle."""
    wall = body.regions == Region.VENTRICLES
    fibres = np.zeros((len(wall), 3))
    fibres[wall] = (
        ventricles.fibres(body.centres[wall]) if body.fibres is None else body.fibres[wall]
    )
    return fibres[:, :, None] * fibres[:, None, :]


def with_source_strength(problem: Bidomain, strength: float, rest_mv: float) -> Bidomain:
    """Stretch every Vm about `rest_mv`. The beat runs as before, and Ve is `strength` times it."""
    if strength == 1:
        return problem
    above = levels_of(problem.cell_parameters).rest_mv - rest_mv
    parameters = altered(
        problem.cell_parameters, amplitude=strength, rest_rise_mv=(strength - 1) * above
    )
    clamp, weights = problem.clamp, problem.error_weights
    return replace(
        problem,
        cell_parameters=parameters,
        initial_state=resting_state(parameters),
        stimuli=tuple(replace(one, rise_mv=strength * one.rise_mv) for one in problem.stimuli),
        clamp=clamp and replace(clamp, potential=_Stretched(clamp.potential, strength, rest_mv)),
        error_weights=None if weights is None else weights / strength,
    )


@dataclass(frozen=True)
class _Stretched:
    """A class, since a clamp's potential is sent to the other ranks."""

    potential: Callable[[float], float]
    strength: float
    rest_mv: float

    def __call__(self, time_ms: float) -> float:
        return self.rest_mv + self.strength * (self.potential(time_ms) - self.rest_mv)


def _by_region[R: int](mesh: Mesh, values: Mapping[R, float | tuple[float, ...]]) -> Floats:
    """Each cell's value; zero where its region has none."""
    rows = np.array(list(values.values()), dtype=float)
    table = np.zeros((np.r_[mesh.regions.max(), list(values)].max() + 1, *rows.shape[1:]))
    table[list(values)] = rows
    return table[mesh.regions]
