"""The readers' errors and notes name command-line flags; a YAML run needs its keys instead."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from logging.handlers import BufferingHandler

from mpset.errors import InputError
from mpset.tables.options import ReadOptions

_KEYS = {field.name.replace("_", "-"): f"source.{field.name}" for field in fields(ReadOptions)}
_KEYS["loss"] = "evaluation.loss"
_CONDITION = r"--where ('[^']*=[^']*'|[^\s=]+=[^\s,;]*[^\s,;.])"
_MOST_NOTES = 10_000


def _as_mapping(flags: re.Match[str]) -> str:
    pairs = (text.strip("'").replace("=", ": ", 1) for text in re.findall(_CONDITION, flags[0]))
    return f"source.where: {{{', '.join(pairs)}}}"


def with_keys(message: str) -> str:
    message = re.sub(r" \(in YAML, [\w.]+\)", "", message)
    message = re.sub(rf"{_CONDITION}( {_CONDITION})*", _as_mapping, message)
    # An experiment is one series, so it has no use for this advice.
    message = re.sub(r",? or make a series of each with( --by ('[^']*'|[^\s;]+))+", "", message)
    message = re.sub(r"--missing (absent|drop)", r"source.missing: \1", message)
    return re.sub(r"(?<!\S)--([a-z-]+)", lambda flag: _KEYS.get(flag[1], flag[0]), message)


@contextmanager
def in_yaml_words() -> Iterator[list[str]]:
    """Reword what the readers raise. What they log is held back, and fills the list at the end."""
    logger, held, notes = (
        logging.getLogger("mpset.tables"),
        BufferingHandler(_MOST_NOTES),
        list[str](),
    )
    logger.addHandler(held)
    logger.propagate = False
    try:
        yield notes
    except InputError as error:
        raise InputError(with_keys(str(error))) from None
    finally:
        logger.removeHandler(held)
        logger.propagate = True
    notes += [with_keys(record.getMessage()) for record in held.buffer]
