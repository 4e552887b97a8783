"""Reading a lead such as "V5 - (RA + LA)/2" as a weight on each electrode.

Python's parser builds the tree, and nothing is evaluated: only sums, names and numbers are walked.
"""

import ast
import re
import unicodedata
import warnings
from collections import defaultdict

from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import LIMBS
from leadshift.geometry.io.electrodes import electrode_name

WILSON = "WCT"
NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,29}")
MOST_CHARACTERS, MOST_WEIGHT = 4000, 1000.0
_NUMBER = r"(?<![\w.])(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+(?![\w.]))?"
_ZERO = 1e-9

type Lead = dict[str, float]  # a weight for each of its electrodes


def parse_sum(text: str) -> Lead:
    """The weights add up to zero: whatever the text leaves over is taken against WILSON."""
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"the sum has over {MOST_CHARACTERS:,} characters. Shorten it.")
    try:
        with warnings.catch_warnings(action="ignore"):
            weights = _linear(ast.parse(_as_python(text), mode="eval").body)
    except (SyntaxError, ValueError, ZeroDivisionError, RecursionError, MemoryError):
        weights = 0.0
    if isinstance(weights, float) or not all(abs(w) <= MOST_WEIGHT for w in weights.values()):
        raise InputError(
            f"{text[:60]!r} is no weighted sum of electrodes. Write it like V5 - V1, or like "
            "0.5 V2 - (RA + LA)/4."
        )
    rest = -sum(weights.values()) + weights.pop(WILSON, 0.0)
    weights = _added(weights, dict.fromkeys(LIMBS, rest / len(LIMBS)))
    if not (lead := {name: weight for name, weight in weights.items() if abs(weight) > _ZERO}):
        raise InputError(f"{text[:60]!r} is always zero. Name two different electrodes.")
    return lead


def _as_python(text: str) -> str:
    """With plain signs, a decimal point, and a * wherever a number meets what it multiplies."""
    text = unicodedata.normalize("NFKC", text).translate(str.maketrans("−–—×·", "---**"))
    text = re.sub(r"(?<![\w.])(\d+),(?=\d)", r"\1.", text.strip().removeprefix("=").strip())
    if not re.fullmatch(r"[\w .+*/()-]*", text, re.ASCII):
        raise ValueError
    return re.sub(rf"(?>({_NUMBER})) *(?=[A-Za-z(])", r"\1*", text)


def _linear(node: ast.expr) -> Lead | float:
    match node:
        case ast.Constant(int() | float() as value) if not isinstance(value, bool):
            return float(min(value, 1e300))
        case ast.Name(name) if NAME.fullmatch(name):
            return {WILSON if name.upper() == WILSON else electrode_name(name): 1.0}
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, part):
            return _scaled(_linear(part), -1.0 if isinstance(sign, ast.USub) else 1.0)
        case ast.BinOp(left, operator, right):
            match _linear(left), operator, _linear(right):
                case dict(a), ast.Add(), dict(b):
                    return _added(a, b)
                case dict(a), ast.Sub(), dict(b):
                    return _added(a, {name: -weight for name, weight in b.items()})
                case (float(factor), ast.Mult(), other) | (other, ast.Mult(), float(factor)):
                    return _scaled(other, factor)
                case other, ast.Div(), float(divisor):
                    return _scaled(other, 1 / divisor)
    raise ValueError


def _scaled(part: Lead | float, factor: float) -> Lead | float:
    return factor * part if isinstance(part, float) else {n: factor * w for n, w in part.items()}


def _added(one: Lead, other: Lead) -> Lead:
    total = defaultdict(float, one)
    for name, weight in other.items():
        total[name] += weight
    return dict(total)
