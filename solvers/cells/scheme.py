"""From a cell's rates to what one time step adds to each state, with its functions of Vm tabulated.

A state x whose rate is a + b·x, as a gate's is, takes the exact step of Rush and Larsen (1978):

    Δx = (a + b·x)·(exp(b·Δt) - 1)/b

Vm and the other states take Euler's. That exact step does not keep the sum of a Markov chain's
states, so they are scaled back to it, or the channel would drift from beat to beat.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from operator import add, mul, truediv

import numpy as np
from scipy.sparse.csgraph import connected_components

from leadshift.common.arrays import Bools, Floats

from .equations import Equations
from .terms import DEPTH, DRIVE, ONE, VM, Term, apply, evaluator, linear_parts, variable

# The rows miss the round potentials at which a model's U/(exp(U) - 1) is 0/0.
TABLE_MV = np.arange(-200.0, 200.0, 0.25) + 1 / np.pi**2
_CHEAP = {"add", "sub", "mul", "less", "equal", "where"}
_LEAST_DIVISOR = 1e-4  # of exp(U) - 1, below which single precision leaves too few digits


@dataclass(frozen=True, eq=False)
class Scheme:
    """Each state's `increments`, and the `columns` among their terms, with values at TABLE_MV."""

    increments: tuple[Term, ...]
    is_gate: Bools
    columns: dict[Term, Floats]


def scheme_of(equations: Equations, step_ms: float) -> Scheme:
    rates = equations.rates
    lines = [None, *(linear_parts(rate, variable(i)) for i, rate in enumerate(rates) if i)]
    steps = [
        _rush_larsen(*line, variable(i), step_ms) if line else rate * step_ms
        for i, (rate, line) in enumerate(zip(rates, lines, strict=True))
    ]
    is_gate = np.array(list(map(bool, lines)))
    for chain in _markov_chains(equations, is_gate):
        total = reduce(add, (variable(i) + steps[i] for i in chain))
        excess = (total - float(equations.initial[chain].sum())) / total
        for i in chain:
            steps[i] -= (variable(i) + steps[i]) * excess
    at_rows = evaluator({VM: TABLE_MV})
    columns: dict[Term, Floats] = {}

    def is_column(term: Term) -> bool:
        return term.inputs == VM.inputs and _is_costly(term) and not _has_pole(at_rows(term))

    @cache
    def arranged(term: Term) -> Term:
        if is_column(term):
            columns[term] = np.nan_to_num(at_rows(term)).clip(-1e30, 1e30)
            return term
        if term.operation not in ("mul", "div"):
            return apply(term.operation, *map(arranged, term.arguments)) if term.arguments else term
        # The factors in Vm alone are gathered, so that a 0/0 among them cancels in the table.
        above, below = _factors(term)
        own = _quotient(*([x for x in xs if x.inputs <= VM.inputs] for xs in (above, below)))
        gathered = VM.inputs if is_column(own) else frozenset()
        if not gathered:
            own = _quotient(*([x for x in xs if not x.inputs] for xs in (above, below)))
        above, below = ([x for x in xs if not x.inputs <= gathered] for xs in (above, below))
        divisors = [_kept_from_zero(arranged(x)) if _is_expm1(x) else arranged(x) for x in below]
        return _quotient([*map(arranged, above), arranged(own)], divisors)

    return Scheme(tuple(map(arranged, steps)), is_gate, columns)


def _markov_chains(equations: Equations, is_gate: Bools) -> Iterator[list[int]]:
    """The groups of gates that flow into one another, and whose rates add up to zero."""
    states = np.arange(len(is_gate))
    depends = np.array([[i in rate.inputs for i in states] for rate in equations.rates])
    groups = connected_components(depends & is_gate & is_gate[:, None], connection="strong")[1]
    trial = equations.initial + is_gate * np.random.default_rng(0).uniform(0, 0.1, len(states))
    value = evaluator({DRIVE: 0.0, DEPTH: 0.5} | {variable(i): x for i, x in enumerate(trial)})
    for group in np.flatnonzero(np.bincount(groups) > 1):
        chain = states[groups == group].tolist()
        flows = np.array([value(equations.rates[i]) for i in chain])
        if abs(flows.sum()) < 1e-9 * np.abs(flows).max():
            yield chain


def _rush_larsen(a: Term, b: Term, x: Term, step_ms: float) -> Term:
    z = b * step_ms
    series = z * (z * (z / 24 + 1 / 6) + 1 / 2) + 1
    is_small = apply("less", apply("fabs", z), 0.03)
    time = apply("where", is_small, series, (apply("exp", z) - 1) / z) * step_ms
    return a * time + b * time * x


def _factors(term: Term) -> tuple[list[Term], list[Term]]:
    """Those above the fraction's line, and those below it."""
    if term.operation not in ("mul", "div"):
        return [term], []
    (above, below), (times, over) = map(_factors, term.arguments)
    return (
        (above + times, below + over) if term.operation == "mul" else (above + over, below + times)
    )


def _quotient(above: Sequence[Term], below: Sequence[Term]) -> Term:
    return reduce(truediv, below, reduce(mul, above, ONE))


@cache
def _is_costly(term: Term) -> bool:
    """Whether looking it up is quicker than computing it. A condition is never interpolated."""
    if not term.arguments or _is_condition(term):
        return False
    is_cheap = term.operation in _CHEAP or (
        term.operation == "div" and not term.arguments[1].inputs
    )
    return not is_cheap or any(map(_is_costly, term.arguments))


def _is_condition(term: Term) -> bool:
    return term.operation in ("less", "equal")


def _has_pole(values: Floats) -> bool:
    """Whether it grows towards a change of sign from both sides."""
    size, flips = np.abs(values), np.sign(values[1:-2]) * np.sign(values[2:-1]) < 0
    return bool(np.any(flips & (size[1:-2] > size[:-3]) & (size[2:-1] > size[3:])))


def _is_expm1(term: Term) -> bool:
    kinds = {x.operation if x.inputs else abs(x.value) for x in term.arguments}
    return term.operation in ("add", "sub") and kinds == {"exp", 1}


def _kept_from_zero(divisor: Term) -> Term:
    """For a 0/0 that no table cancels. The quotient then stays finite as Vm passes through it."""
    is_small = apply("less", apply("fabs", divisor), _LEAST_DIVISOR)
    return apply("where", is_small, _LEAST_DIVISOR, divisor)
