"""A patient's torso and electrodes from a depth-camera scan, after van Dam et al. (2013)."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from leadshift.common.arrays import Bools, Floats
from leadshift.common.coordinates import axes_matrix
from leadshift.common.errors import InputError
from leadshift.geometry.choices import Limbs, Sex
from leadshift.geometry.clouds.cloud import Cloud, moved, pose_of
from leadshift.geometry.clouds.electrode_detection import Mark, find_marks
from leadshift.geometry.clouds.front_or_back import Facing
from leadshift.geometry.clouds.orientation import Orientation
from leadshift.geometry.clouds.torso_fit import TorsoFit, fit_torso
from leadshift.geometry.electrodes import CHEST, LIMBS, Electrodes
from leadshift.geometry.io.electrodes import require_on_skin
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.sections import section
from leadshift.geometry.torso.frame import Landmarks
from leadshift.geometry.torso.measure import measure_body
from leadshift.geometry.torso.standard_sites import Placement, Proportions, place

from .capture import Capture, Report, Source, read_capture
from .identification import identify
from .lie import facing_notes, find_lie
from .picks import read_picks

_SNAP_DEG = 6.0  # a body this close to the input's axes is taken to lie along them
# How far a tape may differ from a scan's own girth. Behind a like front, bodies differ a good deal,
# and where the scale is a camera's or is stated, only what no body explains is refused.
_SLACK_ALL_ROUND, _SLACK_OF_A_FRONT, _SLACK_OF_A_TRUE_FRONT = 0.06, 0.15, 0.25


@dataclass(frozen=True, eq=False)
class Scan:
    """A closed torso with its electrodes, in mm and LPS.

    `to_lps` (3, 3) turned the input's points, which were not shifted. `cloud` holds them.
    `scale` enlarged them, if a girth asked for that.
    `sources` tells how each electrode was got: "colour", "relief", "picked" or "standard".
    `hidden` names those whose standard site was out of view. `seen` (n,) marks the torso's nodes
    that were in view, and `residuals_mm` are the distances of the trunk's points from it. `back`
    came from what was "seen", the "girth", the "couch" or the "prior". `landmark_sources` tells
    of each landmark whether it was "picked", or found by its sticker's "colour".
    """

    torso: Surface
    electrodes: Electrodes
    sources: tuple[str, ...]
    hidden: tuple[str, ...]
    standard: Placement
    seen: Bools
    residuals_mm: Floats
    back: str
    inferred: tuple[str, ...]
    cloud: Cloud
    to_lps: Floats
    scale: float
    frames: int
    notes: tuple[str, ...]
    landmarks: Landmarks
    landmark_sources: dict[str, str]

    @property
    def chest_circumference_mm(self) -> float:
        """The length of a taut tape around the chest, at V2's usual level."""
        return self.standard.chest.girth_mm

    @property
    def residual_mm(self) -> float:
        return float(np.sqrt(np.mean(self.residuals_mm**2)))

    def seen_shares(self) -> dict[str, float]:
        """The share of the skin that was in view: of the whole, and of each side of the chest."""
        frame = self.standard.frame
        x, y, z = frame.to_body(self.torso.points).T
        chest = np.abs(z + 0.08 * frame.height_mm) < 0.15 * frame.height_mm
        parts = {
            "torso": np.isfinite(x),
            "chest_front": chest & (-y > 0.5 * np.abs(x)),
            "chest_left": chest & (x > 2 * np.abs(y)),
            "chest_right": chest & (-x > 2 * np.abs(y)),
            "chest_back": chest & (y > 0.5 * np.abs(x)),
        }
        areas = self.torso.node_areas
        return {name: float(areas[p] @ self.seen[p] / areas[p].sum()) for name, p in parts.items()}


