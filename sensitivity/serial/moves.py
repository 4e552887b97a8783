"""Where the chest electrodes went between two ECGs, by the first one's personal map.

    second - first = map(sites + moves) - map(sites) + Σ θₖ changeₖ + the map's error + daily noise

The changes are the normal variations of a heart between visits. The moves and θ have Gaussian
priors. Each source of variance also has an unknown scale factor, so that a pair with little noise
gives precise moves, and one electrode may move far more than the others. The map is not linear in
the moves, so it is linearised over their posterior, iteratively.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag
from scipy.special import softmax

from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import CHEST
from leadshift.sensitivity.personal.prior import STANDARD_LEADS

from .first_map import HEART_MOTIONS, WAVEFORMS, FirstMap
from .linearisation import linearised
from .model import DailyVariation

MOVES = 2 * len(CHEST)  # the first unknowns: V1 up, V1 left, V2 up, and so on

# The moves' prior is assumed, since real pairs hardly tell moves from other variation. Neighbours
# share most of a move, whose SDs up and left are those of the row; each has a part of its own.
_ROW_SDS_MM, _ROW_REACH, _OWN_SD_MM = (12.0, 8.0), 4.0, 6.0
# The SD of the logarithm of each factor on a variance.
_LOG_SDS = {
    "row": 1.5,
    "own": 2.5,
    "motion": 1.5,
    "waves": 0.5,
    "qrs": 1.5,
    "st_t": 1.5,
    "map": 0.3,
}
_MAP_SHARE = 0.7  # of the prior's own error; it and the factors were chosen on simulated bodies
_START_HEIGHTS_MM = 0.0, 45.0, -45.0
_ROUNDS, _STEP = 12, 0.7

type MeasuredMoves = Mapping[str, tuple[Floats, float]]  # up and left in mm, and their SD


@dataclass(frozen=True, eq=False)
class MoveFit:
    """The posterior of the unknowns: MOVES moves in mm, and then the amounts θ of the changes.

    `factors` are those on each source of variance. `surprise` is twice the gradient of the
    log-likelihood by the covariance of the waveforms' amounts, from which a model is learnt.
    `ambiguity` adds to the covariance, where other moves explain the change about as well.
    """

    mean: Floats
    covariance: Floats
    factors: dict[str, float]
    surprise: Floats
    log_evidence: float
    ambiguity: Floats | float = 0.0

    @property
    def moves_mm(self) -> Floats:
        """(6, 2): up and left."""
        return self.mean[:MOVES].reshape(-1, 2)


def fit_moves(
    own: FirstMap, change: Floats, usual: DailyVariation, measured: MeasuredMoves
) -> MoveFit:
    """Explain a (times, leads) change of the first beat. `measured` moves need little fitting.

    A row that is higher can look like one that is further round, so the search has several starts.
    The likeliest end is taken, and its `ambiguity` reaches towards the others.
    """
    heights = _START_HEIGHTS_MM if len(measured) < len(CHEST) / 2 else _START_HEIGHTS_MM[:1]
    fits = [fit_from(height, own, change, usual, measured) for height in heights]
    evidence = np.array([fit.log_evidence for fit in fits])
    best = fits[evidence.argmax()]
    apart = np.array([fit.mean - best.mean for fit in fits])
    return replace(best, ambiguity=apart.T * softmax(evidence / 2) @ apart)


def fit_from(
    height_mm: float, own: FirstMap, change: Floats, usual: DailyVariation, measured: MeasuredMoves
) -> MoveFit:
    """The nearest explanation to a row that went up by so much."""
    basis, leads = own.waveforms.basis, len(own.pair.leads)
    observed = (basis @ change).ravel()
    of_changes = (basis @ own.changes).reshape(len(own.changes), -1).T
    start, fixed, priors = _priors(usual, measured)
    of_unknowns, of_days = np.array([*priors.values()]), _days(own, usual)
    of_map = np.diag(_MAP_SHARE * own.waveforms.of_map)
    names = [*priors, "qrs", "st_t", "map"]
    log_sds = np.array([_LOG_SDS["own" if name in CHEST else name] for name in names])

    logs: Floats = np.zeros(len(names))
    mean, covariance = start, fixed + of_unknowns.sum(axis=0)
    if height_mm:
        mean, logs[0] = start.copy(), 2 * np.log(abs(height_mm) / _ROW_SDS_MM[0])
        mean[:MOVES:2] += [height_mm * (name not in measured) for name in CHEST]
    for _ in range(_ROUNDS):
        line = linearised(own, mean[:MOVES], covariance[:MOVES, :MOVES])
        jacobian = np.hstack([line.slopes, of_changes])
        residual = observed - line.level + line.slopes @ (mean - start)[:MOVES]
        parts = [*jacobian @ of_unknowns @ jacobian.T, *of_days, np.kron(of_map, line.map_error)]
        rest = line.bends + jacobian @ fixed @ jacobian.T
        logs, inverse = _likelier_factors(logs, log_sds, np.array(parts), rest, residual)

        prior = fixed + np.tensordot(np.exp(logs[: len(priors)]), of_unknowns, 1)
        gain = prior @ jacobian.T @ inverse
        posterior = prior - gain @ jacobian @ prior
        # The map errs more the further an electrode goes, so a poor fit speaks for a long move.
        surprise = np.outer(inverse @ residual, inverse @ residual) - inverse
        by_leads = np.einsum("wv,wlvk->lk", of_map, surprise.reshape(-1, leads, len(basis), leads))
        pull = np.exp(logs[-1]) / 2 * np.tensordot(line.map_error_slopes, by_leads)
        mean = mean + _STEP * (start + gain @ residual + posterior[:, :MOVES] @ pull - mean)
        covariance = covariance + _STEP * (posterior - covariance)
    misfit = residual @ inverse @ residual + np.sum((logs / log_sds) ** 2)
    factors = dict(zip(names, np.exp(logs).tolist(), strict=True))
    return MoveFit(
        mean, covariance, factors, surprise, (np.linalg.slogdet(inverse)[1] - misfit) / 2
    )


def _priors(
    usual: DailyVariation, measured: MeasuredMoves
) -> tuple[Floats, Floats, dict[str, Floats]]:
    """The unknowns' mean; their covariance from measurements; and its parts that have a factor."""
    no_moves, no_changes = np.zeros((MOVES, MOVES)), np.zeros((len(usual.changes),) * 2)
    is_free = np.array([name not in measured for name in CHEST])
    apart = np.abs(np.subtract.outer(*[np.arange(len(CHEST))] * 2))
    shared = np.outer(is_free, is_free) * np.exp(-apart / _ROW_REACH)
    of_moves = {"row": np.kron(shared, np.diag(_ROW_SDS_MM) ** 2)}
    for name, own in zip(CHEST, np.diag(is_free), strict=True):
        of_moves[name] = _OWN_SD_MM**2 * np.diag(own.repeat(2))
    parts = {name: block_diag(part, no_changes) for name, part in of_moves.items()}
    is_motion = np.arange(len(usual.changes)) < HEART_MOTIONS
    for name, chosen in ("motion", is_motion), ("waves", ~is_motion):
        parts[name] = block_diag(no_moves, np.diag(chosen * usual.changes**2))
    means, sds = zip(*(measured.get(name, (np.zeros(2), 0.0)) for name in CHEST), strict=True)
    fixed = block_diag(np.diag(np.repeat(sds, 2) ** 2), no_changes)
    return np.r_[np.ravel(means), np.zeros(len(usual.changes))], fixed, parts


