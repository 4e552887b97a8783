"""One map's infarct by both methods, and the truth to score them against."""

from dataclasses import dataclass

from leadshift.acquisition.body_map import BodyMap

from .locator import Located, shipped_locator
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

    @property
    def found(self) -> dict[str, Infarct]:
        return {"rules": self.rules.infarct, "locator": self.locator.finding.infarct}

    @property
    def notes(self) -> list[str]:
        notes = [
            "For research, not diagnosis. The locator was trained on the template heart alone, and "
            "can be sure of a scar in a healthy heart of another shape."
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
) -> InfarctStudy:
    """Apply the published rules and the locator, and find the margins of ST elevation."""
    lines = torso_lines(body_map.potentials.surface, body_map.electrodes)
    located = shipped_locator().locate(line_beat(body_map, lines))
    curves = line_curves(body_map, lines)
    st = st_limits(body_map, v2_v3_limit_mv)
    return InfarctStudy(body_map, curves, apply_rules(curves, alpha), located, st, truth)
