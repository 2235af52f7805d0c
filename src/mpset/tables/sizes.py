"""Refusing a table that is over the limits from its header and length, before it is parsed."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from mpset.errors import InputError
from mpset.limits import MOST_BYTES, MOST_CELLS, MOST_MODELS, MOST_ROWS, check_shape
from mpset.tables.cells import marked_encoding, sample_rows
from mpset.tables.names import folded, may_have_a_role
from mpset.tables.numbers import is_missing, is_number
from mpset.tables.options import ReadOptions
from mpset.tables.text import TEXT

_BLOCK = 1 << 22


def check_columns(numeric: Iterable[str], rows: int, options: ReadOptions) -> None:
    """Counts as models the columns of numbers to which no name or option gives another role."""
    named = [options.time, options.actual, options.cutoff, *(options.ignore or [])]
    others = {folded(str(name)) for name in [*named, *(options.by or []), *options.filters()]}
    models = sum(
        bool(name) and not may_have_a_role(name) and folded(name) not in others for name in numeric
    )
    check_shape("the table", rows, max(1, models))


def check_grid(top: list[list[str]], lines: int, options: ReadOptions) -> None:
    """`top` holds the first rows of a grid of that many lines."""
    width = max(map(len, top), default=0)
    if lines <= MOST_ROWS and width <= MOST_MODELS and lines * width <= MOST_CELLS:
        return
    start = next(i for i, row in enumerate(top) if len(row) >= width - 1)
    header, *body = (row for row in top[start:] if any(row))
    first = pd.Series(body[0] if body else [], dtype=TEXT).str.strip()
    numeric = zip(header, is_number(first) | is_missing(first), strict=False)
    check_columns((name.strip() for name, is_one in numeric if is_one), lines - start - 1, options)


def check_text_file(path: Path, options: ReadOptions) -> None:
    """Counts the lines a block at a time, and only if the file is large enough to matter."""
    if path.stat().st_size < MOST_MODELS:
        return
    with path.open("rb") as file:
        head = block = file.read(_BLOCK)
        ending, lines = b"\n" if b"\n" in head else b"\r", 0
        while block:
            lines += block.count(ending)
            last, block = block, file.read(_BLOCK)
    lines += not last.rstrip(b"\0").endswith(ending)
    try:
        text = head.decode(options.encoding or marked_encoding(head) or "utf-8", "replace")
    except LookupError:
        return
    top = "\n".join(text.splitlines()[:20])
    check_grid(sample_rows(top.encode(errors="replace"))[0], lines, options)


def check_file(path: Path) -> None:
    if not path.is_file():
        raise InputError(
            "this is a folder, not a file" if path.is_dir() else "there is no such file"
        )
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"the file is over the limit of {MOST_BYTES:,} bytes")
