"""A command's work for every series of a table, so that one troubled series stops no other."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial

from mpset.commands.parallel import run_all, usable_cores
from mpset.commands.results import Result
from mpset.errors import InputError, check_integer
from mpset.library.periods import kind_and_key
from mpset.selection.settings import Settings
from mpset.tables.record import Record

# Takes a series' record, and whether a period far after the others is to be believed.
Work = Callable[[Record, bool], Result]


def run_each(
    work: Work, records: list[Record], arguments: Namespace, settings: Settings
) -> list[Result]:
    cores = _cores(arguments.cores, settings)
    results = run_all(partial(_guarded, work, arguments.allow_gap), records, cores, arguments.quiet)
    # A series that returns after a long absence is believed, if others have come as far.
    if doubted := [number for number, result in enumerate(results) if result.has("far_future")]:
        reached = [result.reached for result in results if result.reached is not None]
        for number in doubted:
            last = kind_and_key(records[number].periods[-1])[1]
            if any(type(key) is type(last) and key >= last for key in reached):  # type: ignore[operator]
                results[number] = _guarded(work, True, records[number])
    return results


def _cores(asked: int | None, settings: Settings) -> int:
    if asked is not None:
        return check_integer("--cores", asked, 1)
    # The user's own function may keep state or threads, which another process would not share.
    return 1 if callable(settings.ranking) or callable(settings.loss) else usable_cores()


def _guarded(work: Work, allow_gap: bool, record: Record) -> Result:
    try:
        return work(record, allow_gap)
    except InputError as error:
        return Result.failed(record.name, error)
    except Exception as error:
        if record.name is None:
            raise
        return Result.failed(record.name, f"{error!r}; try it alone in the library for a traceback")
