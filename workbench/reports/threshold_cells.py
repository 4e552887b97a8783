"""Estimates as the cells of a threshold study's tables."""

from dataclasses import astuple

import numpy as np

from leadshift.sensitivity.thresholds.roc import Estimate

from .pages import number


def with_interval(estimate: Estimate, decimals: int = 0, scale: float = 1) -> str:
    """As "0.91 (0.88–0.92)"."""
    value, low, high = (number(one, decimals) for one in scale * np.array(astuple(estimate)))
    return f"{value} ({low}–{high})" if low else value


def percent(share: Estimate) -> str:
    return with_interval(share, 0, 100)