def scan(
    source: Source,
    *,
    axes: str | None = None,
    girth_mm: float | None = None,
    electrodes: Path | None = None,
    landmarks: Path | None = None,
    limbs: Limbs = "standard",
    sex: Sex | None = None,
    report: Report = lambda _: None,
) -> Scan:
    """Fit a torso to a scan, and find its electrodes and any sticker on the sternal notch.

    `axes` says roughly where the input's point; without it they are found. `girth_mm` is a tape's,
    at the level of V2. `electrodes` and `landmarks` are tables of picked points or pixels.
    `sex` tells how far below the notch the standard sites lie.
    """
    if girth_mm is not None and not 450 <= girth_mm <= 1800:
        raise InputError(f"A girth of {girth_mm:g} mm is impossible. Give 450 to 1800, in mm.")
    stated = None if axes is None else axes_matrix(axes).T
    capture = read_capture(source, report)

    def fitted(capture: Capture) -> tuple[Landmarks, Orientation, Facing, TorsoFit]:
        marks = Landmarks.named(read_picks(landmarks, capture)) if landmarks else Landmarks()
        orientation, facing = find_lie(capture, stated, marks)
        fit = fit_torso(orientation.trunk(capture.patches), orientation, girth_mm)
        return marks, orientation, facing, fit

    marks, orientation, facing, fit = fitted(capture)
    is_true_to_scale = bool(capture.views or source.unit)  # photogrammetry knows no scale
    if girth_mm and not _agrees(fit, girth_mm, is_true_to_scale):
        if is_true_to_scale or fit.back != "seen":
            raise _disagreement(fit, girth_mm, capture, is_true_to_scale)
        capture = capture.scaled(girth_mm / fit.untaped_mm)
        marks, orientation, facing, fit = fitted(capture)
    picks = electrodes and read_picks(electrodes, capture)
    to_lps = _to_lps(orientation.pose[:3, :3], stated)
    outward = pose_of(to_lps) @ np.linalg.inv(orientation.pose)
    picked = Landmarks(**{name: to_lps @ at for name, at in marks.given().items()}, spaces=None)
    torso = Surface(moved(fit.torso.points, outward), fit.torso.triangles)
    body = measure_body(torso, picked, axes=outward[:3, :3].T)
    upright = capture.cloud.moved(orientation.pose)
    dense = upright.where(orientation.near_trunk(upright.points)).at_most(200_000).moved(outward)
    chosen = _on_torso(picks, torso, to_lps, capture.scale) if picks else {}
    identified = identify(find_marks(dense, torso), chosen, picked, torso, body, fit.seen, sex)
    found, marks = identified.electrodes, identified.landmarks
    standard = place(torso, limbs, marks, sex=sex, body=body)
    # The fit has left the arms out, so the tape goes round all of it. It stays at the level where
    # the fit met it, wherever a landmark puts V2.
    taped = np.array([0, body.chest_y, body.level(Proportions().fourth_space)])
    standard = replace(standard, chest=section(body.skin, taped))

    notes = [*capture.notes, *fit.notes, *_fit_notes(orientation, fit, standard, girth_mm)]
    if capture.scale != 1:
        notes.append(f"The cloud is scaled by {capture.scale:.3f}, to the girth that was given.")
    notes += identified.notes
    # Electrodes by the sternum, or its landmarks, show which side is the front. A lone sticker
    # settles an ambiguous case, but does not outweigh the shape of a back.
    if not ({"V1", "V2"} & set(found) or (picked if facing.is_backward else marks).sternal()):
        notes += facing_notes(facing, axes_given=stated is not None)

    sites = standard.electrodes
    names = list(dict.fromkeys([*CHEST, *LIMBS, "RL", *found]))
    points = np.array([found[name].point if name in found else sites[name] for name in names])
    report(1.0)
    return Scan(
        torso,
        Electrodes(tuple(names), points, not_measured=tuple(n for n in names if n not in found)),
        tuple(found[name].source if name in found else "standard" for name in names),
        tuple(
            name for name in names if name not in found and not _in_view(sites[name], torso, fit)
        ),
        standard,
        fit.seen,
        fit.torso.distance(orientation.trunk(capture.patches).at_most(5000).points),
        fit.back,
        orientation.span.inferred,
        capture.cloud.moved(pose_of(to_lps)),
        to_lps,
        capture.scale,
        len(capture.views),
        tuple(notes),
        marks,
        {name: "picked" if name in picked.given() else "colour" for name in marks.given()},
    )


