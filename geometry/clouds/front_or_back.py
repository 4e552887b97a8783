"""Whether the side of a scanned body that was taken for its front is its back."""

from dataclasses import dataclass

import numpy as np

from leadshift.geometry.torso.facing import BACKWARD_LOG_ODDS, log_odds_of_back, relief_of
from leadshift.geometry.torso.span import ramp

from .cloud import Patches
from .front_view import FrontView, Span, front_view
from .orientation import Orientation

HALF_TURN = np.diag([-1.0, -1, 1])  # about the body's long axis
_ARMS_LOG_ODDS = 6.0
_COUCH_MM = 400.0  # behind the chest; a plane further off bears no arms


@dataclass(frozen=True)
class Facing:
    """`log_odds` is the natural logarithm of the odds that the body faces backward."""

    log_odds: float
    both_sides_seen: bool

    @property
    def is_backward(self) -> bool:
        """One side alone needs more, since a smooth or clothed front can look much like a back."""
        return self.log_odds > (BACKWARD_LOG_ODDS if self.both_sides_seen else 5.5)

    @property
    def is_ambiguous(self) -> bool:
        return self.log_odds > -1


def facing_of(orientation: Orientation, patches: Patches) -> Facing:
    """From the relief and the arms on the supposed front, less those on the back if it was seen."""
    view, span, couch = orientation.view, orientation.span, orientation.support
    points = patches.moved(orientation.pose).points
    trunk = points[orientation.on_trunk(points)]
    arms_hang = couch is None or float(np.median(couch.height(trunk))) > _COUCH_MM
    odds = _log_odds(view, span, arms_hang)
    behind = trunk[:, 1] > orientation.template().points[:, 1].mean() + 20
    if np.mean(behind[np.abs(trunk[:, 0]) < 0.5 * view.outline.half_breadth]) > 0.3 and (
        other := front_view(points @ HALF_TURN, patches.spacing_mm)
    ):
        return Facing(odds - _log_odds(other, span, arms_hang), True)
    return Facing(odds, False)


def _log_odds(view: FrontView, span: Span, arms_hang: bool) -> float:
    odds = log_odds_of_back(relief_of(view.depth, view.outline, span.shoulders, span.height_mm))
    # Hanging arms swing forward far more readily than back, so from behind they slope away.
    return odds + arms_hang * _ARMS_LOG_ODDS * ramp(_arms_slope(view, span), 0.18, 0.3)


def _arms_slope(view: FrontView, span: Span) -> float:
    """The mm that both upper arms recede for each mm down, from the viewer and the trunk."""
    x, z = view.outline.x, view.outline.z
    upper_arm = (z < span.level(0.25)) & (z > span.level(0.55))
    slopes = []
    for sign, side in zip((-1, 1), view.sides, strict=True):
        beside = (sign * x > side[:, None] + 15) & (sign * x < 1.7 * view.outline.half_breadth)
        crest = np.fmin.reduce(np.where(beside, view.depth, np.nan), axis=1)
        for lag in (crest, crest - view.depth_in(0, 0.3)):
            rows = upper_arm & np.isfinite(lag)
            slopes.append(-np.polyfit(z[rows], lag[rows], 1)[0] if rows.sum() > 20 else 0.0)
    return float(min(slopes))
