"""Arithmetic on LANES single-precision numbers at once, written in LLVM's terms.

LLVM fits the vectors to any processor. It would call the C library for each lane's exp and log, so
those two are written out.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from leadshift.solvers.sliced import LANES

FLOATS, INTS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)
_LARGEST_EXPONENT = 80.0  # a steep gate's exp stays finite, with room for a factor
_MANTISSA_BITS, _ONE_BITS, _ROOT_HALF_BITS = 23, 0x3F800000, 0x3F3504F3
_LN2_HIGH = 355 / 512  # so few bits that its multiples are exact


def floats(value: float) -> Any:
    return FLOATS([value] * LANES)


def ints(value: int) -> Any:
    return INTS([value] * LANES)


class VectorMath:
    """Emits each of `terms.OPERATIONS`, by its name."""

    def __init__(self, builder: Any) -> None:
        self._builder = builder

    def __call__(self, operation: str, *values: Any) -> Any:
        builder = self._builder
        match operation:
            case "add" | "sub" | "mul" | "div":
                return getattr(builder, f"f{operation}")(*values, flags=["contract", "arcp"])
            case "less" | "equal":
                holds = builder.fcmp_ordered("<" if operation == "less" else "==", *values)
                return builder.select(holds, floats(1), floats(0))
            case "where":
                return builder.select(builder.fcmp_ordered("!=", values[0], floats(0)), *values[1:])
            case "exp":
                return self._exp(*values)
            case "log":
                return self._log(*values)
            case "pow":
                return self._exp(self("mul", values[1], self._log(values[0])))
            case "sqrt" | "fabs" | "floor":
                return self._call(f"llvm.{operation}.v{LANES}f32", values[0])
        result = floats(0)
        for lane in map(ir.IntType(32), range(LANES)):
            value = self._call(f"{operation}f", builder.extract_element(values[0], lane))
            result = builder.insert_element(result, value, lane)
        return result

    def whole_power(self, x: Any, exponent: int) -> Any:
        power = reduce(lambda a, b: self("mul", a, b), [x] * abs(exponent), floats(1))
        return power if exponent >= 0 else self("div", floats(1), power)

    def clip(self, x: Any, low: float, high: float) -> Any:
        """NaN becomes `low`."""
        builder = self._builder
        x = builder.select(builder.fcmp_ordered(">", x, floats(low)), x, floats(low))
        return builder.select(builder.fcmp_ordered("<", x, floats(high)), x, floats(high))

    def transposed(self, vectors: Sequence[Any]) -> Sequence[Any]:
        """Of LANES vectors. Each round of perfect shuffles moves one bit from row to column."""
        half = LANES // 2
        zips = [INTS([start + i // 2 + i % 2 * LANES for i in range(LANES)]) for start in (0, half)]
        for _ in range(LANES.bit_length() - 1):
            pairs = zip(vectors[:half], vectors[half:], strict=True)
            vectors = [self._builder.shuffle_vector(*pair, mask) for pair in pairs for mask in zips]
        return vectors

    def _exp(self, x: Any) -> Any:
        """2ⁿ·exp(r), where r = x - n·ln 2 is small enough for Taylor's series."""
        builder, r = self._builder, self.clip(x, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
        n = self("floor", self._polynomial(r, [0.5, 1 / math.log(2)]))
        for part in _LN2_HIGH, math.log(2) - _LN2_HIGH:
            r = self("sub", r, self("mul", n, floats(part)))
        bits = builder.shl(builder.fptosi(n, INTS), ints(_MANTISSA_BITS))
        power = builder.bitcast(builder.add(bits, ints(_ONE_BITS)), FLOATS)
        series = self._polynomial(r, [1 / math.factorial(k) for k in range(7)])
        return builder.select(builder.fcmp_ordered("==", x, x), self("mul", power, series), x)

    def _log(self, x: Any) -> Any:
        """n·ln 2 + 2·atanh((m - 1)/(m + 1)), where x = 2ⁿ·m and m lies between √½ and √2."""
        builder, shift = self._builder, ints(_MANTISSA_BITS)
        bits = builder.bitcast(self("fabs", x), INTS)
        n = builder.ashr(builder.sub(bits, ints(_ROOT_HALF_BITS)), shift)
        m = builder.bitcast(builder.sub(bits, builder.shl(n, shift)), FLOATS)
        s = self("div", self("sub", m, floats(1)), self("add", m, floats(1)))
        series = self._polynomial(self("mul", s, s), [2 / k for k in (1, 3, 5, 7)])
        whole = self("mul", builder.sitofp(n, FLOATS), floats(math.log(2)))
        log = self("add", whole, self("mul", s, series))
        return builder.select(builder.fcmp_ordered(">=", x, floats(0)), log, floats(math.nan))

    def _polynomial(self, x: Any, coefficients: Sequence[float]) -> Any:
        """From the lowest power up."""
        total = floats(coefficients[-1])
        for coefficient in coefficients[-2::-1]:
            total = self("add", self("mul", total, x), floats(coefficient))
        return total

    def _call(self, name: str, x: Any) -> Any:
        kind = ir.FunctionType(x.type, [x.type])
        function = cgutils.get_or_insert_function(self._builder.module, kind, name)
        return self._builder.call(function, [x])
