"""`mpset update`."""

from argparse import Namespace
from functools import cache, partial
from pathlib import Path

import pandas as pd

from mpset.commands import shared
from mpset.errors import InputError, located
from mpset.library.selector import ModelPredictionSet
from mpset.losses import resolve_loss
from mpset.plugins import resolve_ranking
from mpset.tables.records import Record


def _load(arguments: Namespace, path: Path) -> ModelPredictionSet:
    if not path.is_file():
        raise InputError(f"there is no state {path}; make it with `mpset select --state`")
    loss = arguments.loss and resolve_loss(arguments.loss)
    function = loss if callable(loss) else None
    selector = ModelPredictionSet.load(
        path, ranking=resolve_ranking(arguments.ranking), loss=function
    )
    if loss not in (None, selector._settings.loss):
        raise InputError(f"{path} was made with the loss {selector._settings.loss!r}, not {loss!r}")
    return selector


def _feed(selector: ModelPredictionSet, record: Record) -> int:
    counted = 0
    for row, period in enumerate(record.losses.index):
        if record.forecasts is None or record.actual is None:
            counted += selector.update(record.losses.iloc[row], period=period)
        else:
            forecasts, actual = record.forecasts.iloc[row], record.actual.iloc[row]
            counted += selector.update(forecasts=forecasts, actual=actual, period=period)
    return counted


def main(arguments: Namespace) -> int:
    shared.check_outputs(arguments, "state", "json")
    state, load = Path(arguments.state), cache(partial(_load, arguments))
    # The table is read with the saved loss, which all the series of a folder share.
    first = min(state.glob("*.mpset"), default=state) if state.is_dir() else state
    records = shared.read(arguments, load(first)._settings.loss)
    if state.is_dir() != (records[0].name is not None):
        raise InputError(
            "a table with a unique_id goes with a folder of states, and only such a table"
        )
    changed, results = {}, []
    for record in records:
        path = shared.state_path(arguments.state, record)
        selector = load(path)
        with located(arguments.file):
            counted = _feed(selector, record)
        skipped = len(record.losses) - counted
        shared.print_heading(record, f"{counted} new periods, {skipped} already counted. So far:")
        score = shared.score(selector)
        shared.print_table(pd.DataFrame([score]))
        results.append(shared.report_next(selector, record) | {"counted": counted, "score": score})
        if counted:
            changed[path] = selector
    # Nothing is written until every row of every series has been accepted.
    shared.save_json(arguments, results)
    for path, selector in changed.items():
        selector.save(path)
    return 0
