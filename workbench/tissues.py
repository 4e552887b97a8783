"""A config's tissues, in the solver's terms."""

from collections.abc import Sequence
from dataclasses import fields

from leadshift.geometry.regions import EXCITABLE, FIRST_FURTHER_TISSUE, Region
from leadshift.solvers.cells import Cell
from leadshift.solvers.tissue import Muscle, Tissues

from .schema import Config


def tissues_of(config: Config, further_tissues: Sequence[str] = ()) -> Tissues:
    """`further_tissues` are the mesh's."""
    tissue = config.tissue
    names = {int(region): region.label for region in Region if region not in EXCITABLE}
    names |= dict(enumerate(further_tissues, FIRST_FURTHER_TISSUE))
    muscle = {}
    for region in EXCITABLE:
        given = getattr(tissue, region.label)
        cell = Cell(**{field.name: getattr(given, field.name) for field in fields(Cell)})
        muscle[region] = Muscle(cell, given.sigma_i, given.sigma_e, given.capacitance)
    ventricles = tissue.ventricles
    return Tissues(
        {region: getattr(tissue, name).conductivity for region, name in names.items()},
        muscle,
        ventricles.transmural_gradient,
        ventricles.apical_gradient,
        ventricles.fibre_ratio_i,
        ventricles.fibre_ratio_e,
    )
