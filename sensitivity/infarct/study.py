"""One map's infarct by both methods, and the truth to score them against."""

from dataclasses import dataclass
from typing import Literal

from leadshift.acquisition.body_map import BodyMap

from .false_alarms import MAP_KINDS, FalseAlarms, MapKind, false_alarms
from .locator import Kind, Located, shipped_locator
from .rules import ALPHA, Ruling, apply_rules
from .scores import Infarct
from .st_limits import V2_V3_LIMIT_MV, StLimits, st_limits
from .torso_lines import Curves, line_beat, line_curves, torso_lines

_WIDE_QRS_MS = 120


@dataclass(frozen=True, eq=False)
class InfarctStudy:
    body_map: BodyMap
    curves: Curves
    rules: Ruling
    locator: Located
    st: StLimits
    truth: Infarct | None
    map_kind: MapKind

    @property
    def verdict(self) -> Kind | Literal["undecided"]:
        """The locator's answer where its false alarms were measured to be few."""
        return "undecided" if self.doubt else self.locator.finding.kind

    @property
    def doubt(self) -> str | None:
        """Why there is no verdict."""
        alarms, maps = self.false_alarms["locator"], MAP_KINDS[self.map_kind]
        if not alarms.healthy:
            return f"The locator's false alarms have not been measured on {maps}."
        if not alarms.are_few:
            return f"On {maps}, the locator found a lesion in {alarms} healthy hearts."
        return None

    @property
    def false_alarms(self) -> dict[str, FalseAlarms]:
        """Of each method, on this kind of map."""
        return {method: false_alarms(self.map_kind, method) for method in self.found}

    @property
    def found(self) -> dict[str, Infarct]:
        return {"rules": self.rules.infarct, "locator": self.locator.finding.infarct}

    @property
    def notes(self) -> list[str]:
        notes = [
            "For research, not diagnosis. The locator was trained on the template heart alone, and "
            "finds scars in healthy hearts of other shapes."
        ]
        if (qrs := self.body_map.waves.j - self.body_map.waves.qrs_onset) >= _WIDE_QRS_MS:
            notes.append(
                f"The QRS lasts {qrs:.0f} ms. Under a bundle branch block or pacing, neither the "
                "methods nor the ST criterion hold."
            )
        return notes


def study_infarct(
    body_map: BodyMap,
    truth: Infarct | None = None,
    alpha: float = ALPHA,
    v2_v3_limit_mv: float = V2_V3_LIMIT_MV,
    map_kind: MapKind = "unknown",
) -> InfarctStudy:
    """Apply the published rules and the locator, and find the margins of ST elevation."""
    lines = torso_lines(body_map.potentials.surface, body_map.electrodes)
    located = shipped_locator().locate(line_beat(body_map, lines))
    curves = line_curves(body_map, lines)
    st = st_limits(body_map, v2_v3_limit_mv)
    return InfarctStudy(body_map, curves, apply_rules(curves, alpha), located, st, truth, map_kind)
