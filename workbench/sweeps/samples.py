"""Seeded draws from the distributions under [sweep.samples]."""

import warnings
from typing import Any

import numpy as np

from leadshift.common.arrays import Floats

from .schema import DistributionConfig, SamplesConfig

_DIGITS = 6  # so that results.csv states each value exactly, and no platform rounds another way


def draw(samples: SamplesConfig) -> list[dict[str, Any]]:
    """The settings of each draw. The order of the keys in the file does not matter."""
    from scipy.stats import qmc  # slow to import

    keys, rng = sorted(samples.ranges), np.random.default_rng(samples.seed)
    if samples.method == "sobol":
        with warnings.catch_warnings(action="ignore"):  # that powers of two are best balanced
            shares = qmc.Sobol(len(keys), seed=rng).random(samples.count)
    else:
        shares = rng.random((samples.count, len(keys)))
    columns = [
        _quantiles(spread, shares[:, keys.index(name)]) for name, spread in samples.ranges.items()
    ]
    return [dict(zip(samples.ranges, row, strict=True)) for row in zip(*columns, strict=True)]


def _quantiles(spread: DistributionConfig, shares: Floats) -> list[Any]:
    from scipy.stats import truncnorm

    if spread.choices:
        return [spread.choices[int(share * len(spread.choices))] for share in shares]
    low = -np.inf if spread.low is None else spread.low
    high = np.inf if spread.high is None else spread.high
    if spread.mean is not None and spread.sd is not None:
        ends = (np.array([low, high]) - spread.mean) / spread.sd
        values = truncnorm.ppf(shares, *ends, spread.mean, spread.sd)
    elif spread.log:
        values = low * (high / low) ** shares
    else:
        values = low + (high - low) * shares
    return [float(np.clip(float(f"{value:.{_DIGITS}g}"), low, high)) for value in values]
