"""A panel from each source: a row for each period, the outcome `y`, and a column for each model."""

from collections.abc import Collection, Iterable
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

_HUB_COLUMNS = ["target", "output_type", "output_type_id", "location", "horizon"]
_HUB_COLUMNS += ["target_end_date", "value"]


def _panel(forecasts: pd.DataFrame, outcomes: pd.Series) -> pd.DataFrame:
    """A model that never gave a forecast is no column."""
    panel = forecasts.dropna(axis=1, how="all").sort_index()
    panel.insert(0, "y", outcomes)
    return panel.rename_axis(index="period", columns=None)


def prices(folder: Path, market: str, hour: int | None = None) -> pd.DataFrame:
    table = pd.read_csv(
        folder / f"forecasts/Forecasts_{market}_DNN_LEAR_ensembles.csv", index_col=0
    )
    if hour is not None:
        table = table[pd.to_datetime(table.index).hour == hour]
    return _panel(table.drop(columns="Real price"), table["Real price"])


def flares(folder: Path) -> pd.DataFrame:
    table = pd.read_csv(folder / "data/SF.FC.C1.csv", index_col="VALID_DATE")
    return _panel(table.drop(columns="rlz.C1"), table["rlz.C1"])


def _submission(path: Path) -> pa.Table:
    """As text, since teams differ in the types that they give a column."""
    schema = pa.schema(dict.fromkeys(_HUB_COLUMNS, pa.string()))
    if path.suffix == ".parquet":
        return pyarrow.parquet.read_table(path, columns=_HUB_COLUMNS).cast(schema)
    options = pyarrow.csv.ConvertOptions(
        column_types=schema, include_columns=_HUB_COLUMNS, strings_can_be_null=True
    )
    return pyarrow.csv.read_csv(path, convert_options=options)


def hub_medians(submissions: Iterable[Path], locations: Collection[str]) -> pd.DataFrame:
    """Each model's median forecasts of weekly admissions, from one pass over the hub."""
    wanted = (
        (pc.field("target") == "wk inc flu hosp")
        & (pc.field("output_type") == "quantile")
        & pc.field("location").isin(list(locations))
    )
    parts = []
    for path in submissions:
        rows = _submission(path).filter(wanted)
        rows = rows.filter(pc.equal(rows["output_type_id"].cast(pa.float64()), 0.5))
        parts.append(rows.append_column("model", pa.repeat(path.parent.name, len(rows))))
    table = pa.concat_tables(parts).to_pandas().astype({"horizon": float, "value": float})
    return table[["model", "location", "horizon", "target_end_date", "value"]]


def influenza(folder: Path, medians: pd.DataFrame, location: str, horizon: int) -> pd.DataFrame:
    """Leaves out weeks with no reported admissions, or with one lone forecast out of season."""
    rows = medians[(medians["location"] == location) & (medians["horizon"] == horizon)]
    forecasts = rows.set_index(["target_end_date", "model"])["value"].unstack().dropna(thresh=2)
    truth = pd.read_csv(
        folder / "target-data/target-hospital-admissions.csv", dtype={"location": str}
    )
    outcomes = truth[truth["location"] == location].set_index("date")["value"].dropna()
    return _panel(forecasts[forecasts.index.isin(outcomes.index)], outcomes)
