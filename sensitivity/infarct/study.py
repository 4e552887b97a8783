"""Apply each infarct method to one map, give a verdict, and keep the ground truth for scoring."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from leadshift.acquisition.beats.readings import V2_V3_ST_LIMITS_MV, WHOSE
from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.cables.check import check_cables
from leadshift.acquisition.quality.standard_leads import as_recording
from leadshift.common.errors import InputError
from leadshift.geometry.choices import Sex

from .false_alarms import MAP_KINDS, FalseAlarms, MapKind, false_alarms
from .locator import Kind, Located, shipped_locator
from .rules import ALPHA, Ruling, apply_rules
from .scores import Infarct
from .screen import WIDE_QRS_MS, Screened, shipped_screen
from .st_limits import StLimits, st_limits
from .torso_lines import Curves, line_beat, line_curves, torso_lines


@dataclass(frozen=True, eq=False)
class InfarctStudy:
    """`locator` is None on a measured or a personal map; only a personal one has a `screen`.

    `st_by_sex` has the margins by the person's sex, or by each if it is unknown, unless a limit was
    given. Of two, `st` is women's: their limit is the lower, so it is met if either is.
    """

    body_map: BodyMap
    curves: Curves
    rules: Ruling
    locator: Located | None
    st: StLimits
    truth: Infarct | None
    map_kind: MapKind
    screen: Screened | None = None
    st_by_sex: dict[Sex, StLimits] = field(default_factory=dict)

    @property
    def verdict(self) -> Kind | Literal["undecided"]:
        """The answer of the deciding method, where its false alarms were measured to be few."""
        if self.doubt:
            return "undecided"
        if self.locator:
            return self.locator.finding.kind
        return self.screen.answer if self.screen else "undecided"

    @property
    def decided_by(self) -> str | None:
        return "screen" if self.screen else "locator" if self.locator else None

    @property
    def doubt(self) -> str | None:
        """Why there is no verdict."""
        method, maps = self.decided_by, MAP_KINDS[self.map_kind]
        if method is None:
            return f"No method has been shown to tell a lesion from a healthy heart on {maps}."
        if not (alarms := self.false_alarms[method]).healthy:
            return f"The {method}'s false alarms have not been measured on {maps}."
        if not alarms.are_few:
            return f"On {maps}, the {method} found a lesion in {alarms} healthy hearts."
        return self.screen.doubt if self.screen else None

    @property
    def false_alarms(self) -> dict[str, FalseAlarms]:
        """Of each method, on this kind of map."""
        alarms = {method: false_alarms(self.map_kind, method) for method in self.found}
        return alarms | ({"screen": shipped_screen().false_alarms} if self.screen else {})

    @property
    def found(self) -> dict[str, Infarct]:
        located = {"locator": self.locator.finding.infarct} if self.locator else {}
        return {"rules": self.rules.infarct} | located

    @property
    def notes(self) -> list[str]:
        notes = ["For research, not diagnosis."]
        if self.locator:
            notes[0] += (
                " The locator was trained on the template heart alone, and finds scars in healthy "
                "hearts of other shapes."
            )
        if (qrs := self.body_map.waves.j - self.body_map.waves.qrs_onset) >= WIDE_QRS_MS:
            notes.append(
                f"The QRS lasts {qrs:.0f} ms. Under a bundle branch block or pacing, neither the "
                "methods nor the ST criterion hold."
            )
        return notes


def study_infarct(
    body_map: BodyMap,
    truth: Infarct | None = None,
    alpha: float = ALPHA,
    v2_v3_limit_mv: float | None = None,
    map_kind: MapKind = "unknown",
    estimated: Sequence[str] = (),
) -> InfarctStudy:
    """Apply the published rules, and find the margins of ST elevation.

    The locator reads a simulated map, and the screen a personal one.
    `estimated` names the leads that a personal map's ECG lacked.
    """
    lines = torso_lines(body_map.potentials.surface, body_map.electrodes)
    is_simulated = map_kind not in ("measured", "personal")
    located = shipped_locator().locate(line_beat(body_map, lines)) if is_simulated else None
    curves = line_curves(body_map, lines)
    if v2_v3_limit_mv is None:
        sexes = [body_map.sex] if body_map.sex else list(WHOSE)
        by_sex = {sex: st_limits(body_map, V2_V3_ST_LIMITS_MV[sex]) for sex in sexes}
        st = by_sex[body_map.sex or "female"]
    else:
        by_sex, st = {}, st_limits(body_map, v2_v3_limit_mv)
    screen = _screened(body_map, st, estimated) if map_kind == "personal" else None
    ruling = apply_rules(curves, alpha)
    return InfarctStudy(body_map, curves, ruling, located, st, truth, map_kind, screen, by_sex)


def _screened(body_map: BodyMap, st: StLimits, estimated: Sequence[str]) -> Screened:
    """The screen's answer, unless the ECG is unlike those on which that was counted."""
    screened = shipped_screen().read(body_map.ecg, body_map.waves)
    if screened.doubt:
        return screened
    if estimated:
        reason = f"The screen needs every lead, and the ECG lacked {', '.join(estimated)}."
    elif swap := _likely_swap(body_map):
        reason = f"The cables may be swapped ({swap}), which can mimic or hide an infarct."
    elif screened.answer == "healthy" and st.elevated:
        reason = "The screen finds no infarct, but ST elevation meets the criterion."
    else:
        return screened
    return Screened("undecided", doubt=reason)


def _likely_swap(body_map: BodyMap) -> str | None:
    try:
        return check_cables(as_recording(Path("The map"), body_map.ecg)).swap
    except InputError:
        return "they cannot be checked"
