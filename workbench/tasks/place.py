"""Finding the standard electrode sites on a torso."""

from dataclasses import dataclass, replace
from pathlib import Path

from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.io.electrodes import write_electrodes
from leadshift.geometry.torso.standard_sites import Breast, Limbs, Placement, place_on_mended
from leadshift.workbench.messages import warn
from leadshift.workbench.storage.outputs import guard_output
from leadshift.workbench.storage.points import open_landmarks
from leadshift.workbench.storage.torsos import open_torso


@dataclass(frozen=True, eq=False)
class PlacedElectrodes(Electrodes):
    """Standard sites, with how they were found."""

    placement: Placement

    @property
    def uncertainty_mm(self) -> Floats:
        return self.placement.uncertainty_mm

    @property
    def notes(self) -> tuple[str, ...]:
        return self.placement.notes


def place(
    torso: Path | str,
    *,
    limbs: Limbs = "standard",
    breast: Breast = "on",
    landmarks: Electrodes | Path | str | None = None,
    unit: str = "mm",
    axes: str = "LPS",
    output: Path | str | None = None,
) -> PlacedElectrodes:
    """Find the standard electrode sites on a torso, each with its uncertainty.

    Parameters
    ----------
    torso : path
        The surface of a torso or a whole body; or a CT, a label map or a folder of masks, in which
        labelled ribs or a sternum give the intercostal spaces.
    limbs : "standard" or "mason-likar"
        Where the limb electrodes belong.
    breast : "on" or "under"
        Whether V3-V6 belong on the breast, at their usual level, or in the fold under it.
    landmarks : Electrodes or path, optional
        Any of sternal_notch, xiphoid, shoulders and crotch. They narrow the level of the ribs.
    unit : str
        The unit of length of the input files: mm, cm, m or in.
    axes : str
        Where the input files' +x, +y and +z point, as LPS or RAS.
    output : path, optional
        A CSV file for the sites, as name,x,y,z.

    Returns
    -------
    Electrodes
        In mm and LPS. It also has `uncertainty_mm`, an RMS distance for each site, and `notes`.

    Examples
    --------
    >>> v2_mm = ls.place("out/skin.vtp")["V2"]
    """
    guard_output(output, torso, landmarks)
    given = open_torso(torso, unit, axes, open_landmarks(landmarks, unit, axes))
    placement = place_on_mended(given.skin, limbs, given.landmarks, breast)
    placement = replace(placement, notes=(*given.notes, *placement.notes))
    sites = placement.electrodes
    if output:
        write_electrodes(Path(output), sites)
    warn(*placement.notes)
    return PlacedElectrodes(sites.names, sites.points, placement)
