"""One person's body: what every analysis of a patient starts from."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from .choices import ZONE_UV, Breast, Limbs, Sex
from .electrodes import Electrodes
from .mesh import Mesh
from .surface import Surface
from .torso.bones import Bones
from .torso.frame import Landmarks

if TYPE_CHECKING:  # these load Gmsh
    from .images.patient import ImagedPatient
    from .organs.anatomy import Anatomy


@dataclass(frozen=True, eq=False)
class Body:
    """A skin with its electrodes, and what else is known of the person, in mm and LPS.

    `sex` is None if nobody stated it. `organs` are the surfaces or the labelled mesh inside the
    skin, and `image` has any further tissues. Where the skin was cut to a trunk or meshed,
    `given_skin` is the surface as it came, on which electrodes are judged. `notes` say what was
    assumed or mended on the way. `guessed_sites` names the electrodes that lie where the skin's
    shape suggests, and not where anyone measured them. `limbs` and `breast` say which standard
    sites are meant, and `zone_uv` at which RMSE the safe zones of its maps end.
    """

    skin: Surface
    electrodes: Electrodes = field(default_factory=lambda: Electrodes((), np.empty((0, 3))))
    landmarks: Landmarks = field(default_factory=Landmarks)
    sex: Sex | None = None
    dextrocardia: bool = False
    organs: "Anatomy | Mesh | None" = None
    image: "ImagedPatient | None" = None
    given_skin: Surface | None = None
    notes: tuple[str, ...] = ()
    guessed_sites: tuple[str, ...] = ()
    limbs: Limbs = "standard"
    breast: Breast = "on"
    zone_uv: float = ZONE_UV

    @property
    def bones(self) -> Bones | None:
        """The ribs as they were counted in the image."""
        return self.image.bones if self.image else None
