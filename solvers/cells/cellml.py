"""Reading an ionic model from a CellML file by Myokit, in ms and mV and without its stimulus."""

import difflib
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import myokit
import myokit.formats
import numpy as np
from myokit.lib import guess

from leadshift.common.errors import InputError
from leadshift.common.text import require_file

from .equations import Changes, Equations, Profile
from .terms import DEPTH, DRIVE, ONE, ZERO, Term, apply, linear_parts, number, variable

MAX_BYTES, MAX_STATES = 5_000_000, 200


def read_cellml(path: Path, changes: Changes) -> Equations:
    require_file(path, MAX_BYTES)
    try:
        return _equations(_parsed(path), changes)
    except RecursionError:
        raise InputError(f"{path}: its equations nest too deeply. Split the longest.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parsed(path: Path) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            model = myokit.formats.importer("cellml").model(str(path))
        model.validate()
    except Exception as error:  # Myokit's parsers raise many kinds on a damaged file
        raise InputError(
            f"it cannot be read as CellML: {str(error)[:300].rstrip('.')}. Download it again or, "
            "if it imports other files, save it as one file with OpenCOR."
        ) from None
    if model.count_states() > MAX_STATES:
        raise InputError(f"it has {model.count_states()} states, and the limit is {MAX_STATES}.")
    return model


def _equations(model: Any, changes: Changes) -> Equations:
    vm, time, stimulus = (
        guess.membrane_potential(model),
        model.time(),
        guess.stimulus_current(model),
    )
    to_mv = _factor(vm, myokit.units.mV) if vm is not None and vm.is_state() else None
    if not to_mv:
        raise InputError(
            "it has no membrane voltage: no state is in volts or millivolts. Give a model of a "
            "cell's action potential."
        )
    if not (to_ms := _factor(time, myokit.units.ms)):
        raise InputError("its time has no unit. Give that variable seconds or milliseconds.")
    states = [vm, *(state for state in model.states() if state is not vm)]
    given = {state: variable(i) for i, state in enumerate(states)} | {vm: variable(0) / to_mv}
    values, factors = (_by_variable(model, one) for one in (changes.values, changes.factors))
    clock = variable(len(states))

    def rates_with(current: Mapping[Any, Term]) -> list[Term]:
        term = _translator({**given, time: clock, **current, **values}, factors)
        rates = [term(state.rhs()) / to_ms for state in states]
        return [rates[0] * to_mv, *rates[1:]]

    # Our current takes the place of the file's, which may also carry its potassium. Without that,
    # a cell's concentrations would drift for as long as it is paced.
    parts = linear_parts(rates_with({stimulus: DRIVE})[0], DRIVE)
    if parts and parts[1] is not ZERO and not parts[1].inputs:
        rates = rates_with({stimulus: DRIVE / parts[1]})
    else:  # what Myokit took for the stimulus is no current
        rates = rates_with({})
        rates[0] += DRIVE
    if timed := [s for s, rate in zip(states, rates, strict=True) if clock.inputs <= rate.inputs]:
        raise InputError(
            f"the rate of {timed[0].qname()} depends on time, other than through one stimulus "
            "current. Remove that protocol from the file."
        )
    _require_used([*values, *factors], states, stimulus)
    initial = np.array([state.initial_value(as_float=True) for state in states])
    initial[0] *= to_mv
    return Equations(tuple(rates), initial)


def _factor(quantity: Any, unit: Any) -> float | None:
    """What turns its values into this unit, if they are of that kind."""
    if quantity is None or not (own := quantity.unit()) or not myokit.Unit.can_convert(own, unit):
        return None
    return float(myokit.Unit.conversion_factor(own, unit))


def _by_variable(model: Any, profiles: Mapping[str, Profile]) -> dict[Any, Term]:
    found: dict[Any, Term] = {}
    for name, profile in profiles.items():
        if (constant := _constant(model, name)) in found:
            raise InputError(f"{constant.qname()} is changed under two names. Keep one.")
        found[constant] = _across_the_wall(profile)
    return found


def _constant(model: Any, name: str) -> Any:
    """By its name, by that with its component's, or by its Oxford annotation."""
    named: dict[str, list[Any]] = {}
    for one in model.variables(const=True, deep=True):
        for alias in {one.name(), one.qname(), one.meta.get("oxmeta", one.name())}:
            named.setdefault(alias, []).append(one)
    if name not in named:
        by_case = {alias.casefold(): alias for alias in named}
        close = difflib.get_close_matches(name.casefold(), by_case, n=4, cutoff=0.4)
        like = f" The nearest names are {', '.join(map(by_case.__getitem__, close))}."
        raise InputError(f"it has no constant {name!r}.{like * bool(close)}")
    if len(named[name]) > 1:
        full = " or ".join(one.qname() for one in named[name])
        raise InputError(f"several constants are named {name}. Write {full}.")
    return named[name][0]


def _require_used(constants: Sequence[Any], states: Sequence[Any], stimulus: Any) -> None:
    used, new = set[Any](), set(states)
    while new := {other for one in new - {stimulus} for other in one.refs_to()} - used:
        used |= new
    if idle := [one for one in constants if one not in used or one is stimulus]:
        raise InputError(
            f"{idle[0].qname()} acts on no state, or only through the file's stimulus, which is "
            "removed. Leave it out."
        )


def _across_the_wall(profile: Profile) -> Term:
    """The broken line through the profile's values."""
    term = number(profile[0])
    for place, (inner, outer) in enumerate(pairwise(profile)):
        past = DEPTH * (len(profile) - 1) - place
        term += (apply("fabs", past) - apply("fabs", past - 1) + 1) * ((outer - inner) / 2)
    return term


def _translator(given: Mapping[Any, Term], factors: Mapping[Any, Term]) -> Callable[[Any], Term]:
    """From Myokit's expressions to terms, with these variables given and those scaled."""

    @cache
    def named(one: Any) -> Term:
        return (given[one] if one in given else term(one.rhs())) * factors.get(one, ONE)

    def term(expression: Any) -> Term:
        match kind := type(expression).__name__:
            case "Number":
                return number(expression.eval())
            case "Name":
                return named(expression.var())
            case "Derivative":
                return term(expression.var().rhs())
        if kind not in _MEANINGS:
            raise InputError(f"it uses {kind}, which is not supported. Write that out in the file.")
        return _MEANINGS[kind](*map(term, expression))

    return term


def _piecewise(*terms: Term) -> Term:
    """Conditions and their values in turn, and then the value otherwise."""
    return apply("where", *terms[:2], _piecewise(*terms[2:])) if terms[1:] else terms[0]


def _log(x: Term, base: Term | None = None) -> Term:
    return apply("log", x) / apply("log", base or np.e)


def _plain(operation: str) -> Callable[..., Term]:
    return lambda *terms: apply(operation, *terms)


_MEANINGS: dict[str, Callable[..., Term]] = {
    "PrefixPlus": lambda x: x,
    "PrefixMinus": lambda x: x * -1,
    "Plus": _plain("add"),
    "Minus": _plain("sub"),
    "Multiply": _plain("mul"),
    "Divide": _plain("div"),
    "Power": _plain("pow"),
    "Quotient": lambda x, y: apply("floor", x / y),
    "Remainder": lambda x, y: x - y * apply("floor", x / y),
    **{name: _plain(name.lower()) for name in ("Exp", "Sqrt", "Floor", "Sin", "Cos")},
    **{name: _plain(name.lower()) for name in ("ASin", "ACos", "ATan", "Less", "Equal")},
    "Tan": lambda x: apply("sin", x) / apply("cos", x),
    "Abs": _plain("fabs"),
    "Ceil": lambda x: apply("floor", x * -1) * -1,
    "Log": _log,
    "Log10": lambda x: _log(x, number(10)),
    "More": lambda x, y: apply("less", y, x),
    "LessEqual": lambda x, y: ONE - apply("less", y, x),
    "MoreEqual": lambda x, y: ONE - apply("less", x, y),
    "NotEqual": lambda x, y: ONE - apply("equal", x, y),
    "Not": lambda x: ONE - x,
    "And": lambda x, y: apply("where", x, y, ZERO),
    "Or": lambda x, y: apply("where", x, ONE, y),
    "If": _piecewise,
    "Piecewise": _piecewise,
}
