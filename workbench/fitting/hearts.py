"""A candidate heart: the unknowns of the fit, their prior, and the config that they give."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from leadshift.solvers.regional import TERMS
from leadshift.workbench.config.load import changed
from leadshift.workbench.config.schema import Config, MuscleConfig, SiteConfig

# A name; or a name and a number, as ("delay", 2) of the third site or ("regional_plateau", 0).
type Unknown = str | tuple[str, int]

AXES = "lateral", "inferior", "apical"  # of a site's point
MOST_SDS = 3.0

# Each unknown's prior SD. These are assumptions, but for the heart's place and axis, which are near
# the spreads of Hoekema et al. 1999.
POSE = {
    "left_mm": 12.0,
    "back_mm": 10.0,
    "up_mm": 18.0,
    "down_deg": 9.0,
    "forward_deg": 8.0,
    "roll_deg": 15.0,
}
GRADIENTS = {"transmural_gradient": 0.3, "activation_gradient": 0.6, "plateau_gradient": 0.1}
REGIONAL = {"regional_recovery": 0.2, "regional_plateau": 0.04, "regional_coupling": 0.25}
_LOGARITHMS = {
    "strength": 0.65,
    "muscle_speed": 0.25,
    "layer_speed": 0.4,
    "retrograde_speed": 0.5,
    "recovery": 0.25,
    "layer_recovery": 0.2,
    "atrial_strength": 0.6,
    "atrial_speed": 0.25,
    "atrial_recovery": 0.4,
}
_SITES = dict.fromkeys(AXES, 15.0) | {"delay": 12.0}  # in mm and ms
_PRIOR_SD = POSE | GRADIENTS | REGIONAL | _LOGARITHMS | _SITES
_SECOND_DEGREE = 0.6  # of the SD of a regional term of the first degree


def prior_sd(unknown: Unknown) -> float:
    if isinstance(unknown, str):
        return _PRIOR_SD[unknown]
    name, number = unknown
    return _PRIOR_SD[name] * (_SECOND_DEGREE if name in REGIONAL and number >= len(AXES) else 1)


@dataclass(frozen=True, eq=False)
class Heart:
    """A start, on which the prior is centred, and the `changes` that the search has made to it."""

    start: Config
    changes: Mapping[Unknown, float] = field(default_factory=dict)

    def __getitem__(self, unknown: Unknown) -> float:
        return self.changes.get(unknown, 0.0)

    def at(self, changes: Mapping[Unknown, float]) -> "Heart":
        return replace(self, changes={**self.changes, **changes})

    def with_sites(self, sites: list[SiteConfig]) -> "Heart":
        """With these added to the start's."""
        every = [site.model_dump() for site in (*self.start.beat.sites, *sites)]
        return replace(self, start=changed(self.start, {"beat.sites": every}))

    def with_atria_of(self, other: "Heart") -> "Heart":
        sites = [site for site in other.sites if site.chamber == "atria"]
        names = [name for name in _LOGARITHMS if name.startswith("atrial")]
        return self.with_sites(sites).at({name: other[name] for name in names})

    @property
    def has_atria(self) -> bool:
        """Whether they beat."""
        return any(site.chamber == "atria" for site in self.start.beat.sites)

    @property
    def implausibility(self) -> float:
        """The sum of the squared changes, each in units of its prior SD."""
        return sum((change / prior_sd(unknown)) ** 2 for unknown, change in self.changes.items())

    @property
    def sites(self) -> list[SiteConfig]:
        def moved(number: int, site: SiteConfig) -> SiteConfig:
            point = np.add(site.point_mm, [self[axis, number] for axis in AXES]).tolist()
            delay = site.delay_ms + self["delay", number]
            return site.model_copy(update={"point_mm": point, "delay_ms": delay})

        return [moved(*numbered) for numbered in enumerate(self.start.beat.sites)]

    def regional(self, key: str) -> list[float]:
        given = getattr(self.start.tissue.ventricles, key)
        return [sum(given[term : term + 1]) + self[key, term] for term in range(len(TERMS))]

    def config(self, settings: Mapping[str, Any] | None = None) -> Config:
        """With these further `settings`. Raises InputError if a value has left its key's range."""
        beat, tissue = self.start.beat, self.start.tissue
        factor = {name: float(np.exp(self[name])) for name in _LOGARITHMS}
        # A block that is added later must find its usual speed, however slow the fitted layer is.
        retrograde = beat.retrograde_share * factor["retrograde_speed"] / factor["layer_speed"]
        own = {
            "beat.sites": [site.model_dump() for site in self.sites],
            "beat.source_strength": beat.source_strength * factor["strength"],
            "beat.retrograde_share": min(retrograde, 1),
        }
        recovery = factor["recovery"]
        layer_recovery = recovery * factor["layer_recovery"]
        own |= _quickened("ventricles", tissue.ventricles, factor["muscle_speed"], recovery)
        own |= _quickened("purkinje", tissue.purkinje, factor["layer_speed"], layer_recovery)
        if self.has_atria:
            own |= _quickened(
                "atria", tissue.atria, factor["atrial_speed"], factor["atrial_recovery"]
            )
            # P is fitted by itself, so the whole heart's strength must leave it alone.
            own["tissue.atria.A"] = tissue.atria.A * factor["atrial_strength"] / factor["strength"]
        for key in GRADIENTS:
            own[f"tissue.ventricles.{key}"] = getattr(tissue.ventricles, key) + self[key]
        for key in REGIONAL:
            own[f"tissue.ventricles.{key}"] = self.regional(key)
        for key in POSE:
            own[f"anatomy.heart.{key}"] = getattr(self.start.anatomy.heart, key) + self[key]
        return changed(self.start, _rounded(own | dict(settings or {})))


def _quickened(name: str, muscle: MuscleConfig, speed: float, recovery: float) -> dict[str, Any]:
    """More k and less C quicken a front at the same length, so that the mesh stays as it is."""
    return {
        f"tissue.{name}.k": muscle.k * speed,
        f"tissue.{name}.capacitance": muscle.capacitance / speed,
        f"tissue.{name}.e": muscle.e * recovery / speed,
    }


def _rounded(value: Any) -> Any:
    """To five digits, so that people can read the config."""
    if isinstance(value, dict):
        return {key: _rounded(part) for key, part in value.items()}
    if isinstance(value, list):
        return list(map(_rounded, value))
    return float(f"{value:.5g}") if isinstance(value, float) else value
