"""DataFrames and Parquet files, as named columns under numbered rows."""

from numbers import Integral
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyarrow as pa

from mpset.arrays import Name
from mpset.errors import InputError
from mpset.tables import names
from mpset.tables.header import column_name, ticker_names, with_names
from mpset.tables.options import ReadOptions
from mpset.tables.sizes import check_columns
from mpset.tables.text import TEXT, cell_text

_NOT_PERIODS = frozenset(names.SERIES + names.MODEL + names.CUTOFF)


class FrameOrigin(NamedTuple):
    """What a DataFrame in memory has that a file lacks."""

    # Each column's label as the frame has it, which may be a number.
    labels: dict[str, Name]
    # The column that the frame's index became.
    index_column: str | None


def is_plain_matrix(table: object) -> bool:
    """Whether it needs no reading: an array, or a pandas frame with only numeric models."""
    if not isinstance(table, pd.DataFrame):
        return not (isinstance(table, str | Path) or hasattr(type(table), "columns"))
    levels = table.index.names
    return (
        not any(map(names.may_have_a_role, table.columns.tolist()))
        and all(dtype.kind in "iufb" for dtype in set(table.dtypes.tolist()))
        and not any(names.folded(str(level)) in _NOT_PERIODS for level in levels)
    )


def _convertible(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Older versions of Arrow cannot give pandas the text and categories of polars."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    return column.cast(pa.large_string()) if column.type == pa.string_view() else column


def _from_arrow(table: pa.Table) -> pd.DataFrame:
    columns = [_convertible(column) for column in table.columns]
    table = pa.table(columns, table.column_names, metadata=table.schema.metadata)
    text = {pa.string(): TEXT, pa.large_string(): TEXT}
    return table.to_pandas(date_as_object=False, types_mapper=text.get, use_threads=False)


def _flat(frame: pd.DataFrame, keep_index: bool, first_row: int) -> pd.DataFrame:
    if frame.empty:
        raise InputError("there are no rows of data")
    labels = [str(label) for label in frame.columns.get_level_values(0)]
    if frame.columns.nlevels == 2:
        labels = ticker_names(labels, [cell_text(x) for x in frame.columns.get_level_values(1)])
    labels = [column_name(label) for label in labels]
    index = frame.index
    frame = frame.set_axis(pd.RangeIndex(first_row, first_row + len(frame)))
    if keep_index:
        levels = [column_name("" if name is None else name) for name in index.names]
        if levels.count("") > 1 or "" in levels[1:]:
            levels = [name or f"Unnamed: {number}" for number, name in enumerate(levels)]
        if labels[0] in ("Unnamed: 0", "...1"):
            labels[0] = "row"
        # An index that repeats a column, as set_index(drop=False) leaves it, adds nothing.
        added = {
            name: index.get_level_values(number)
            for number, name in enumerate(levels)
            if name not in labels
        }
        frame = pd.concat([pd.DataFrame(added, frame.index), frame], axis=1)
        labels = [*added, *labels]
    return with_names(frame, labels, "the header")


def _levels_label_one_period(frame: pd.DataFrame, options: ReadOptions) -> bool:
    """As with an index of years and quarters, when nothing asks for its levels one by one."""
    asked = options.given().keys() & {"by", "where", "time", "cutoff", "model_column", "truth"}
    labels = {names.folded(str(name)) for name in [*frame.index.names, *frame.columns]}
    return not asked and not labels & _NOT_PERIODS


def frame_cells(source: object, options: ReadOptions) -> tuple[pd.DataFrame, FrameOrigin]:
    """Rows are numbered from 0, as `iloc` counts them."""
    if isinstance(source, pd.Series):
        source = source.to_frame("value" if source.name is None else source.name)
    if isinstance(source, pd.DataFrame):
        frame, indexed = source, True
    else:
        import narwhals

        adapted = narwhals.from_native(source, pass_through=True)
        if isinstance(adapted, narwhals.LazyFrame):
            adapted = adapted.collect()
        if not isinstance(adapted, narwhals.DataFrame):
            raise InputError(f"a table must be a path or a DataFrame, not {type(source).__name__}")
        frame, indexed = _from_arrow(adapted.to_arrow()), False
    numeric = (str(name) for name, dtype in frame.dtypes.items() if dtype.kind in "iuf")
    check_columns(numeric, len(frame), options)
    if frame.index.nlevels > 1 and _levels_label_one_period(frame, options):
        frame = frame.set_axis(frame.index.to_flat_index())
    cells = _flat(frame, indexed, 0)
    added = cells.shape[1] - frame.shape[1]
    labels: dict[str, Name] = {
        name: int(label) if isinstance(label, Integral) else str(label)
        for name, label in zip(cells.columns[added:], frame.columns, strict=True)
    }
    return cells, FrameOrigin(labels, cells.columns[0] if added == 1 else None)


def parquet_cells(path: Path, options: ReadOptions) -> pd.DataFrame:
    from pyarrow import parquet

    try:
        with parquet.ParquetFile(path) as file:
            numeric = [
                field.name
                for field in file.schema_arrow
                if pa.types.is_floating(field.type) or pa.types.is_integer(field.type)
                if not field.name.startswith("__index_level_")
            ]
            check_columns(numeric, file.metadata.num_rows, options)
            frame = _from_arrow(file.read(use_threads=False))
    except (InputError, MemoryError):
        raise
    except (ValueError, OSError, pa.ArrowException) as error:
        raise InputError(f"cannot read this as a Parquet file ({error})") from None
    counts_rows = frame.index.names == [None] and isinstance(frame.index, pd.RangeIndex)
    return _flat(frame, not counts_rows, 1)
