"""The options that say how a table is read. Imports nothing heavy, so --help is quick."""

import argparse


def add_table_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the table").add_argument
    add("file", help="CSV, TSV, xlsx or Parquet: a row a period, a column a model")
    add("--actual", metavar="COLUMN", help="the outcomes; the other columns are then forecasts")
    add("--loss", help="squared (default), absolute, qlike, pinball:Q or module:function")
    add("--horizon", type=int, help="the step ahead to take from a cross-validation table")
    add("--time", metavar="COLUMN", help="the column that labels periods (default: detected)")
    add("--ignore", action="append", metavar="COLUMN", help="leave a column out (repeatable)")
    add("--decimal", choices=(".", ","), metavar="MARK", help="'.' or ',' (default: detected)")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="for dates such as 03/04/2021")
    add("--encoding", help="such as cp1250 (default: detected)")
    add("--sheet", help="of a workbook (default: the first)")
