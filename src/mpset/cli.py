"""The `mpset` command's arguments. The work is in mpset.commands, imported only when it runs."""

import argparse
import io
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from mpset import InputError, __version__

_EXTRA_NEEDED = "this needs the pipeline: install mpset with the extra `pipeline` or `paper`"


def _block_length(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def _add_table(parser: argparse.ArgumentParser) -> None:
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
    parser.add_argument("--json", metavar="FILE", help="also write the result as JSON")


def _add_bootstrap(parser: argparse.ArgumentParser, replicates: int) -> None:
    parser.add_argument("--alpha", type=float, default=0.2, help="target miscoverage (default 0.2)")
    add = parser.add_argument_group("the model confidence set").add_argument
    add("--statistic", choices=("max", "range"), default="max")
    add("--n-boot", type=int, default=replicates, help=f"replicates (default {replicates})")
    add("--block-length", type=_block_length, default=3, help="rows, or 'ar' (default 3)")
    add("--bootstrap", choices=("block", "cran", "streaming"))
    add("--seed", type=int, default=0)


def _add_select(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--method", choices=("mps", "sharp", "mcs", "aci"), default="mps", help="(default mps)")
    add("--warmup", type=int, help="rows to learn from first (default: a third, at most 500)")
    add("--tau", type=int, help="periods that calibration looks back on (default: up to 100)")
    add("--ranking", help="mcs, chance or module:function (default: the method's own)")
    add("--window", type=int, help="rank on this many recent rows only")
    add("--lambda-floor", type=float, help="a floor on the penalty; 0 bounds mps on every window")
    add("-o", "--output", metavar="FILE", help="write the sets table as CSV")
    add("--plot", metavar="FILE", help="draw which models were in the set when (png, pdf, svg)")
    add(
        "--state", metavar="PATH", help="save for `mpset update` (a folder if there is a unique_id)"
    )
    add("-q", "--quiet", action="store_true", help="no progress bar")
    _add_table(parser)
    _add_bootstrap(parser, 100)


def _add_mcs(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--at", nargs="+", metavar="PERIOD", help="use the rows up to each of these periods")
    add("--check-r", action="store_true", help="also compute with R's MCS package")
    _add_table(parser)
    _add_bootstrap(parser, 1000)


def _add_update(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("state", help="from `mpset select --state`; rewritten atomically")
    parser.add_argument("--ranking", help="module:function, if the state was made with one")
    _add_table(parser)


def _add_run(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Other options, such as --dry-run, go to Snakemake."
    parser.add_argument("config", help="a YAML file")
    parser.add_argument("--cores", default="all", help="(default: all)")


def _add_audit(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", nargs="?", default="results/published", help="(default: results/published)")
    add("--compare", metavar="FOLDER", help="compare this run of yours with it, model by model")
    add("--cells", type=int, default=5, help="cells of each model to refit (default 5)")
    add("--seed", type=int, help="chooses those cells (default: drawn afresh and printed)")


_COMMANDS = {
    "select": (_add_select, "run a selector over losses or forecasts, and give the next set"),
    "mcs": (_add_mcs, "compute one model confidence set"),
    "update": (_add_update, "feed new periods to a saved selector"),
    "run": (_add_run, "run the pipeline on a YAML config"),
    "audit": (_add_audit, "check a published run"),
}


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "mpset", description="Sets of models that hold the next period's best.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"mpset {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (add_arguments, purpose) in _COMMANDS.items():
        add_arguments(
            commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        )
    arguments, others = parser.parse_known_args(argv)
    if others and arguments.command != "run":
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    arguments.others = others
    return arguments


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parse(argv)
    notes = logging.getLogger("mpset")
    notes.handlers = [logging.StreamHandler()]
    notes.handlers[0].setFormatter(logging.Formatter("note: %(message)s"))
    notes.setLevel(logging.INFO)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # So that module:function finds a file in the working folder.
    sys.path.append(os.curdir)
    try:
        try:
            command = import_module(f"mpset.commands.{arguments.command}")
        except ModuleNotFoundError as error:
            raise InputError(f"{error.name} is missing; {_EXTRA_NEEDED}") from None
        return command.main(arguments)
    except BrokenPipeError:
        return 141
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
