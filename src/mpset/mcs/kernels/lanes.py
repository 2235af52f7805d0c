"""Explicit vector arithmetic, for the loop that LLVM does not vectorise by itself."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mpset.arrays import Floats
from mpset.compiling import kernel

LANES = 16


@kernel()
def aligned_rows(count: int) -> Floats:
    """Zeroed rows of LANES numbers, none of which straddles a third cache line."""
    buffer = np.zeros(count * LANES + 8)
    skip = (-np.int64(buffer.ctypes.data) % 64) // 8
    return buffer[skip : skip + count * LANES].reshape(count, LANES)


@intrinsic
def sum_rows(typing_context: Any, table: Any, rows: Any, out: Any) -> Any:
    """out[:] = table[rows].sum(axis=0), in order, for a contiguous table LANES wide."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table, rows, out = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        vector = ir.VectorType(ir.DoubleType(), LANES)
        first_row = builder.bitcast(table.data, vector.as_pointer())
        total = cgutils.alloca_once_value(builder, ir.Constant(vector, None))
        with cgutils.for_range(builder, rows.nitems) as loop:
            row = builder.zext(builder.load(builder.gep(rows.data, [loop.index])), ir.IntType(64))
            values = builder.load(builder.gep(first_row, [row]), align=8)
            builder.store(builder.fadd(builder.load(total), values), total)
        builder.store(builder.load(total), builder.bitcast(out.data, vector.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.void(table, rows, out), generate
