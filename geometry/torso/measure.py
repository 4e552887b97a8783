"""Measuring a body's surface: its frame, breadth and sections, and whether it is upright."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from leadshift.common.arrays import Floats
from leadshift.common.coordinates import MM_PER_UNIT
from leadshift.common.errors import InputError
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.rays import Target
from leadshift.geometry.surfaces.repair import tidy
from leadshift.geometry.surfaces.sections import CrossSection, flanks, section
from leadshift.geometry.surfaces.symmetry import mirror_plane
from leadshift.geometry.surfaces.voxels import coarsened

from .facing import BACKWARD_LOG_ODDS, log_odds_of_back, relief_of
from .frame import BodyFrame, Landmarks
from .outline import CELL_MM, Outline, outline_of
from .span import trunk_span

_EXTENTS_MM = (250, 2400)  # from a child's chest to a tall adult with raised arms
_FLARE = 0.35  # mm that a flank widens at most for each mm up, as a muscular one does


@dataclass(frozen=True, eq=False)
class MeasuredTorso:
    """A surface that has been measured. `skin` is a likeness of it in `frame`'s coordinates."""

    frame: BodyFrame
    skin: Target
    half_breadth: float
    halves: Floats  # (2, rows): z, and half the breadth there
    chest_y: float
    notes: tuple[str, ...]
    faces_backward: bool = False

    def require_forward(self, landmarks: Landmarks | None = None) -> None:
        """Refuse a body that faces backward by its shape, unless a sternal landmark is given."""
        if self.faces_backward and not (landmarks or Landmarks()).sternal():
            raise InputError(
                "The body seems to face backward: as read, its front has the shape of a back. Set "
                "`axes` (--axes) to where the file's +x, +y and +z point. If it was read as LPS, "
                "it is probably RAS. If it does face forward, give its sternal_notch with "
                "--landmarks, or in a config give electrodes.file."
            )

    @property
    def lowest(self) -> float:
        """z where the trunk or the legs end. Arms may hang below a trunk that is cut short."""
        x, _, z = self.skin.surface.points.T
        return float(z[np.abs(x) < 0.9 * self.half_breadth].min())

    def level(self, share: float) -> float:
        """z at this share of the height below the shoulders."""
        return (0.25 - share) * self.frame.height_mm

    def section(self, z: float, x: float = 0.0) -> CrossSection:
        """The trunk's section at this level, without the arms."""
        half = self.half_breadth
        if z < self.level(0.45):
            half = max(float(np.interp(z, *self.halves)), 0.8 * half)
        levels, reaches = self._flanks
        # An arm that joins the chest here is free further down, so the flank is carried up.
        rise = z - levels[:, None]
        carried = reaches + np.where(rise > 0, _FLARE, -10) * rise + 3
        return section(self.skin, np.array([x, self.chest_y, z]), half, carried.min(axis=0))

    @cached_property
    def _flanks(self) -> tuple[Floats, Floats]:
        """Levels (k,) from the waist to the armpits, and the reach (k, 2) right and left there."""
        levels = self.level(0.5) + self.frame.height_mm * np.linspace(0, 0.24, 17)
        reaches = np.array([flanks(self.skin, np.array([0, self.chest_y, z])) for z in levels])
        return levels, np.where(reaches > 0.8 * self.half_breadth, reaches, np.inf)


def measure_body(
    surface: Surface, landmarks: Landmarks | None = None, axes: Floats | None = None
) -> MeasuredTorso:
    """Find the frame of a torso or whole body, open or closed, that stands roughly in LPS.

    `axes`, if known, are taken as they are. Refuses what has no human size, or lies the wrong way.
    """
    skin = _likeness(surface)
    # A sternum in the image shows the front more surely than the skin's shape does.
    check_orientation = axes is None and not (
        landmarks and landmarks.spaces and landmarks.spaces.from_bones
    )
    axes, origin = _midplane(skin, axes)
    upright = Target(Surface((skin.points - origin) @ axes.T, skin.triangles))
    outline, front, back = _front_view(upright)
    notes = _check_orientation(outline, front, back) if check_orientation else []
    given = {
        name: float((point - origin) @ axes[2])
        for name, point in (landmarks or Landmarks()).given().items()
    }
    shoulders, height, inferred = trunk_span(outline, back - front, given)
    odds = [log_odds_of_back(relief_of(y, outline, shoulders, height)) for y in (front, -back)]
    backward = check_orientation and odds[0] - odds[1] > BACKWARD_LOG_ODDS / (2 if notes else 1)
    if backward and not notes:
        notes.append("The front has the shape of a back, so the body may be facing backward.")

    bottom = outline.ends(0, 0.06)[0] + 40
    chest_y = _middle(outline, front, back, outline.z[outline.row])
    middle_y = _middle(outline, front, back, max(shoulders - height / 2, bottom))
    reference = np.array([0, middle_y, shoulders - height / 4])
    frame = BodyFrame(origin + reference @ axes, axes, height, inferred)
    placed = Target(Surface(frame.to_body(skin.points), skin.triangles))
    halves = np.array([outline.z - reference[2], outline.halves])
    return MeasuredTorso(
        frame, placed, outline.half_breadth, halves, chest_y - middle_y, tuple(notes), backward
    )


