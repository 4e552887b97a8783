"""The tissue values that `fit_ventricles` searches, as a point whose unit is the prior's SD.

Each capacitance follows from its region's front length, which is fixed. So one mesh serves all.
"""

import functools
from typing import NamedTuple

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.workbench.config.load import load_config
from leadshift.workbench.config.schema import Config


class Unknown(NamedTuple):
    """With `in_log`, `sd` is that of the logarithm."""

    prior: float
    sd: float
    low: float
    high: float
    in_log: bool = False


# `ke` is k·e in 1/s, which sets the action potential's duration whatever k is.
UNKNOWNS = {
    "tissue.ventricles.sigma_i": Unknown(0.028, 0.3, 0.015, 0.08, True),
    "tissue.ventricles.k": Unknown(190, 0.3, 80, 400, True),
    "tissue.ventricles.ke": Unknown(4.3, 0.3, 1, 12, True),
    "tissue.ventricles.d": Unknown(1, 0.2, 0.1, 1.5),
    "tissue.ventricles.a": Unknown(0.15, 0.05, 0.08, 0.3),
    "tissue.ventricles.transmural_gradient": Unknown(0, 0.4, -2, 2),
    "tissue.ventricles.apical_gradient": Unknown(0.3, 0.4, -2, 2),
    "tissue.ventricles.wall_gradient": Unknown(0.3, 0.4, -2, 2),
    "tissue.ventricles.lateral_gradient": Unknown(0, 0.4, -2, 2),
    "tissue.ventricles.inferior_gradient": Unknown(0, 0.4, -2, 2),
    "tissue.ventricles.activation_gradient": Unknown(0.3, 0.4, -1, 2.5),
    "tissue.ventricles.plateau_gradient": Unknown(0, 0.1, -0.4, 0.4),
    "tissue.purkinje.sigma_i": Unknown(0.18, 0.5, 0.08, 0.6, True),
    "tissue.purkinje.k": Unknown(2200, 0.5, 400, 3000, True),
    "tissue.purkinje.ke": Unknown(4.5, 0.3, 1, 12, True),
    "tissue.purkinje.d": Unknown(0.85, 0.2, 0.1, 1),
    "tissue.purkinje.a": Unknown(0.05, 0.03, 0.04, 0.1),
    "tissue.branches.sigma_i": Unknown(0.19, 0.5, 0.06, 0.075, True),  # more gives a q in V2
    "tissue.branches.k": Unknown(2000, 0.3, 1000, 2800, True),
    "tissue.branches.ke": Unknown(4.5, 0.3, 4, 8, True),
    "tissue.branches.a": Unknown(0.08, 0.04, 0.06, 0.13),  # less fires them before the His bundle
    "beat.retrograde_share": Unknown(0.15, 0.4, 0.03, 0.5, True),
    "beat.retrograde_coupling": Unknown(3, 0.3, 1, 8, True),
}
_FRONT_MM = {"ventricles": 2.75, "purkinje": 2.64, "branches": 2.75}
_PRIOR, _SD, _LOW, _HIGH, _IN_LOG = np.array(list(UNKNOWNS.values()), dtype=float).T


def _point(values: Floats) -> Floats:
    logs = np.log(np.where(_IN_LOG, values, 1) / np.where(_IN_LOG, _PRIOR, 1))
    return np.where(_IN_LOG, logs, values - _PRIOR) / _SD


def _values(point: Floats) -> dict[str, float]:
    values = np.where(_IN_LOG, _PRIOR * np.exp(_SD * point), _PRIOR + _SD * point)
    return dict(zip(UNKNOWNS, values.tolist(), strict=True))


LOWEST, HIGHEST = _point(_LOW), _point(_HIGH)


def unknowns_of(config: Config) -> Floats:
    def value(name: str) -> float:
        *path, key = name.split(".")
        table = functools.reduce(getattr, path, config)
        return table.k * table.e if key == "ke" else getattr(table, key)

    return np.clip(_point(np.array(list(map(value, UNKNOWNS)))), LOWEST, HIGHEST)


def settings_at(point: Floats) -> dict[str, float]:
    settings, adult = _values(point), load_config("adult").tissue
    for region, length in _FRONT_MM.items():
        table, given = f"tissue.{region}", getattr(adult, region)
        k, sigma_i = settings[f"{table}.k"], settings[f"{table}.sigma_i"]
        diffusivity = length**2 * k / 1000 * given.c1 / 2
        settings[f"{table}.e"] = settings.pop(f"{table}.ke") / k
        settings[f"{table}.capacitance"] = 1000 / (1 / sigma_i + 1 / given.sigma_e) / diffusivity
    return settings