def _agrees(fit: TorsoFit, girth_mm: float, is_true_to_scale: bool) -> bool:
    of_a_front = _SLACK_OF_A_TRUE_FRONT if is_true_to_scale else _SLACK_OF_A_FRONT
    slack = _SLACK_ALL_ROUND if fit.back == "seen" else of_a_front
    return abs(girth_mm / fit.untaped_mm - 1) < slack


def _disagreement(
    fit: TorsoFit, girth_mm: float, capture: Capture, is_true_to_scale: bool
) -> InputError:
    if capture.views:
        advice = "Check the intrinsics and --depth-scale."
    elif is_true_to_scale:
        advice = "Check --unit. Without it, the girth scales a cloud that goes all round."
    else:
        advice = (
            "A girth can scale only a cloud that goes all round, so scale this one to a known "
            "length. If its scale is true, say so with --unit."
        )
    return InputError(
        f"The scan's scale and --girth disagree: its chest would be about {fit.untaped_mm:.0f} mm "
        f"round at V2's level, not {girth_mm:g}. {advice}"
    )


def _in_view(site: Floats, torso: Surface, fit: TorsoFit) -> bool:
    """An electrode shows only against the skin around it."""
    distances = np.linalg.norm(torso.points - site, axis=1)
    return bool(fit.seen[distances < distances.min() + 22].mean() > 0.85)


def _to_lps(body_axes: Floats, stated: Floats | None) -> Floats:
    """A plain exchange of axes where one will do, so that coordinates stay recognisable."""
    if stated is not None:
        return stated
    plain = np.rint(body_axes) + 0.0
    cosine = (np.sum(body_axes * plain) - 1) / 2
    exchange = np.array_equal(plain @ plain.T, np.eye(3))
    return plain if exchange and cosine > np.cos(np.radians(_SNAP_DEG)) else body_axes


def _on_torso(picks: Electrodes, torso: Surface, to_lps: Floats, scale: float) -> dict[str, Mark]:
    """Points may be picked in the input, or on the torso that an earlier scan of it wrote."""
    turned, as_written = picks.points @ to_lps.T, picks.points / scale
    misses = [float(np.median(torso.distance(points))) for points in (turned, as_written)]
    points = as_written if misses[0] > 15 > misses[1] else turned
    # Limb electrodes may be on the limbs, which the torso has only stubs of.
    on_chest = [name for name in picks.names if name not in (*LIMBS, "RL")]
    if on_chest:
        require_on_skin(Electrodes(picks.names, points).select(on_chest), torso)
    points = torso.closest(points)[0]
    return {n: Mark(p, "picked", False) for n, p in zip(picks.names, points, strict=True)}


def _fit_notes(
    orientation: Orientation, fit: TorsoFit, sites: Placement, girth: float | None
) -> list[str]:
    notes = [
        f"The level of the {name} is inferred, not seen. --landmarks can give it."
        for name in orientation.span.inferred
    ]
    if not 720 < sites.chest.girth_mm < 1400:
        notes.append("Few adults have a chest of this size. Check the intrinsics and the unit.")
    if orientation.is_ambiguous:
        notes.append(
            "It is not certain which way the body lies. Check the picture, or give --axes."
        )
    if fit.back in ("prior", "couch"):
        basis = "the couch or wall behind it and " if fit.back == "couch" else ""
        notes.append(
            f"The back was not seen: it follows {basis}usual proportions. --girth refines it."
        )
    if girth and abs(sites.chest.girth_mm - girth) > 15:
        notes.append(
            f"The scan does not allow a girth of {girth:g} mm; the nearest is "
            f"{sites.chest.girth_mm:.0f} mm. Check the tape and the intrinsics."
        )
    return notes
