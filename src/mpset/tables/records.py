"""Tables of losses or forecasts, as the periods and models that a selector takes."""

import logging
import re
from dataclasses import dataclass, replace

import pandas as pd

from mpset.errors import InputError, located
from mpset.files import PathLike
from mpset.losses import LossFunction, evaluate_loss
from mpset.tables.names import TIME
from mpset.tables.reader import ReadOptions, Table, read_table, require_finite
from mpset.tables.time_column import counts_rows

logger = logging.getLogger(__name__)

# The interval columns of statsforecast and its kin, such as "AutoETS-lo-90".
_INTERVAL = r".+-(?:lo|hi)-\d+(?:\.\d+)?"


@dataclass
class Record:
    """One series' history. `upcoming` holds the forecasts of a period that has no outcome yet."""

    losses: pd.DataFrame
    forecasts: pd.DataFrame | None = None
    actual: pd.Series | None = None
    upcoming: pd.Series | None = None
    name: str | None = None
    labelled: bool = True


def read_records(
    path: PathLike,
    options: ReadOptions,
    actual: str | None = None,
    loss: str | LossFunction = "squared",
    horizon: int | None = None,
) -> list[Record]:
    """A loss matrix; or, given the `actual` column, forecasts, with a record for each unique_id."""
    with located(path):
        table = read_table(path, options)
        if actual is None and table.matches("cutoff") and table.matches("y"):
            actual = "y"
        if horizon is not None and not (actual and table.matches("cutoff")):
            raise InputError("--horizon needs a table of forecasts with a cutoff column")
        if not table.matches("unique_id"):
            return [_record(table, actual, loss, horizon)]
        records, column = [], table.find("unique_id")
        for name, cells in table.cells.groupby(column, sort=False, dropna=False):
            with located(f"series {name!r}"):
                one = replace(table, cells=cells.drop(columns=column))
                records.append(replace(_record(one, actual, loss, horizon), name=str(name)))
        return records


def _record(
    table: Table, actual: str | None, loss: str | LossFunction, horizon: int | None
) -> Record:
    if actual is not None and table.matches("cutoff"):
        return _cross_validated(table, table.find(actual), loss, horizon)
    time = table.time_column()
    timeline = table.timeline(time)
    periods = pd.Index(timeline, name="t")
    if actual is None:
        losses = table.numbers(_models(table, time)).loc[timeline.index]
        return Record(losses.set_axis(periods), labelled=time is not None)
    values = _with_actual(table, table.find(actual), time).loc[timeline.index]
    upcoming = None
    if len(values) and pd.isna(values.iloc[-1, 0]):
        upcoming, values, periods = values.iloc[-1, 1:], values.iloc[:-1], periods[:-1]
    losses = _losses(values, loss).set_axis(periods)
    values = values.set_axis(periods)
    return Record(losses, values.iloc[:, 1:], values.iloc[:, 0], upcoming, None, time is not None)


def _models(table: Table, *excluded: str | None) -> list[str]:
    names = table.named(*excluded)
    counters = [name for name in table.called(TIME) if counts_rows(table.cells[name])]
    models = [name for name in names if name not in counters and not re.fullmatch(_INTERVAL, name)]
    if len(models) < len(names):
        logger.info("not taken as models: %s", ", ".join(sorted(set(names) - set(models))))
    if not models:
        raise InputError("there is no column for any model")
    return models


def _with_actual(table: Table, actual: str, *excluded: str | None) -> pd.DataFrame:
    """The outcomes, which may be missing, and then the forecasts, which may not."""
    values = table.numbers([actual, *_models(table, actual, *excluded)], missing_ok=True)
    require_finite(values.iloc[:, 1:])
    return values


def _losses(values: pd.DataFrame, loss: str | LossFunction) -> pd.DataFrame:
    require_finite(values.iloc[:, :1], "; only the last period may lack its outcome")
    matrix = evaluate_loss(loss, values.iloc[:, 0].to_numpy(), values.iloc[:, 1:].to_numpy())
    losses = pd.DataFrame(matrix, values.index, values.columns[1:])
    require_finite(losses, " once the loss function is applied to it")
    return losses


def _cross_validated(
    table: Table, actual: str, loss: str | LossFunction, horizon: int | None
) -> Record:
    """A period for each cutoff: the mean loss over its steps, or the loss at one step."""
    cutoff = table.find("cutoff")
    table = replace(table, options=replace(table.options, time=table.options.time or "ds"))
    time = table.find(str(table.options.time))
    keys = pd.DataFrame({"cutoff": table.labels(cutoff), "t": table.labels(time)})
    keys = keys.sort_values(["cutoff", "t"])
    if (repeats := keys.duplicated()).any():
        raise InputError(f"row {repeats.idxmax()} repeats an earlier {time!r} and {cutoff!r}")
    steps = keys.groupby("cutoff").cumcount() + 1
    if horizon is not None and not 1 <= horizon <= steps.max():
        raise InputError(f"--horizon must be from 1 to {steps.max()}, not {horizon}")
    if horizon is not None or steps.max() == 1:
        cells = table.cells.loc[steps.index[steps == (horizon or 1)]].drop(columns=cutoff)
        return _record(replace(table, cells=cells), actual, loss, None)
    if not (keys["t"].is_unique and keys["t"].is_monotonic_increasing):
        raise InputError(
            "the forecast windows overlap, so a window's loss is not yet known at the next "
            f"cutoff; choose one step ahead with --horizon (1 to {steps.max()})"
        )
    losses = _losses(_with_actual(table, actual, time, cutoff).loc[keys.index], loss)
    logger.info("each cutoff is one period, labelled by its last step, with its mean loss")
    return Record(losses.groupby(keys.groupby("cutoff")["t"].transform("max")).mean())
