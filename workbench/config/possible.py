"""Values that a stored config may hold, but that no body has."""

from leadshift.common.errors import InputError

from .load import dotted
from .schema import IMAGED_TISSUES, Config, TissueConfig

_CONDUCTIVITIES = "conductivity", "sigma_i", "sigma_e"
_MOST_CONDUCTIVITY = 1.8  # S/m, that of saline at the body's temperature


def require_possible_tissues(config: Config) -> None:
    for key, value in dotted(config.tissue.model_dump()).items():
        tissue, name = key.split(".", 1)
        # A tissue of the user's own may be a metal implant.
        is_known = tissue in TissueConfig.model_fields or tissue in IMAGED_TISSUES
        if is_known and name in _CONDUCTIVITIES and value > _MOST_CONDUCTIVITY:
            raise InputError(
                f"tissue.{key} is {value:g} S/m, and no tissue conducts better than saline, at "
                f"{_MOST_CONDUCTIVITY:g}. If these are mS/cm, divide them by 10."
            )
