"""Finding the standard electrode sites on a torso."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from leadshift.common.errors import InputError
from leadshift.common.files import replacing
from leadshift.common.messages import warn
from leadshift.workbench import options
from leadshift.workbench.calls import Option, call
from leadshift.workbench.options import output_option
from leadshift.workbench.storage.outputs import guard_output

if TYPE_CHECKING:
    from leadshift.geometry.torso.standard_sites import PlacedElectrodes

_PICTURES = ".png", ".svg", ".pdf"


@call
def place(
    torso: options.Torso,
    *,
    output: Annotated[
        Path | str | None,
        output_option("A table of the sites, as name,x,y,z in mm and LPS.", "CSV"),
    ] = None,
    figure: Annotated[
        Path | str | None,
        Option("A picture of an image's ribs with the sites on them: .png, .svg or .pdf.", "FILE"),
    ] = None,
    limbs: options.LimbSites = None,
    breast: options.BreastSites = None,
    landmarks: options.LandmarkTable = None,
    sex: options.PersonsSex = None,
    unit: options.Unit = "mm",
    axes: options.Axes = "LPS",
) -> "PlacedElectrodes":
    """Find the standard electrode sites on a torso, each with its uncertainty.

    Returns
    -------
    Electrodes
        In mm and LPS. It also has `uncertainty_mm`, an RMS distance for each site, and `notes`.

    Examples
    --------
    >>> v2_mm = ls.place("out/skin.vtp")["V2"]
    """
    from leadshift.geometry.io.electrodes import write_electrodes
    from leadshift.geometry.torso.standard_sites import PlacedElectrodes, place_on_mended
    from leadshift.workbench.bodies import has_own_frame, open_skin

    guard_output(output, torso, landmarks)
    guard_output(figure, torso, landmarks)
    if figure and Path(figure).suffix.lower() not in _PICTURES:
        raise InputError(f"{figure} is no picture's name. End it in {', '.join(_PICTURES)}.")
    if (unit, axes) != ("mm", "LPS") and not landmarks and has_own_frame(torso):
        raise InputError("That body states its own unit and axes, so leave out --unit and --axes.")
    body = open_skin(torso, landmarks, unit, axes)
    placement = place_on_mended(
        body.skin, limbs or body.limbs, body.landmarks, breast or body.breast, sex or body.sex
    )
    placement = replace(placement, notes=(*body.notes, *placement.notes))
    standard = placement.electrodes
    sites = PlacedElectrodes(standard.names, standard.points, placement, body.bones)
    if figure:
        _draw(Path(figure), sites)
    if output:
        write_electrodes(Path(output), standard)
    warn(*placement.notes)
    return sites


def _draw(path: Path, sites: "PlacedElectrodes") -> None:
    from .figures import drawings  # Matplotlib is slow to import

    if not sites.bones:
        raise InputError(
            "--figure draws the ribs of a CT or a label map, and none were found here. A stored "
            "result keeps none. Give the image or its config, or leave --figure out."
        )
    with replacing(path) as scratch:
        drawings(sites)["bones"]().savefig(scratch, format=path.suffix[1:].lower())
