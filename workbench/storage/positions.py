"""Opening where electrodes were measured, in the frame of the body that they are used on."""

from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np

from leadshift.acquisition.ecg import Ecg
from leadshift.common.errors import InputError
from leadshift.common.messages import say, warn
from leadshift.geometry.body import Body
from leadshift.geometry.choices import Limbs
from leadshift.geometry.electrodes import LIMBS, Electrodes
from leadshift.geometry.io.surfaces import read_surface
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.correspondence import anchored_torso, carry
from leadshift.geometry.torso.standard_sites import standard_sites

from .folders import is_assessment, is_run, read_summary
from .points import open_electrodes
from .recordings import signals_digest

NEXT_SITES = "next_sites.csv"
_SAME_SKIN_MM = 1.0  # the nodes of a meshed skin lie on the surface that it was made from
_OFF_FRAME_MM = 12.0


def open_positions(given: Electrodes | Path | str, body: Body, unit: str, axes: str) -> Electrodes:
    """Where electrodes were measured on this body. Those of another scan are carried over to it.

    Each scan has an origin of its own, so its coordinates mean nothing on another's torso.
    """
    skin = body.given_skin or body.skin
    if (
        isinstance(given, Path | str)
        and Path(given).name == NEXT_SITES
        and is_run(Path(given).parent)
    ):
        unit, axes = "mm", "LPS"  # as all that leadshift writes
    if isinstance(given, Electrodes) or not (scanned := _torso_beside(Path(given))):
        electrodes = open_electrodes(given, unit, axes)
        _require_own_frame(electrodes, body)
        return electrodes
    electrodes = open_electrodes(given, "mm", "LPS")
    if np.quantile(scanned.distance(skin.points), 0.75) < _SAME_SKIN_MM:
        return electrodes
    say(
        f"{given} is of another scan, so its electrodes are carried to the same places on this body"
    )
    torsos = (anchored_torso(one, standard_sites(one)) for one in (scanned, skin))
    return replace(electrodes, points=carry(electrodes.points, *torsos))


def _torso_beside(file: Path) -> Surface | None:
    """The torso of the scan that wrote this table."""
    torso = file.with_name("torso.ply")
    is_scans = file.name == "electrodes.csv" and file.with_name("scan.json").is_file()
    return read_surface(torso, "mm", "LPS") if is_scans and torso.is_file() else None


def _require_own_frame(electrodes: Electrodes, body: Body) -> None:
    """Limb rows that were not measured are the standard sites of the torso that they came from."""
    names = [name for name in LIMBS if name in electrodes.not_measured]
    if len(names) < 2:
        return
    homes = [standard_sites(body.given_skin or body.skin, kind) for kind in get_args(Limbs)]
    homes += [body.electrodes] * (set(names) <= set(body.electrodes.names))
    gap = min(np.linalg.norm(electrodes[name] - home[name]) for name in names for home in homes)
    if gap > _OFF_FRAME_MM:
        raise InputError(
            f"These positions are of another scan, unit or frame: their standard sites for "
            f"{', '.join(names)} lie {gap:.0f} mm or more from this body's. Give electrodes.csv "
            "in its scan's folder, from which it is carried over; or check --unit and --axes."
        )


def assessed_positions(body: object, ecg: Ecg) -> Electrodes | None:
    """Where the electrodes were, if the body is an assessment of this very ECG."""
    if not (isinstance(body, Path | str) and is_assessment(Path(body))):
        return None
    summary = read_summary(Path(body))
    if summary.get("ecg_digest") == signals_digest(ecg):
        worn = summary["recorded_at_mm"]
        return Electrodes(tuple(worn), np.array(list(worn.values())))
    if misplaced := summary.get("misplaced"):
        warn(
            f"That assessment found {', '.join(misplaced)} misplaced, but this ECG is taken to be "
            "from the right sites. If it is not, give the positions with --electrodes."
        )
    return None
