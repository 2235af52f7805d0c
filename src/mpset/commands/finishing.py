"""From the results of all series to a command's notes and exit status."""

import logging
from argparse import Namespace
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from mpset.commands import shared
from mpset.commands.results import Result
from mpset.errors import InputError
from mpset.library.events import named

logger = logging.getLogger(__name__)

# The exit status when some rows were left out, for the user to look at, and the rest was done.
PARTLY_DONE = 3
_MOST_NOTES_OF_A_KIND = 5


def _notes(results: list[Result], but: Collection[str] = ()) -> list[str]:
    """One line for all the series to which the same thing happened."""
    by_kind: dict[str, dict[str, list[str | None]]] = defaultdict(lambda: defaultdict(list))
    for result in results:
        for event in result.events:
            if event.kind not in but:
                by_kind[event.kind][event.message].append(result.series)
    notes = []
    for by_message in by_kind.values():
        groups = list(by_message.items())
        for message, series in groups[:_MOST_NOTES_OF_A_KIND]:
            whose = "" if series == [None] else f"series {named([repr(name) for name in series])}: "
            notes.append(whose + message)
        if more := sum(len(series) for _, series in groups[_MOST_NOTES_OF_A_KIND:]):
            notes.append(f"and the like in {more:,} more series; --json lists them all")
    return notes


def check(results: list[Result], strict: bool, expected: Collection[str] = ()) -> None:
    """Before saving: refuse if no series could be run, or if --strict meets an event."""
    tried = [result for result in results if not result.has("vanished")]
    if tried and all(result.has("failed") for result in tried):
        whose = "" if tried[0].series is None else f"series {tried[0].series!r}: "
        raise InputError(whose + tried[0].events[0].subjects[0])
    if strict and (notes := _notes(results, but=expected)):
        raise InputError(
            "--strict stops here, and nothing was saved. Mend the table, or run without --strict "
            "to go on as these notes say:\n  " + "\n  ".join(notes)
        )


def note_events(results: list[Result]) -> None:
    for note in _notes(results):
        logger.warning("%s", note)


def save_json(arguments: Namespace, results: list[Result]) -> None:
    """`results` has only series with a set, so a program can rely on each entry's keys."""
    if arguments.json:
        with_set = [result.as_json() for result in results if result.answer]
        without = [result.as_json() for result in results if not result.answer]
        shared.save_json(arguments, with_set, without_set=without, status=status(results))


def status(results: list[Result]) -> int:
    return PARTLY_DONE if any(result.has("failed", "far_future") for result in results) else 0


@contextmanager
def writing(path: str | None, remedy: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path} ({error.strerror}); {remedy}") from None
