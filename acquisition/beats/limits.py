"""Criteria as data: limits on sums of a beat's measurements, joined by "any" and "all".

They are written once, as inequalities, and judged both here and by the live report's script.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from leadshift.acquisition.ecg import TWELVE_LEADS
from leadshift.common.arrays import Bools, Floats

from .measures import FEATURES


@dataclass(frozen=True)
class Limit:
    """Met where the sum of the terms, each a (lead, feature, weight), is at least `least`."""

    terms: tuple[tuple[str, str, float], ...]
    least: float

    def is_met(self, features: Floats) -> Bools:
        """For (..., TWELVE_LEADS, FEATURES)."""
        parts = (
            weight * features[..., TWELVE_LEADS.index(lead), FEATURES.index(name)]
            for lead, name, weight in self.terms
        )
        return np.asarray(sum(parts) >= self.least)

    def to_json(self) -> dict[str, Any]:
        return {"terms": self.terms, "least": self.least}


@dataclass(frozen=True)
class Junction:
    needs: Literal["any", "all"]
    parts: "tuple[Limit | Junction, ...]"

    def is_met(self, features: Floats) -> Bools:
        join = np.any if self.needs == "any" else np.all
        return np.asarray(join([part.is_met(features) for part in self.parts], axis=0))

    def to_json(self) -> dict[str, Any]:
        return {self.needs: [part.to_json() for part in self.parts]}


type Criterion = Limit | Junction


@dataclass(frozen=True)
class Quantity:
    """A sum of measurements. Comparing it with a number gives a Limit."""

    terms: tuple[tuple[str, str, float], ...]

    def __add__(self, other: "Quantity") -> "Quantity":
        return Quantity(self.terms + other.terms)

    def __neg__(self) -> "Quantity":
        return Quantity(tuple((lead, name, -weight) for lead, name, weight in self.terms))

    def __sub__(self, other: "Quantity") -> "Quantity":
        return self + -other

    def __ge__(self, least: float) -> Limit:
        return Limit(self.terms, least)

    def __le__(self, most: float) -> Limit:
        return -self >= -most

    def __gt__(self, value: float) -> Limit:
        return self >= float(np.nextafter(value, np.inf))

    def __lt__(self, value: float) -> Limit:
        return -self > -value


def by_lead(feature: str, sign: float = 1) -> dict[str, Quantity]:
    return {lead: Quantity(((lead, feature, sign),)) for lead in TWELVE_LEADS}


def any_of(parts: Iterable[Criterion]) -> Junction:
    return Junction("any", tuple(parts))


def all_of(parts: Iterable[Criterion]) -> Junction:
    return Junction("all", tuple(parts))
