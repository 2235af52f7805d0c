"""What the subcommands that read a table have in common."""

import math
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from mpset.errors import InputError
from mpset.files import safe_name, write_json
from mpset.library.selector import ModelPredictionSet
from mpset.losses import LossFunction
from mpset.tables.reader import ReadOptions
from mpset.tables.records import Record, read_records

_MOST_SHOWN = 30


def read(arguments: Namespace, loss: str | LossFunction) -> list[Record]:
    options = ReadOptions.among(vars(arguments))
    if arguments.loss and not arguments.actual:
        raise InputError("--loss needs --actual, the column of outcomes")
    return read_records(arguments.file, options, arguments.actual, loss, arguments.horizon)


def check_outputs(arguments: Namespace, *options: str) -> None:
    """Before any work: no output may replace the input or another output."""
    taken = {Path(arguments.file).resolve(): "the input"}
    for option in options:
        if path := getattr(arguments, option):
            if (owner := taken.setdefault(Path(path).resolve(), f"--{option}")) != f"--{option}":
                raise InputError(f"--{option} would overwrite {owner}, {path}")
            if option != "state" and Path(path).is_dir():
                raise InputError(f"--{option}: {path} is a folder")


def state_path(state: str, record: Record) -> Path:
    if not record.labelled:
        raise InputError(
            "a saved selector tells new periods from old by their labels, but this table has none; "
            "add a column of dates or period numbers, or name it with --time"
        )
    return Path(state) if record.name is None else Path(state, f"{safe_name(record.name)}.mpset")


def label(period: Any) -> str:
    return str(period).removesuffix(" 00:00:00")


def print_heading(record: Record, text: str) -> None:
    print(text if record.name is None else f"\n[{record.name}] {text}")


def print_table(table: pd.DataFrame) -> None:
    print(table.head(_MOST_SHOWN).to_string(index=False, float_format="{:.3f}".format))
    if len(table) > _MOST_SHOWN:
        print(f"... and {len(table) - _MOST_SHOWN} more; --json lists them all")


def score(selector: ModelPredictionSet) -> dict[str, Any]:
    means = {"miscoverage": selector.miscoverage, "mean_size": selector.mean_size}
    return {"periods": selector.periods} | {
        k: None if math.isnan(v) else v for k, v in means.items()
    }


def report_next(selector: ModelPredictionSet, record: Record) -> dict[str, Any]:
    """Print the next period's set and the reasons for it, and return them for JSON."""
    members = selector.predict(record.upcoming)
    reasons = selector.explain(record.upcoming).dropna(axis=1)
    print(f"\nSet for the next period ({len(members)} of {len(reasons)} models):")
    print("".join(f"  {model}\n" for model in members))
    if "chance" in reasons and record.forecasts is not None and record.upcoming is None:
        print(
            "This set is from losses alone. For the smaller one that is scored, add a last row "
            "with the next forecasts and an empty outcome.\n"
        )
    alpha = reasons.pop("alpha").iloc[0]
    reasons = reasons.sort_values("level", ascending=False, kind="stable").reset_index()
    print(f"A model is in the set if its level is at least {alpha:.3f}:")
    print_table(reasons)
    return {
        "series": record.name,
        "set": members,
        "level": alpha,
        "models": reasons.to_dict("records"),
    }


def save_json(arguments: Namespace, results: list[dict[str, Any]]) -> None:
    if arguments.json:
        write_json({"format_version": 1, "results": results}, arguments.json)
