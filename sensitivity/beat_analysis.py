"""The analysis of one beat that a map's output folder and its report share."""

from dataclasses import dataclass
from functools import cached_property

from leadshift.acquisition.body_map import BodyMap

from .displacement import DisplacementTable, displacement_table
from .maps import SensitivityMaps, sensitivity_maps
from .zones import SafeZones, safe_zones


@dataclass(frozen=True, eq=False)
class BeatAnalysis:
    """A beat with its maps, its table of moves and its safe zones, each computed on first use."""

    body_map: BodyMap

    @cached_property
    def maps(self) -> SensitivityMaps:
        return sensitivity_maps(self.body_map)

    @cached_property
    def table(self) -> DisplacementTable:
        return displacement_table(self.body_map)

    @cached_property
    def zones(self) -> SafeZones:
        return safe_zones(self.body_map)
