"""Operations on eight table cells at once.

Knapsack rows are short, so the checks and remainder loops that the compiler puts around its own
vector code would cost more than the work. Callers pad their rows; nothing here checks bounds.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from pricers.jit import Floats, instruction

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def _set_cells(table: Floats, start: int, value: float) -> None:
    table[start : start + LANES] = value


@instruction(_set_cells)
def set_cells(context: Any, table: Any, start: Any, value: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, args: Any) -> None:
        data = target.make_array(signature.args[0])(target, builder, args[0]).data
        builder.store(_spread(builder, args[2]), _cells(builder, data, args[1]), align=8)

    return types.none(table, types.int64, types.float64), generate


def _best_cells(table: Floats, start: int, kept: int, shifted: int, gain: float) -> None:
    old, new = table[kept : kept + LANES], table[shifted : shifted + LANES] + gain
    table[start : start + LANES] = np.where(new > old, new, old)


@instruction(_best_cells)
def best_cells(context: Any, table: Any, start: Any, kept: Any, shifted: Any, gain: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, args: Any) -> None:
        data = target.make_array(signature.args[0])(target, builder, args[0]).data
        old, new = _load(builder, data, args[2]), _load(builder, data, args[3])
        new = builder.fadd(new, _spread(builder, args[4]))
        best = builder.select(builder.fcmp_ordered(">", new, old), new, old)
        builder.store(best, _cells(builder, data, args[1]), align=8)

    return types.none(table, types.int64, types.int64, types.int64, types.float64), generate


def _sums_above(profit: Floats, weight: Floats, count: int, price: float) -> tuple[float, float]:
    end = -(-count // LANES) * LANES
    is_above = profit[:end] > weight[:end] * price
    return profit[:end][is_above].sum(), weight[:end][is_above].sum()


@instruction(_sums_above)
def sums_above(context: Any, profit: Any, weight: Any, count: Any, price: Any) -> Any:
    """Return the profit and weight of the items whose profit exceeds the price of their weight."""

    def generate(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        arrays = [target.make_array(signature.args[i])(target, builder, args[i]) for i in (0, 1)]
        sums = [cgutils.alloca_once_value(builder, _VECTOR(None)) for _ in arrays]
        index = args[2].type
        with cgutils.for_range_slice(builder, index(0), args[2], index(LANES)) as (start, _):
            cells = [_load(builder, array.data, start) for array in arrays]
            priced = builder.fmul(cells[1], _spread(builder, args[3]))
            is_above = builder.fcmp_ordered(">", cells[0], priced)
            for total, values in zip(sums, cells, strict=True):
                counted = builder.select(is_above, values, _VECTOR(None))
                builder.store(builder.fadd(builder.load(total), counted), total)
        totals = [_add_lanes(builder, builder.load(total)) for total in sums]
        return target.make_tuple(builder, signature.return_type, totals)

    return types.UniTuple(types.float64, 2)(profit, weight, types.int64, types.float64), generate


def _add_lanes(builder: Any, vector: Any) -> Any:
    parts = [builder.extract_element(vector, ir.IntType(32)(lane)) for lane in range(LANES)]
    while half := len(parts) // 2:
        parts = [builder.fadd(parts[lane], parts[half + lane]) for lane in range(half)]
    return parts[0]


def _load(builder: Any, data: Any, index: Any) -> Any:
    return builder.load(_cells(builder, data, index), typ=_VECTOR, align=8)


def _cells(builder: Any, data: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
