"""The standard sites on the bones of an image."""

from functools import partial

from leadshift.geometry.torso.standard_sites import PlacedElectrodes
from leadshift.workbench.pages.figures.bones import bones_figure
from leadshift.workbench.pages.figures.style import Drawings


def drawings(sites: PlacedElectrodes) -> Drawings:
    return {"bones": partial(bones_figure, sites.bones, sites.placement)} if sites.bones else {}
