"""A cell's scheme as machine code that steps LANES cells at once, in single precision."""

import ctypes
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir
from numba.core import cgutils

from leadshift.common.arrays import Bools, Floats, Ints
from leadshift.common.cache import cached
from leadshift.solvers.sliced import LANES

from .scheme import TABLE_MV, Scheme
from .terms import DEPTH, DRIVE, VM, Term, variable
from .vector_math import FLOATS, INTS, VectorMath, floats

_INDEX = ir.IntType(64)
_WHOLE_POWERS = range(-16, 17)
_NEGLIGIBLE = 1e-25  # smaller numbers become 0, since some processors are slow on the tiniest


@dataclass(frozen=True, eq=False)
class CellKernel:
    """LLVM's `code` for a step of `step_ms`, and its `table`, (rows, columns).

    Each state is stored less its `offsets`. A concentration's is its initial value, as single
    precision would otherwise lose what a step adds to it.
    """

    code: str
    table: Floats
    offsets: Floats
    step_ms: float

    @classmethod
    def of(cls, scheme: Scheme, initial: Floats, step_ms: float) -> "CellKernel":
        offsets = np.where(scheme.is_gate, 0, np.r_[0, initial[1:]]).astype(np.float32)
        table = np.zeros((len(TABLE_MV), LANES * (1 + (len(scheme.columns) - 1) // LANES)))
        for column, values in enumerate(scheme.columns.values()):
            table[:, column] = np.where(np.abs(values) < _NEGLIGIBLE, 0, values)
        return cls(_code(scheme, offsets), table.astype(np.float32), offsets, step_ms)


class Cells:
    """Cells of one kernel, from `states` (cells, states), at these `depths` in the wall.

    `vm` is in mV, and `drive` is what flows in from outside each cell, in mV/ms. Change both in
    place. The cells are stepped in `slices` of LANES.
    """

    def __init__(self, kernel: CellKernel, states: Floats, depths: Floats | float = 0.0) -> None:
        count, self.kernel = len(states), kernel
        self.slices = -(-count // LANES)
        rows = np.minimum(np.arange(LANES * self.slices), count - 1)  # the last fills its slice
        stored = (states - kernel.offsets)[rows].astype(np.float32)
        vm, drive = stored[:, 0].copy(), np.zeros(len(rows), np.float32)
        self._others = stored.reshape(self.slices, LANES, len(kernel.offsets)).mT.copy()
        self._steps = np.zeros(self.slices, np.int64)
        depths = np.broadcast_to(depths, count)[rows].astype(np.float32)
        self._arrays = vm, drive, depths, self._others, kernel.table.copy(), self._steps
        self._addresses = [array.ctypes.data for array in self._arrays]
        self._advance = _compiled(kernel.code)[0]
        self.vm, self.drive = vm[:count], drive[:count]

    @property
    def states(self) -> Floats:
        others = self._others.mT.reshape(-1, len(self.kernel.offsets))[: len(self.vm), 1:]
        return np.column_stack([self.vm, others]).astype(float) + self.kernel.offsets

    @property
    def has_diverged(self) -> bool:
        in_table = np.abs(self.vm).max(initial=0) < TABLE_MV[-1]
        return not (in_table and np.isfinite(self._others).all())

    def advance(self, steps: Ints | Bools | int) -> None:
        """Take this many steps, in all slices or in each."""
        self._steps[:] = steps
        self._advance(*self._addresses, self.slices)


def _code(scheme: Scheme, offsets: Floats) -> str:
    """A function of the arrays in `Cells`, and the number of slices."""
    module = ir.Module()
    pointers = [*[ir.FloatType().as_pointer()] * 5, _INDEX.as_pointer()]
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [*pointers, _INDEX]), "advance")
    vm, drive, depths, others, table, steps, slices = function.args
    builder = ir.IRBuilder(function.append_basic_block())
    with cgutils.for_range(builder, slices) as outer:
        first = builder.mul(outer.index, _INDEX(len(offsets)))
        places = {
            term: _vector_at(builder, array, outer.index)
            for term, array in ((VM, vm), (DRIVE, drive), (DEPTH, depths))
        }
        for i in range(1, len(offsets)):
            places[variable(i)] = _vector_at(builder, others, builder.add(first, _INDEX(i)))
        with cgutils.for_range(builder, builder.load(builder.gep(steps, [outer.index]))):
            _step(builder, scheme, offsets, places, table)
    builder.ret_void()
    return str(module)


def _step(
    builder: Any, scheme: Scheme, offsets: Floats, places: dict[Term, Any], table: Any
) -> None:
    math = VectorMath(builder)
    stored = {term: builder.load(place, align=4) for term, place in places.items()}
    known = stored | {
        variable(i): math("add", stored[variable(i)], floats(float(offset)))
        for i, offset in enumerate(offsets)
        if offset
    }
    columns = _looked_up(builder, table, stored[VM], len(scheme.columns))
    known |= zip(scheme.columns, columns, strict=False)

    def value(term: Term) -> Any:
        if not term.inputs:
            return floats(float(np.clip(term.value, -3e38, 3e38)))
        if term not in known:
            base, power = term.arguments[0], term.arguments[-1]
            if term.operation == "pow" and not power.inputs and power.value in _WHOLE_POWERS:
                known[term] = math.whole_power(value(base), int(power.value))
            else:
                known[term] = math(term.operation, *map(value, term.arguments))
        return known[term]

    for i, increment in enumerate(scheme.increments):
        after = math("add", stored[variable(i)], value(increment))
        is_negligible = math("less", math("fabs", after), floats(_NEGLIGIBLE))
        builder.store(math("where", is_negligible, floats(0), after), places[variable(i)], align=4)


def _looked_up(builder: Any, table: Any, vm: Any, count: int) -> list[Any]:
    """The first `count` columns, interpolated at each lane's Vm.

    Each lane reads its two rows as whole vectors, which are then transposed. That is several times
    as fast as gathering each column.
    """
    math, width = VectorMath(builder), -(-count // LANES)
    scale = 1 / (TABLE_MV[1] - TABLE_MV[0])
    place = math("mul", math("sub", vm, floats(TABLE_MV[0])), floats(scale))
    place = math.clip(place, 0, len(TABLE_MV) - 2)
    rows, shares = builder.fptosi(place, INTS), math("sub", place, math("floor", place))

    def between_rows(lane: int, part: int) -> Any:
        row = builder.zext(builder.extract_element(rows, _INDEX(lane)), _INDEX)
        start = builder.mul(row, _INDEX(width))
        below, above = (
            builder.load(_vector_at(builder, table, builder.add(start, _INDEX(k))), align=4)
            for k in (part, part + width)
        )
        share = builder.shuffle_vector(shares, shares, INTS([lane] * LANES))
        return math("add", below, math("mul", share, math("sub", above, below)))

    parts: Sequence[Sequence[Any]] = [
        math.transposed([between_rows(lane, part) for lane in range(LANES)])
        for part in range(width)
    ]
    return [column for part in parts for column in part]


def _vector_at(builder: Any, array: Any, index: Any) -> Any:
    return builder.gep(builder.bitcast(array, FLOATS.as_pointer()), [index])


@cache
def _compiled(code: str) -> tuple[Callable[..., None], Any]:
    """The function, and the engine that holds its memory."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    processor = {
        "cpu": llvm.get_host_cpu_name(),
        "features": llvm.get_host_cpu_features().flatten(),
    }
    machine = llvm.Target.from_default_triple().create_target_machine(**processor, opt=3, jit=True)
    machine_code = cached(
        lambda: machine.emit_object(llvm.parse_assembly(code)),
        *(code, processor, llvm.llvm_version_info),
    )
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code))
    engine.finalize_object()
    kind = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 6, ctypes.c_int64)
    return kind(engine.get_function_address("advance")), engine
