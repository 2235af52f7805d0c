"""`mpset select`."""

import logging
from argparse import Namespace
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import pandas as pd

from mpset.commands import shared
from mpset.errors import InputError, check_choice, located
from mpset.library.backtesting import default_tau, default_warmup, replay
from mpset.library.selector import ModelPredictionSet
from mpset.library.sets_table import write_sets
from mpset.losses import resolve_loss
from mpset.plugins import resolve_ranking
from mpset.tables.records import Record

logger = logging.getLogger(__name__)

# A fresh bootstrap costs time in proportion to the rows so far, so a whole run is quadratic.
_STREAMING_ABOVE = 10_000
_MOST_PANELS = 12
_FEW_PERIODS = 100
_SHARED = ("alpha", "seed", "statistic", "n_boot", "block_length")


def _bootstrap(arguments: Namespace, rows: int) -> str:
    can_stream = arguments.block_length != "ar" and arguments.window is None
    if arguments.bootstrap is None and can_stream and rows > _STREAMING_ABOVE:
        logger.info("over %d rows, so MCS uses --bootstrap streaming", _STREAMING_ABOVE)
        return "streaming"
    return arguments.bootstrap or "block"


def _select(arguments: Namespace, record: Record, loss: Any) -> tuple[Any, pd.DataFrame, Any]:
    """The selector, its sets table, and what JSON holds of the run."""
    rows, models = record.losses.shape
    if rows < 2 or models < 2:
        raise InputError(f"selection needs two periods and two models, not {rows} and {models}")
    warmup = default_warmup(rows, arguments.tau) if arguments.warmup is None else arguments.warmup
    tau = default_tau(max(1, warmup)) if arguments.tau is None else arguments.tau
    settings = {name: getattr(arguments, name) for name in _SHARED}
    settings |= {"tau": tau, "bootstrap": _bootstrap(arguments, rows)}
    own = {
        name: getattr(arguments, name) for name in ("method", "window", "lambda_floor", "ranking")
    }
    ranking = resolve_ranking(arguments.ranking)
    selector = ModelPredictionSet(**settings | own | {"ranking": ranking, "loss": loss})
    losses = record.losses if record.forecasts is None else None
    sets = replay(selector, warmup, losses, record.forecasts, record.actual, not arguments.quiet)
    scores = {arguments.method: shared.score(selector)}
    if arguments.method != "mcs":
        baseline = ModelPredictionSet(method="mcs", **settings)
        replay(baseline, warmup, record.losses, progress=not arguments.quiet)
        scores["mcs"] = shared.score(baseline)

    first, last = map(shared.label, record.losses.index[[0, -1]])
    shared.print_heading(record, f"{rows} periods ({first} to {last}), {models} models")
    print(f"Warm-up {warmup}, tau {tau}, target miscoverage {arguments.alpha}. So far:")
    shared.print_table(pd.DataFrame([{"method": name} | row for name, row in scores.items()]))
    if len(sets) < _FEW_PERIODS:
        print("The target is a long-run rate: so few periods say little.")
    result = {"settings": settings | own | {"warmup": warmup}, "scores": scores}
    return selector, sets, shared.report_next(selector, record) | result


def _plot(arguments: Namespace, records: list[Record], tables: list[pd.DataFrame]) -> None:
    from mpset.reporting.overview import members
    from mpset.reporting.style import save

    if len(records) > _MOST_PANELS:
        logger.info("the plot shows the first %d series", _MOST_PANELS)
    panels = [
        (record.name or arguments.method, sets, list(record.losses))
        for record, sets in zip(records, tables, strict=True)
    ]
    save(members(panels[:_MOST_PANELS]), arguments.plot)


def main(arguments: Namespace) -> int:
    shared.check_outputs(arguments, "output", "json", "plot", "state")
    if arguments.plot:
        check_choice("--plot format", Path(arguments.plot).suffix, (".png", ".pdf", ".svg"))
    if arguments.output and Path(arguments.output).suffix in (".xlsx", ".parquet", ".json"):
        raise InputError("--output is a CSV file; give it a name that ends in .csv")
    loss = resolve_loss(arguments.loss or "squared")
    records = shared.read(arguments, loss)
    states = [shared.state_path(arguments.state, record) for record in records if arguments.state]
    runs = []
    for record in records:
        with located(f"series {record.name!r}") if record.name else nullcontext():
            runs.append(_select(arguments, record, loss))
    selectors, tables, results = map(list, zip(*runs, strict=True))
    if arguments.output and records[0].name is None:
        write_sets(tables[0], arguments.output)
    elif arguments.output:
        stacked = pd.concat(tables, keys=[record.name for record in records], names=["unique_id"])
        write_sets(stacked.reset_index("unique_id"), arguments.output)
    shared.save_json(arguments, results)
    for selector, path in zip(selectors, states, strict=False):
        selector.save(path)
    if arguments.plot:
        _plot(arguments, records, tables)
    return 0
