"""What `mpset mcs` prints. An answer is one entry of its JSON's results."""

import logging
import textwrap
from collections import Counter
from typing import Any

import pandas as pd

from mpset.commands import shared
from mpset.tables.record import Record

logger = logging.getLogger(__name__)

_WIDTH = 100
_MOST_LISTED = 100


def _print_list(title: str, names: list[Any]) -> None:
    if names:
        text = ", ".join(map(str, names[:_MOST_LISTED])) + ", ..." * (len(names) > _MOST_LISTED)
        line = f"{title} ({len(names)}): {text}"
        print(textwrap.fill(line, _WIDTH, subsequent_indent="  ", break_on_hyphens=False))


def _note(answer: dict[str, Any], text: str) -> str:
    return text if answer["series"] is None else f"series {answer['series']!r}: {text}"


def print_answer(record: Record, answer: dict[str, Any]) -> None:
    settings, table = answer["settings"], pd.DataFrame(answer["models"])
    shared.print_heading(
        record,
        f"MCS at level {settings['alpha']} on {answer['periods']} periods up to {answer['up_to']} "
        f"({settings['bootstrap']} bootstrap, block length {settings['block_length']})",
    )
    complete = (table["periods"] == answer["periods"]).all()
    shared.print_table(table.drop(columns="periods") if complete else table)
    if not complete:
        print("Each mean_loss is over that model's own periods, so they cannot be compared.")
    _print_list("In the set", table["model"][table["in_set"]].tolist())
    _print_list("Ruled out", table["model"][~table["in_set"]].tolist())
    _print_list("Models left out, untested", answer["models_left_out"])
    _print_list("Periods left out", answer["periods_left_out"])
    for note in answer["notes"]:
        logger.warning("%s", _note(answer, note))


def print_summary(answers: list[dict[str, Any]]) -> None:
    """A line for each series, and one for each model."""
    settings = answers[0]["settings"]
    print(f"MCS at level {settings['alpha']} for each series ({settings['bootstrap']} bootstrap)")
    shared.print_table(pd.DataFrame(map(_summary_line, answers)))
    tested = Counter(row["model"] for answer in answers for row in answer["models"])
    kept = Counter(model for answer in answers for model in answer["set"])
    untested = Counter(model for answer in answers for model in answer["models_left_out"])
    tally = pd.DataFrame(
        [(model, kept[model], tested[model], untested[model]) for model in tested | untested],
        columns=["model", "in_set", "tested", "left_out"],
    )
    print("\nThe models, and in how many series:")
    shared.print_table(tally.sort_values("in_set", ascending=False, kind="stable"))
    if noted := [answer for answer in answers if answer["notes"]]:
        logger.warning("%d of the results carry notes, which --json lists; the first:", len(noted))
        for note in noted[0]["notes"]:
            logger.warning("%s", _note(noted[0], note))


def _summary_line(answer: dict[str, Any]) -> dict[str, Any]:
    members = ", ".join(str(row["model"]) for row in answer["models"] if row["in_set"])
    return {
        "series": answer["series"],
        "up_to": answer["up_to"],
        "periods": answer["periods"],
        "block": answer["settings"]["block_length"],
        "notes": len(answer["notes"]),
        "size": f"{len(answer['set'])} of {len(answer['models'])}",
        "set": textwrap.shorten(members, 48, placeholder=" ...", break_on_hyphens=False),
    }
