"""One map's infarct by both methods, and the truth to score them against."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from leadshift.acquisition.body_map import BodyMap
from leadshift.common.errors import InputError
from leadshift.geometry.io.meshes import read_mesh
from leadshift.sensitivity.bulls_eye import Infarct
from leadshift.sensitivity.infarct_locator import Located, shipped_locator
from leadshift.sensitivity.infarct_rules import ALPHA, Ruling, apply_rules
from leadshift.sensitivity.st_limits import V2_V3_LIMIT_MV, StLimits, st_limits
from leadshift.sensitivity.torso_lines import Curves, line_beat, line_curves, torso_lines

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


def simulated_truth(run: Path) -> Infarct | None:
    """The scar and the ischaemic zone in a run's mesh, as one. None if the map is not a run's."""
    if not all((run / name).is_file() for name in ("summary.json", "mesh.vtu")):
        return None
    mesh, arrays = read_mesh(run / "mesh.vtu")
    if not {"segment", "lesion"} <= arrays.keys():
        return None
    segments, lesion = arrays["segment"].astype(int), arrays["lesion"].astype(bool)
    extent = 100 * np.average(lesion, weights=mesh.volumes * (segments > 0))
    return Infarct.of(np.unique(segments[lesion]).tolist(), float(extent))


def given_truth(segments: str | None, centroid: str | None, extent: float | None) -> Infarct | None:
    """From the command line's texts, such as "1,2,8" or "none"."""
    if segments is None:
        if centroid is not None or extent is not None:
            raise InputError("A true centroid or extent needs --true-segments too.")
        return None
    truth = Infarct.of(_numbers(segments), extent)
    if centroid is None:
        return truth
    return Infarct(truth.segments, _numbers(centroid), truth.extent_percent)


def _numbers(text: str) -> tuple[int, ...]:
    if text.strip().lower() == "none":
        return ()
    words = re.findall(r"[^\s,;]+", text)
    if not words or not all(re.fullmatch("[0-9]{1,4}", word) for word in words):
        raise InputError(f"Cannot read the segments {text!r}. Write them like 1,2,8, or none.")
    return tuple(map(int, words))
