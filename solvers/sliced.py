"""Sparse matrices stored for fast products with a vector: SELL-C-σ (Kreutzer and others 2014).

Most of a beat's time goes into such products. Rows of like length are packed side by side, sixteen
to a slice, so that one vector instruction advances them all and few branches are mispredicted.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import DTypeLike
from scipy import sparse

from leadshift.common.arrays import Bools, Floats, Ints

from .compiled import kernel

LANES = 16
_AHEAD = 1024  # entries: the processor's own prefetching stops at the end of each page
_SORTED_ROWS = 512  # rows are sorted by length only this far, so that neighbours stay near


def by_length(lengths: Ints) -> Ints:
    """An order for rows of these lengths that wastes little in slices, and moves no row far."""
    return np.argsort(np.arange(len(lengths)) // _SORTED_ROWS * 2**32 - lengths, kind="stable")


class _Slices:
    """The matrix's rows, taken in this order. A slice is as long as its longest row."""

    def __init__(self, matrix: sparse.csr_array, order: Ints, dtype: DTypeLike) -> None:
        self.shape, self.dtype = matrix.shape, np.dtype(dtype)
        firsts = matrix.indptr[order].astype(np.int64)
        lengths = np.r_[matrix.indptr[order + 1] - firsts, np.zeros(-len(order) % LANES, int)]
        starts = np.r_[0, np.cumsum(lengths.reshape(-1, LANES).max(axis=1))]
        entries = matrix.indices.astype(np.int32, copy=False), matrix.data.astype(float, copy=False)
        columns, values = np.zeros(LANES * starts[-1], np.uint32), np.zeros(LANES * starts[-1])
        _pack(firsts, lengths, *entries, starts, columns, values)
        index = np.uint16 if self.shape[1] <= 2**16 else np.uint32  # the less to read, the faster
        self._slices = starts, columns.astype(index), values.astype(dtype, copy=False)

    def _check(self, x: Floats, total: Floats) -> None:
        """The kernels check no bounds."""
        fits = (len(total), len(x)) == self.shape and x.dtype == total.dtype == self.dtype
        if not (fits and x.flags.c_contiguous and total.flags.c_contiguous):
            raise ValueError("The vectors do not fit the matrix.")


class SlicedMatrix(_Slices):
    """Any sparse matrix. Vectors have its `dtype`."""

    def __init__(self, matrix: sparse.sparray, dtype: DTypeLike) -> None:
        matrix = sparse.csr_array(matrix)
        super().__init__(matrix, order := by_length(np.diff(matrix.indptr)), dtype)
        self._places = np.empty(len(order), np.uint32)
        self._places[order] = np.arange(len(order))

    def add_product(self, x: Floats, total: Floats) -> Floats:
        """Add this matrix times `x` to `total`, and return that."""
        self._check(x, total)
        _add_product(self._places, *self._slices, x, total)
        return total

    def __matmul__(self, x: Floats) -> Floats:
        return self.add_product(x, np.zeros(self.shape[0], self.dtype))


class Triangle(_Slices):
    """I + T, for a strictly triangular T of whole slices, none of which has an entry for itself."""

    def __init__(self, strict: sparse.csr_array, dtype: DTypeLike, is_lower: bool) -> None:
        if strict.shape[0] % LANES:
            raise ValueError("The rows do not fill whole slices.")
        # Slices are stored in the order of their solving, since memory is read fastest forwards.
        order = np.arange(strict.shape[0]).reshape(-1, LANES)[:: 1 if is_lower else -1]
        super().__init__(-strict, order.ravel(), dtype)
        self._is_lower = is_lower

    def solve(self, b: Floats) -> Floats:
        """Overwrite b with (I + T)⁻¹·b, and return it."""
        self._check(b, b)
        _substitute(*self._slices, b, self._is_lower)
        return b


class Couplings(_Slices):
    """Weights w between nodes, which drive flows Σⱼ wᵢⱼ·(xⱼ - xᵢ). Number the nodes `by_length`.

    The differences need no diagonal, and give no flow at all where x is even, in any precision.
    """

    def __init__(self, weights: sparse.csr_array, dtype: DTypeLike) -> None:
        super().__init__(weights, np.arange(weights.shape[0]), dtype)
        self._every_slice = np.ones(len(self._slices[0]) - 1, dtype=bool)

    @classmethod
    def of(cls, K: sparse.csr_array, scale: Floats, dtype: DTypeLike) -> "Couplings":
        """The flows -scale·K·x, less those of the sums of K's rows."""
        rows = np.repeat(np.arange(K.shape[0]), np.diff(K.indptr))
        # A regular mesh has many couplings that are zero but for rounding.
        is_coupling = (K.indices != rows) & (np.abs(K.data) > 1e-12 * K.diagonal()[rows])
        values = -scale[rows] * K.data * is_coupling
        weights = sparse.csr_array((values, K.indices, K.indptr), K.shape, copy=True)
        weights.eliminate_zeros()
        return cls(weights, dtype)

    def add_flows(self, x: Floats, total: Floats, moving: Bools | None = None) -> Floats:
        """Add the flows to `total` in the `moving` slices, or all. In any others, set it to 0."""
        self._check(x, total)
        _add_flows(*self._slices, x, total, self._every_slice if moving is None else moving)
        return total


