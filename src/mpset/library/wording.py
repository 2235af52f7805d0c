"""The readers' errors and notes name command-line flags; other callers need their own words."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler

from mpset.errors import InputError

# One filter, as the readers suggest it.
WHERE_FLAG = r"--where ('[^']*=[^']*'|[^\s=]+=[^\s,;]*[^\s,;.])"
_MOST_NOTES = 10_000


@contextmanager
def reworded(translate: Callable[[str], str]) -> Iterator[list[str]]:
    """Reword what the readers raise. What they log is held back, and fills the list at the end."""
    logger, held = logging.getLogger("mpset.tables"), BufferingHandler(_MOST_NOTES)
    notes: list[str] = []
    logger.addHandler(held)
    logger.propagate = False
    try:
        yield notes
    except InputError as error:
        raise InputError(translate(str(error))) from None
    finally:
        logger.removeHandler(held)
        logger.propagate = True
    notes += [translate(record.getMessage()) for record in held.buffer]


def with_keywords(message: str) -> str:
    """For a caller in Python: `--model-column` becomes `model_column=`."""

    def filters(flags: re.Match[str]) -> str:
        return f"where={[text.strip(chr(39)) for text in re.findall(WHERE_FLAG, flags[0])]}"

    message = re.sub(r" \(in YAML, [\w.]+\)", "", message)
    message = re.sub(rf"{WHERE_FLAG}( {WHERE_FLAG})*", filters, message)
    message = re.sub(r"--(missing) (absent|drop)\b", r"\1='\2'", message)
    message = re.sub(r"(?<!\S)--errors\b", "errors=True", message)
    return re.sub(r"(?<!\S)--([a-z-]+)", lambda flag: flag[1].replace("-", "_") + "=", message)
