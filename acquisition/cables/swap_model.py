"""How much a beat looks like one recorded with every cable in its place.

Each swap is undone in turn, and the restored beat is scored. Per wave, the score has three parts:
likelihoods of the leads' second moments, which know that neighbouring leads resemble each other;
how well each lead follows from the others; and linear terms in the frontal loop, which know which
way waves point. A conditional logit weighs them, so that score differences are log odds.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from leadshift.acquisition.ecg import CHEST_LEADS
from leadshift.common.arrays import Floats, Ints

from .features import BeatShape, rms, unit_waves
from .mixtures import Mixture, fit_mixture, moments
from .swaps import SINGLE_SWAPS, visible

# A wave's columns are the frontal vector and V1-V6. V5 and V6 look along I, so vouch for the limbs.
_LATERAL = np.array([0, 1, 6, 7])
_RIDGES = (1.0, 10.0, 5.0)  # on the score's three parts


@dataclass(frozen=True, eq=False)
class WaveModel:
    """A mixture for each of a wave's `_views`, and the weights of its features."""

    mixtures: Sequence[Mixture]
    weights: Floats


type SwapModel = Sequence[WaveModel]  # for P, QRS and T


def swap_scores(model: SwapModel, shape: BeatShape, matrices: Floats) -> Floats:
    """(swaps, waves): the log likelihood, but for a constant, of each of the swaps' matrices."""
    restored = shape.slices @ matrices
    waves, present = unit_waves(restored, shape.own_gains), _present(shape)
    return np.column_stack(
        [
            np.concatenate(_features(wave, own.mixtures, present), axis=-1) @ own.weights
            for own, wave in zip(model, waves, strict=True)
        ]
    )


def fit_swap_model(shapes: Sequence[BeatShape]) -> SwapModel:
    """Fit to beats whose cables were in place: all with every chest lead, or all with none."""
    slices, present = np.array([shape.slices for shape in shapes]), _present(shapes[0])
    matrices = np.array([swap.matrix for swap in visible(SINGLE_SWAPS, shapes[0].chest)])
    # (beats, swaps, ...): the first swap is none, and is the right answer for every beat.
    waves = unit_waves(slices[:, None] @ matrices, shapes[0].own_gains)
    mixtures = [
        [fit_mixture(view) for view, _ in _views(wave[wave[:, 0].any(axis=(1, 2)), 0], present)]
        for wave in waves
    ]
    features = [_features(w, m, present) for w, m in zip(waves, mixtures, strict=True)]
    sizes = np.array([[part.shape[-1] for part in parts] for parts in features])
    weights = _fit_logit(
        np.concatenate([part for parts in features for part in parts], axis=-1),
        np.repeat(_RIDGES * len(waves), sizes.ravel()),
    )
    by_wave = np.split(weights, sizes.sum(axis=1).cumsum()[:-1])
    return [WaveModel(*pair) for pair in zip(mixtures, by_wave, strict=True)]


def _present(shape: BeatShape) -> Ints:
    return np.array([0, 1, *(2 + CHEST_LEADS.index(lead) for lead in shape.chest)])


def _views(wave: Floats, present: Ints) -> list[tuple[Floats, Ints]]:
    """The moments of the wave, its slope and its lateral leads; and which columns each has."""
    lateral = np.flatnonzero(np.isin(_LATERAL, present))
    return [
        (moments(wave[..., present]), present),
        (moments(np.diff(wave[..., present], axis=-2)), present),
        (moments(wave[..., _LATERAL[lateral]]), lateral),
    ]


def _features(wave: Floats, mixtures: Sequence[Mixture], present: Ints) -> list[Floats]:
    """The score's three parts, each (..., features). Absent leads are marginalised out."""
    batch, views = wave.shape[:-2], _views(wave, present)
    own, usual = views[0][0], mixtures[0].marginal(present).covariance
    likelihoods = [
        mixture.marginal(columns).log_density(view)
        for mixture, (view, columns) in zip(mixtures, views, strict=True)
    ]
    # A matrix Student's likelihood, which forgives a wave that is strong in one odd direction.
    likelihoods.append(-np.linalg.slogdet(usual + own)[1])

    precision = np.linalg.inv(usual)
    surprise = np.zeros((*batch, 8))
    surprise[..., present] = np.log(
        np.sum(precision @ own * precision, axis=-1) / np.diag(precision) + 0.02
    )

    loop = wave[..., :2] / rms(wave[..., :2], (-2, -1))
    left, down = loop[..., 0], loop[..., 1]
    turning = np.mean(left[..., :-1] * down[..., 1:] - down[..., :-1] * left[..., 1:], axis=-1)
    course = loop.reshape(*batch, -1, 2, 2).mean(axis=-2)
    with_frontal = np.zeros((*batch, 2, 8))
    with_frontal[..., present] = own[..., :2, :]
    linear = [term.reshape(*batch, -1) for term in (turning, course, with_frontal)]
    return [np.stack(likelihoods, axis=-1), surprise, np.concatenate(linear, axis=-1)]


def _fit_logit(features: Floats, ridges: Floats) -> Floats:
    """Weights under which the first of each beat's (swaps, features) rows is the likeliest."""
    spread = features.std(axis=(0, 1)) + 1e-9
    against_first = (features - features[:, :1]) / spread

    def loss(weights: Floats) -> tuple[float, Floats]:
        chances = softmax(against_first @ weights, axis=1)
        misfit = -np.log(chances[:, 0] + 1e-300).sum() + ridges @ weights**2 / 2
        return misfit, np.tensordot(chances, against_first, 2) + ridges * weights

    return minimize(loss, np.zeros(len(spread)), jac=True, method="L-BFGS-B").x / spread
