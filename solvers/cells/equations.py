"""An ionic model's equations, and what a user may change in them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from leadshift.common.arrays import Floats

from .terms import Term

type Profile = Sequence[float]  # one value, or several at even depths from the endocardium


@dataclass(frozen=True)
class Changes:
    """Constants by name: the `values` that they are set to, and the `factors` that scale them."""

    values: Mapping[str, Profile] = field(default_factory=dict)
    factors: Mapping[str, Profile] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Equations:
    """Each state's rate per ms and its initial value. Vm comes first, in mV."""

    rates: tuple[Term, ...]
    initial: Floats
