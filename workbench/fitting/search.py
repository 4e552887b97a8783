"""Levenberg-Marquardt's method on the stand-in, from one start."""

from collections.abc import Iterable

import numpy as np
from scipy.optimize import lsq_linear

from leadshift.common.arrays import Floats
from leadshift.common.errors import ComputationError

from .hearts import MOST_SDS, POSE, Heart, Unknown, prior_sd
from .stand_in import StandIn, Trial
from .target import Stretch

_PRIOR_RD = 0.015  # a change of one SD costs as much as a misfit of this rd
_FIRST_DAMPING = 0.1
_SETTLED = 0.94  # of the cost
_POSE_REACH = 1.0, 0.4, 0.15, 1e-9  # in SD: a step that brings the heart too near the skin shrinks
_EARLIEST_MS = 3.0  # before its wave's onset, a stimulus would spoil the leads' zero


class Search:
    """Minimises rd² of the stretch, plus the prior's term, plus the share of unwell muscle.

    `trial` is the best beat so far.
    """

    def __init__(
        self, stand_in: StandIn, heart: Heart, stretch: Stretch, with_pose: bool = True
    ) -> None:
        self.stand_in, self._stretch, self._with_pose = stand_in, stretch, with_pose
        if (trial := stand_in.trial(heart, stretch)) is None:
            raise ComputationError("The search cannot start from this heart.")
        self.trial = trial
        self._correction: Floats | float = 0.0
        self._slopes: dict[Unknown, Floats] | None = None
        self._damping = _FIRST_DAMPING

    @property
    def heart(self) -> Heart:
        return self.trial.heart

    @property
    def rd(self) -> float:
        return self._stretch.rd(self.trial.leads_mv + self._correction)

    @property
    def cost(self) -> float:
        return self._cost(self.trial, 0)

    def correct(self, full_mv: Floats) -> None:
        """From now on, add what a full beat of the present heart has and the stand-in lacks."""
        self._correction = full_mv - self.trial.leads_mv

    def descend(self, blurs_ms: Iterable[float]) -> None:
        """Take a step for each blur. Blurred waves overlap, and so pull from farther away."""
        for blur_ms in blurs_ms:
            self._step(blur_ms)

    def settle(self, most_steps: int) -> None:
        """Take unblurred steps, until three in a row have gained little."""
        costs = [self.cost]
        while len(costs) <= most_steps and (len(costs) <= 3 or costs[-1] < _SETTLED * costs[-4]):
            self._step(0)
            costs.append(self.cost)

    def _residual(self, trial: Trial, blur_ms: float) -> Floats:
        misfit = trial.leads_mv + self._correction - self._stretch.values_mv
        return self._stretch.blurred(misfit, blur_ms).ravel()

    def _cost(self, trial: Trial, blur_ms: float) -> float:
        residual = self._residual(trial, blur_ms)
        prior = _PRIOR_RD**2 * trial.heart.implausibility
        return float(residual @ residual) + prior + trial.unwell

    def _step(self, blur_ms: float) -> None:
        """x is the unknowns in units of their SD; g and H are half the gradient and Hessian."""
        slopes = self._slopes = self._slopes or self.stand_in.slopes(self.trial, self._with_pose)
        names, sds = list(slopes), np.array([prior_sd(name) for name in slopes])
        J = self._stretch.blurred(np.stack(list(slopes.values()), -1), blur_ms)
        J, x = J.reshape(-1, len(sds)) * sds, [self.heart[name] for name in names] / sds
        g = J.T @ self._residual(self.trial, blur_ms) + _PRIOR_RD**2 * x
        H = J.T @ J + _PRIOR_RD**2 * np.eye(len(x))
        root = np.linalg.cholesky(H + self._damping**2 * np.eye(len(x)))
        # A start that lies beyond a bound may stay there.
        down, up = np.minimum([*map(self._lowest, names)] - x, 0), np.maximum(MOST_SDS - x, 1e-9)
        for pose_reach in _POSE_REACH:
            reach = np.array([pose_reach if name in POSE else 1 for name in names])
            bounds = np.maximum(down, -reach), np.minimum(up, reach)
            step = lsq_linear(root.T, -np.linalg.solve(root, g), bounds, "bvls").x
            heart = self.heart.at(dict(zip(names, ((x + step) * sds).tolist(), strict=True)))
            if trial := self.stand_in.trial(heart, self._stretch):
                break
        gain = self._cost(self.trial, blur_ms) - self._cost(trial, blur_ms) if trial else 0
        if trial and gain > 0:
            self.trial, self._slopes = trial, None
        share = gain / max(
            -(2 * g + H @ step) @ step, 1e-12
        )  # of the gain that the slopes promised
        self._damping *= 0.6 if share > 0.5 else 1 if share > 0.2 else 1.5 if share > 0 else 2.5

    def _lowest(self, unknown: Unknown) -> float:
        """In units of its SD."""
        match unknown:
            case "delay", int(number):
                beat = self.heart.start.beat
                fired_ms = beat.first_ms + beat.sites[number].delay_ms
                sooner_ms = self._stretch.onset_ms - _EARLIEST_MS - fired_ms
                return max(sooner_ms / prior_sd(unknown), -MOST_SDS)
        return -MOST_SDS