@kernel()
def _pack(
    firsts: Ints,
    lengths: Ints,
    indices: Ints,
    data: Floats,
    starts: Ints,
    columns: Ints,
    values: Floats,
) -> None:
    """Entry k of a row goes k places after its slice's start, in the row's lane."""
    for row in range(len(firsts)):
        place = LANES * starts[row // LANES] + row % LANES
        for k in range(lengths[row]):
            columns[place + LANES * k] = indices[firsts[row] + k]
            values[place + LANES * k] = data[firsts[row] + k]


@kernel()
def _add_product(
    places: Ints, starts: Ints, columns: Ints, values: Floats, x: Floats, total: Floats
) -> None:
    sums = np.zeros(LANES * (len(starts) - 1), values.dtype)
    for s in range(len(starts) - 1):
        _add_slice(columns, values, starts[s], starts[s + 1], x, None, sums, LANES * s)
    for row in range(len(total)):
        total[row] += sums[places[row]]


@kernel()
def _substitute(starts: Ints, columns: Ints, values: Floats, x: Floats, forwards: bool) -> None:
    """Add the product to x in place, so that each slice sees what those before it have become."""
    count = len(starts) - 1
    for s in range(count):
        first = LANES * (s if forwards else count - 1 - s)
        _add_slice(columns, values, starts[s], starts[s + 1], x, None, x, first)


@kernel()
def _add_flows(
    starts: Ints, columns: Ints, values: Floats, x: Floats, total: Floats, moving: Bools
) -> None:
    whole = len(total) // LANES
    for s in range(whole):
        if moving[s]:
            _add_slice(columns, values, starts[s], starts[s + 1], x, LANES * s, total, LANES * s)
        else:
            for lane in range(LANES):
                total[np.uint64(LANES * s + lane)] = 0
    for row in range(LANES * whole, len(total)):  # the last slice may be only partly filled
        for k in range(LANES * starts[whole] + row % LANES, len(values), LANES):
            total[row] += values[k] * (x[columns[k]] - x[row])
        total[row] *= moving[whole]


@intrinsic
def _add_slice(
    _: Any, columns: Any, values: Any, start: Any, stop: Any, x: Any, own: Any, total: Any, at: Any
) -> Any:
    """total[at + lane] += Σ values[k, lane] · (x[columns[k, lane]] - x[own + lane]), in each lane.

    k runs from `start` to `stop`. If `own` is None, nothing is subtracted. This is written in
    LLVM's terms, since Numba would leave the loop scalar; LLVM fits the vectors to any processor.
    Its gather instruction is not used, as single loads were faster.
    """
    signature = numba.void(columns, values, start, stop, x, own, total, at)
    bits, index = columns.dtype.bitwidth, ir.IntType(64)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        vector = ir.VectorType(context.get_data_type(values.dtype), LANES)
        column_data, value_data, x_data, total_data = (
            context.make_array(signature.args[i])(context, builder, arguments[i]).data
            for i in (0, 1, 4, 6)
        )

        def address(data: Any, place: Any, kind: Any) -> Any:
            return builder.bitcast(builder.gep(data, [place]), kind.as_pointer())

        def load(data: Any, place: Any, kind: Any) -> Any:
            return builder.load(address(data, place, kind), align=2)

        centre = vector(None) if own == numba.none else load(x_data, arguments[5], vector)
        sums = cgutils.alloca_once_value(builder, load(total_data, arguments[7], vector))
        with cgutils.for_range(builder, start=arguments[2], count=arguments[3]) as loop:
            first, gathered = builder.mul(loop.index, index(LANES)), vector(None)
            for data in column_data, value_data:
                _prefetch(builder, address(data, builder.add(first, index(_AHEAD)), ir.IntType(8)))
            for lane in range(LANES):
                # Loads limit the speed, so each little-endian word brings several columns.
                if (shift := lane * bits % 64) == 0:
                    word = load(column_data, builder.add(first, index(lane)), index)
                column = builder.and_(builder.lshr(word, index(shift)), index(2**bits - 1))
                value = load(x_data, column, vector.element)
                gathered = builder.insert_element(gathered, value, index(lane))
            weights, rises = load(value_data, first, vector), builder.fsub(gathered, centre)
            terms = builder.fmul(weights, rises, flags=["contract"])
            builder.store(builder.fadd(builder.load(sums), terms, flags=["contract"]), sums)
        builder.store(builder.load(sums), address(total_data, arguments[7], vector), align=2)

    return signature, generate


def _prefetch(builder: Any, address: Any) -> None:
    """Ask for this memory early. An address beyond the array does no harm."""
    options = [ir.IntType(32)(option) for option in (0, 3, 1)]  # to read, to keep, as data
    kind = ir.FunctionType(ir.VoidType(), [address.type, *(option.type for option in options)])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, *options])