def _days(own: FirstMap, usual: DailyVariation) -> list[Floats]:
    """The covariances of the day's variation in the QRS and in the ST-T."""
    leads = np.ix_(*[[STANDARD_LEADS.index(lead) for lead in own.pair.leads]] * 2)
    waves = np.eye(2).repeat(WAVEFORMS, axis=1)
    return [
        np.kron(np.diag(wave * own.waveforms.of_day), covariance[leads])
        for wave, covariance in zip(waves, (usual.qrs, usual.st_t), strict=True)
    ]


def _likelier_factors(
    logs: Floats, log_sds: Floats, parts: Floats, rest: Floats, residual: Floats
) -> tuple[Floats, Floats]:
    """MacKay's update of the parts' factors, under log-normal priors; and the sum's inverse."""
    inverse = np.linalg.inv(rest + np.tensordot(np.exp(logs), parts, 1))
    for _ in range(2):
        pull, step = inverse @ residual, np.zeros(len(logs))
        seen, expected = np.exp(logs) * [parts @ pull @ pull, np.tensordot(parts, inverse)]
        for _ in range(4):  # Newton's method
            left, stiffness = seen * np.exp(-step), 2 / log_sds**2
            step += ((left - expected - stiffness * (logs + step)) / (left + stiffness)).clip(-1, 1)
        logs = logs + step
        inverse = np.linalg.inv(rest + np.tensordot(np.exp(logs), parts, 1))
    return logs, inverse
