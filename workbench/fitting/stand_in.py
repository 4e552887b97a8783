"""The search's stand-in for a full beat: the solver less its bath load, through lead fields."""

from dataclasses import dataclass

import numpy as np

from leadshift.acquisition.ecg import TWELVE_LEADS
from leadshift.common.arrays import Floats
from leadshift.common.errors import LeadshiftError
from leadshift.solvers.monodomain import Monodomain
from leadshift.solvers.problem import Stimulus
from leadshift.workbench.config.schema import SiteConfig
from leadshift.workbench.simulation.problem import plan_heartbeat

from .hearts import AXES, Heart, Unknown
from .lead_weights import LeadWeights, Weights
from .meshed import FROM_INDEPENDENT, MeshedBody
from .poses import SmoothFields
from .responses import Patterns, Responses
from .target import FRAME_MS, Stretch

_TOLERANCE_MV = 4.0  # twice a run's, since full beats correct the search
_RECOVERED_BY_MS = 100.0  # after the end of T
_UPSTROKE_MS = 20.0  # on either side of a node's activation
_DURATION_POWER = 0.9  # an action potential lasts as e to minus this power


@dataclass(frozen=True, eq=False)
class Trial:
    """A heart's beat over a stretch. `leads_mv` is as the stretch's `values_mv`.

    `unwell` is the share of the ventricles that did not fire once and recover.
    """

    heart: Heart
    stretch: Stretch
    leads_mv: Floats
    unwell: float
    vm: Floats
    activation_ms: Floats
    stimuli: dict[int, tuple[SiteConfig, Stimulus]]
    weights: Weights


class StandIn:
    """Serves the hearts that conduct as `heart` does: those with its block, or its pacing."""

    def __init__(self, on: MeshedBody, heart: Heart, torso: SmoothFields | None) -> None:
        self._on, self._coupling = on, heart.regional("regional_coupling")
        heartbeat = plan_heartbeat(heart.config(), on.mesh, on.layout)
        self._solver = solver = Monodomain(heartbeat.problem, _TOLERANCE_MV)
        self._responses = Responses(on, heartbeat, solver.local)
        terms = self._responses.terms
        self._weights = LeadWeights(on, heartbeat.problem, solver.intracellular, terms, torso)

    def trial(self, heart: Heart, stretch: Stretch) -> Trial | None:
        """None if the heart does not fit in the chest, or its values are impossible."""
        try:
            return self._trial(self._on_walls(heart), stretch)
        except LeadshiftError:
            return None

    def _trial(self, heart: Heart, stretch: Stretch) -> Trial | None:
        # The problem has the stimuli of the atria first, and none of a blocked ventricle.
        every, idle = list(enumerate(heart.sites)), ("atria", heart.start.beat.block)
        sites = {n: site for n, site in every if site.chamber == "atria" and stretch.is_p}
        sites |= {n: site for n, site in every if site.chamber not in idle}
        config = heart.config(
            {
                "beat.sites": [site.model_dump() for site in sites.values()],
                "beat.duration_ms": heart.start.beat.first_ms + 10,  # so that only one beat starts
                "tissue.ventricles.regional_coupling": self._coupling,  # the weights have the rest
            }
        )
        pose, poses = config.anatomy.heart, self._weights.poses
        if poses and not poses.is_possible(pose):
            return None
        problem = plan_heartbeat(config, self._on.mesh, self._on.layout).problem
        times, unwell = stretch.times_ms, 0.0
        if stretch.is_p:
            beat = self._solver.beat(problem, times)
        else:
            beat = self._solver.beat(problem, np.r_[times, stretch.end_ms + _RECOVERED_BY_MS])
            is_unwell = np.isnan(beat.recovery_ms) | (beat.upstrokes != 1)
            unwell = float(is_unwell[self._responses.ventricles].mean())
        vm = beat.vm[: len(times)]
        added_coupling = np.subtract(heart.regional("regional_coupling"), self._coupling)
        weights = self._weights.at(pose, added_coupling)
        stimuli = {
            number: (site, stimulus)
            for (number, site), stimulus in zip(sites.items(), problem.stimuli, strict=True)
            if (site.chamber == "atria") == stretch.is_p
        }
        leads = _leads(vm @ weights.on_vm, stretch)
        return Trial(heart, stretch, leads, unwell, vm, beat.activation_ms, stimuli, weights)

    def slopes(self, trial: Trial, with_pose: bool) -> dict[Unknown, Floats]:
        """The change in `trial.leads_mv` per unit of each unknown that acts on its stretch."""
        stretch, vm, on_vm, responses = (
            trial.stretch,
            trial.vm,
            trial.weights.on_vm,
            self._responses,
        )

        def through(change: Floats, weights: dict[Unknown, Floats]) -> dict[Unknown, Floats]:
            each = (change @ np.hstack(list(weights.values()))).reshape(len(vm), len(weights), -1)
            return dict(zip(weights, _leads(each, stretch).swapaxes(0, 1), strict=True))

        def weighted(patterns: Patterns) -> dict[Unknown, Floats]:
            return {name: x.astype(np.float32)[:, None] * on_vm for name, x in patterns.items()}

        rate = np.gradient(vm, FRAME_MS, axis=0)
        fired_ms = np.nan_to_num(trial.activation_ms)
        since_ms = np.subtract(stretch.times_ms[:, None], fired_ms, dtype=np.float32)
        stretched = since_ms * rate
        slopes = through(-rate, weighted(responses.delays(trial.activation_ms, trial.stimuli)))
        # Quicker muscle also has a steeper upstroke.
        steeper = _leads((stretched * (np.abs(since_ms) < _UPSTROKE_MS)) @ on_vm, stretch)
        plateau = _DURATION_POWER * stretched * (since_ms >= _UPSTROKE_MS)
        if stretch.is_p:
            slopes["atrial_speed"] += steeper
            slopes["atrial_recovery"] = _leads(plateau @ on_vm, stretch)
            return slopes | {"atrial_strength": trial.leads_mv}
        slopes["muscle_speed"] += steeper
        slopes["strength"] = trial.leads_mv
        slopes |= through(plateau, weighted(responses.stretches))
        own_weights = self._weights.slopes(trial.weights, with_pose)
        return slopes | through(vm, weighted(responses.rises) | own_weights)

    def _on_walls(self, heart: Heart) -> Heart:
        """With each site moved to the nearest point of its chamber's wall."""
        ventricles, changes = self._on.layout.ventricles, dict[Unknown, float]()
        for number, site in enumerate(heart.sites):
            wanted = ventricles.to_body(np.array(site.point_mm))
            point = ventricles.to_heart(self._on.linings[site.chamber].closest(wanted)[0][0])
            offsets = point - heart.start.beat.sites[number].point_mm
            changes |= {(axis, number): x for axis, x in zip(AXES, offsets.tolist(), strict=True)}
        return heart.at(changes)


def _leads(independent: Floats, stretch: Stretch) -> Floats:
    """From (times, ..., INDEPENDENT) to the stretch's leads and its zero."""
    rows = [TWELVE_LEADS.index(lead) for lead in stretch.leads]
    return stretch.levelled(independent @ FROM_INDEPENDENT[rows].T)
