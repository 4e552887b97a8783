"""A cell's equations as a graph of arithmetic, which holds numbers and no text from any file.

Equal terms are one object, so that each is computed once. Constants are folded as terms are made.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "pow": np.power,
    "less": np.less,
    "equal": np.equal,
    "where": np.where,
    **{
        name: getattr(np, name)
        for name in ("exp", "log", "sqrt", "fabs", "floor", "sin", "cos", "asin", "acos", "atan")
    },
}


@dataclass(frozen=True, eq=False)
class Term:
    """One of the OPERATIONS on `arguments`, a "number" with its `value`, or an "input".

    `inputs` are the numbers of those on which it depends. A condition is 1 if true, and else 0.
    """

    operation: str
    arguments: tuple["Term", ...]
    value: float
    inputs: frozenset[int]

    def __add__(self, other: "Term | float") -> "Term":
        return apply("add", self, other)

    def __sub__(self, other: "Term | float") -> "Term":
        return apply("sub", self, other)

    def __mul__(self, other: "Term | float") -> "Term":
        return apply("mul", self, other)

    def __truediv__(self, other: "Term | float") -> "Term":
        return apply("div", self, other)


def number(value: float) -> Term:
    return _number(float(value))  # the cache would tell 1 from 1.0


@cache
def _number(value: float) -> Term:
    return Term("number", (), value, frozenset())


@cache
def variable(index: int) -> Term:
    return Term("input", (), index, frozenset([index]))


ZERO, ONE = number(0), number(1)
# The inputs are the states, from 0, and these two: what flows into the cell from outside it, in
# mV/ms, and its depth in the wall, from 0 at the endocardium to 1.
VM, DRIVE, DEPTH = variable(0), variable(-1), variable(-2)


def apply(operation: str, *arguments: Term | float) -> Term:
    return _applied(operation, *(x if isinstance(x, Term) else number(x) for x in arguments))


@cache
def _applied(operation: str, *terms: Term) -> Term:
    first, last = terms[0], terms[-1]
    if not (inputs := frozenset().union(*(term.inputs for term in terms))):
        with np.errstate(all="ignore"):
            return number(float(OPERATIONS[operation](*(term.value for term in terms))))
    if operation == "where" and not first.inputs:
        return terms[1] if first.value else last
    if (operation, last) in {("add", ZERO), ("sub", ZERO), ("mul", ONE), ("div", ONE)}:
        return first
    if (operation, first) in {("add", ZERO), ("mul", ONE)}:
        return last
    if (operation == "mul" and ZERO in terms) or (operation, first) == ("div", ZERO):
        return ZERO
    return Term(operation, terms, np.nan, inputs)


def evaluator(inputs: Mapping[Term, Any]) -> Callable[[Term], Any]:
    """A function that gives any term's value in double precision, for these arrays of inputs."""

    @cache
    def value(term: Term) -> Any:
        if not term.arguments:
            return inputs[term] if term.inputs else term.value
        with np.errstate(all="ignore"):
            return 1.0 * OPERATIONS[term.operation](*map(value, term.arguments))

    return value


@cache
def linear_parts(term: Term, x: Term) -> tuple[Term, Term] | None:
    """a and b such that the term is a + b·x, where neither depends on the input x; or None."""
    if not x.inputs <= term.inputs:
        return term, ZERO
    if term is x:
        return ZERO, ONE
    parts = [linear_parts(argument, x) for argument in term.arguments]
    match term.operation, parts:
        case ("add" | "sub") as sign, [(a, b), (c, d)]:
            return apply(sign, a, c), apply(sign, b, d)
        case "mul", [(a, b), (c, d)] if ZERO in (b, d):
            return a * c, a * d + b * c
        case "div", [(a, b), (c, d)] if d is ZERO:
            return a / c, b / c
        case "where", [(condition, slope), (a, b), (c, d)] if slope is ZERO:
            return apply("where", condition, a, c), apply("where", condition, b, d)
    return None