def along_skin(body: MeasuredTorso, home: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Up and left, each (n,): round the chest at the level of `home`, then to the point.

    All are in the body's frame.
    """
    ring = body.section(home[2]).points
    spans = np.roll(ring, -1, axis=0) - ring
    lengths = np.linalg.norm(spans, axis=1)
    points = np.vstack([home, points])
    shares = np.clip((points @ spans.T - np.sum(ring * spans, axis=1)) / lengths**2, 0, 1)
    gaps = np.linalg.norm(ring + shares[..., None] * spans - points[:, None], axis=-1)
    rows, nearest = np.arange(len(points)), gaps.argmin(axis=1)
    arc = np.cumsum(lengths)[nearest] - (1 - shares[rows, nearest]) * lengths[nearest]
    girth = lengths.sum()
    around = (arc[1:] - arc[0] + girth / 2) % girth - girth / 2
    # The ring cuts corners, so a gap that is mostly horizontal is no way up.
    rise = points[1:, 2] - home[2]
    up = np.sign(rise) * np.minimum(gaps[rows, nearest][1:], 2 * np.abs(rise))
    across, backward, _ = spans[nearest[0]]
    return up, -around if across < -abs(backward) else around


def check_size(points: Floats) -> None:
    """Refuse (n, 3) points whose extent is no torso's or body's, naming the unit that would fit."""
    extent = float(np.ptp(points, axis=0).max())
    low, high = _EXTENTS_MM
    if low <= extent <= high:
        return
    fits = [unit for unit, mm in MM_PER_UNIT.items() if 350 <= extent * mm <= 2100]
    if extent > high:
        fix = 'If `unit` is "m" or "cm", the file is probably in a smaller unit, such as "mm".'
    else:
        fix = f"If it was read as mm, its unit is probably {' or '.join(map(repr, fits))}."
        fix = fix if fits else "Check that it is the torso's file."
    raise InputError(
        f"The body is {extent:.4g} mm long, but a human torso or body is {low} to {high} mm. "
        f"{fix} Set `unit` (--unit) to the file's."
    )


def _likeness(surface: Surface) -> Surface:
    bulk = np.percentile(surface.points, [1, 99], axis=0)
    check_size(bulk)  # first, because the wrong unit would make a wrong likeness
    near = (np.abs(surface.points - bulk.mean(axis=0)) < _EXTENTS_MM[1]).all(axis=1)
    surface = Surface(surface.points, surface.triangles[near[surface.triangles].all(axis=1)])
    return tidy(coarsened(surface), fragment_share=0.25)[0]


def _midplane(skin: Surface, axes: Floats | None) -> tuple[Floats, Floats]:
    """Axes (3, 3) of the body, and a point (3,) on its plane of symmetry."""
    areas = np.linalg.norm(skin.area_vectors, axis=1)
    random = np.random.default_rng(0)
    picked = random.choice(len(areas), 8000, p=areas / areas.sum())
    shares = random.dirichlet(np.ones(3), len(picked))
    points = np.einsum("ij,ijk->ik", shares, skin.points[skin.triangles[picked]])
    normals = skin.area_vectors[picked] / areas[picked, None]
    centre = points.mean(axis=0)
    if axes is not None:
        return axes, centre
    spread, directions = np.linalg.eigh(np.cov(points.T))
    thinnest = directions[:, 0] * np.sign(directions[1, 0] or 1)
    if thinnest[1] < np.cos(np.radians(45)):
        _refuse_slab(points, normals)
        along = "xyz"[np.abs(thinnest[[0, 2]]).argmax() * 2]
        guesses = {"x": ["ALS", "PRS"], "z": ["LSA", "LIP", "RSP", "RIA"]}[along]
        raise _wrong_axes(f"its front and back face along {along}, not y", guesses)
    guess = np.cross(thinnest, [0, 0, 1])
    left, offset, misfit = mirror_plane(points, normals, guess / np.linalg.norm(guess))
    if misfit > 3 and mirror_plane(points, normals, np.cross(left, thinnest))[2] < misfit / 2:
        raise _wrong_axes("its left and right lie along z, not x", ["SPR", "IPL", "SAL", "IAR"])
    # Posture alone tips the body's long axis by some degrees, so a small pitch is not undone.
    pitch = np.arcsin(thinnest[2]) if spread[1] > 1.3 * spread[0] else 0.0
    trust = np.clip(abs(np.degrees(pitch)) / 5 - 1, 0, 1) * (not _ends_level(points))
    up = np.array([0, 0, 1.0]) - trust * np.sin(pitch) * thinnest
    up -= (up @ left) * left
    up /= np.linalg.norm(up)
    return np.array([left, np.cross(up, left), up]), centre + (offset - centre @ left) * left


def _ends_level(points: Floats) -> bool:
    """Whether the lower end is level from front to back, as a scanner's cut or a floor leaves it.

    That tells the pitch better than the shape does, since a chest by itself is a wedge.
    """
    _, y, z = points.T
    low, high = np.percentile(y[z < np.percentile(z, 30)], [25, 75])
    front, back = (points[side][z[side].argmin()] for side in (y <= low, y >= high))
    return bool(abs(back[2] - front[2]) < 0.1 * (back[1] - front[1]))


def _refuse_slab(points: Floats, normals: Floats) -> None:
    """A band round the chest is thinnest along z too, but it ends in flat cuts, or is open."""
    (breadth, depth, height), upright = np.ptp(points, axis=0), np.abs(normals[:, 2])
    sloping = np.mean((upright > 0.7) & (upright < 0.995))
    if height < min(1.1 * depth, 280) and depth < breadth and sloping < 0.1:
        raise InputError(
            f"Too little of the chest is there: a slab {height:.0f} mm high. Give the skin from "
            "the shoulders to below the ribs, or the CT or label map itself, which the template "
            "can extend."
        )


def _wrong_axes(evidence: str, guesses: Sequence[str]) -> InputError:
    return InputError(
        f"The body's axes look wrong: as read, {evidence}. Set `axes` (--axes) to where the file's "
        f"+x, +y and +z point. If it was read as LPS, it is probably {' or '.join(guesses)}."
    )


def _front_view(body: Target) -> tuple[Outline, Floats, Floats]:
    """The outline, and y of the front and of the back (rows, columns), NaN off the body."""
    low, high = body.surface.points.min(axis=0), body.surface.points.max(axis=0)
    columns = int(min(max(-low[0], high[0]), 400) / CELL_MM) + 1
    x = CELL_MM * np.arange(-columns, columns + 1)
    z = np.arange(low[2] - CELL_MM / 2, high[2] + CELL_MM, CELL_MM)
    grid = np.stack(np.broadcast_arrays(x + 1e-3, 0.0, z[:, None]), axis=-1)
    backward = np.array([0, 1.0, 0])
    front = low[1] - 1 + body.reach(grid + (low[1] - 1) * backward, backward)
    back = high[1] + 1 - body.reach(grid + (high[1] + 1) * backward, -backward)
    thickness = np.nan_to_num(back - front)
    deep = np.percentile(thickness[thickness > 0], 85) if thickness.any() else 0
    core = ndimage.binary_fill_holes(_bridged(thickness > 0.5 * deep))
    body_cells = np.isfinite(front) | core
    # The genitals hang below the crotch, but only in front.
    hanging = (back < np.nanmedian(front + back) / 2 - 0.1 * deep) & (thickness > 0)
    body_cells &= ~(hanging & (np.abs(x) < 15) & ~core)
    outline = outline_of(x, z, body_cells, core)
    if outline is None or deep < 70 or not 70 < outline.half_breadth < 330:
        raise InputError(
            "The surface has no chest of a human shape and size. Check `unit` and `axes`; if it "
            "shows one side of the body only, complete it with `leadshift scan`."
        )
    return outline, front, back


def _bridged(cells: np.ndarray) -> np.ndarray:
    return cells | ndimage.binary_closing(cells, np.ones((5, 1)))


def _middle(outline: Outline, front: Floats, back: Floats, z: float) -> float:
    """y halfway between front and back, near this level."""
    whole = np.nan_to_num(back - front) > 40
    whole &= np.abs(outline.x) < outline.half_breadth / 2
    rows = np.flatnonzero(whole.any(axis=1))
    near = rows[np.argsort(np.abs(outline.z[rows] - z))[:8]]
    return float(np.median((front + back)[near][whole[near]]) / 2)


def _check_orientation(outline: Outline, front: Floats, back: Floats) -> list[str]:
    """Refuse a body that is upside down; warn of one that may face backward."""
    band = np.abs(np.abs(outline.x) / outline.half_breadth - 0.6) < 0.15

    def at(values: Floats, z: float) -> float:
        cells = values[np.abs(outline.z - z) < 12][:, band]
        return float(np.nanmedian(cells)) if np.isfinite(cells).any() else np.nan

    sides, middle = outline.ends(0.55, 0.8), outline.ends(0, 0.06)
    neck_below, neck_above = (middle - sides) * (-1, 1)
    lower, upper = at(back - front, sides[0] + 40), at(back - front, sides[1] - 40)
    open_below = neck_below > -20 and lower < 0.8 * upper
    widths = outline.body.sum(axis=1)
    widest_below = np.average(outline.z, weights=widths >= 0.97 * widths.max()) < sides.mean()
    if (neck_below > 25 and neck_above < -20) or (open_below and neck_above < 20 and widest_below):
        raise _wrong_axes("it is upside down", ["RPI", "LAI"])
    # The front of the chest slopes back toward the shoulders more than the back slopes forward.
    top, chest = (at(front + back, sides[1] - drop) / 2 for drop in (45, 190))
    if top - chest < -12:
        return [
            "The shoulders lie in front of the chest, so the body may be facing backward. Check "
            "`axes`: a file in RAS that is read as LPS looks like this."
        ]
    return []
