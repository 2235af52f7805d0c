"""`mpset select`."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from mpset.commands import finishing, select_files, shared
from mpset.commands.display import print_results
from mpset.commands.each_series import run_each
from mpset.commands.replacing import check_replaceable, replace_states
from mpset.commands.results import Result
from mpset.commands.selecting import Request, Selection
from mpset.commands.store import Store
from mpset.errors import InputError, check_integer
from mpset.losses import resolve_loss
from mpset.plugins import resolve_ranking
from mpset.selection.settings import Settings
from mpset.tables.record import Record

_PASSED_ON = (
    *("alpha", "method", "seed", "window", "statistic", "n_boot", "block_length"),
    *("lambda_floor", "delay", "missing", "ahead", "tolerance"),
)


def main(arguments: Namespace) -> int:
    shared.check_outputs(arguments, "state", "output", "json", "plot", "report")
    select_files.check_names(arguments)
    request = _request(arguments)
    if arguments.state and not arguments.force:
        check_replaceable(Path(arguments.state))
    unread: list[Result] = []
    records = shared.read(
        arguments, request.settings.loss, lambda *fault: unread.append(Result.failed(*fault))
    )
    longest = _longest(arguments, records, request)
    store = _store(Path(arguments.state), longest) if arguments.state else None
    selection = Selection(
        request,
        request.plan_like(longest),
        store,
        {"ranking": arguments.ranking, "loss": arguments.loss or "squared"},
        keep_sets=bool(arguments.output or arguments.plot or arguments.report),
        blend=bool(arguments.blend or arguments.report) and longest.forecasts is not None,
        progress=not arguments.quiet and len(records) == 1,
    )
    with nullcontext() if store is None else _claimed(store):
        results = run_each(selection, records, arguments, request.settings) + unread
        finishing.check(results, arguments.strict)
        if store is not None:
            staged = [result.staged for result in results if result.staged]
            replace_states(store, staged, arguments.force)
    finishing.note_events(results)
    select_files.write_all(arguments, request.settings, records, results)
    print_results(results)
    return finishing.status(results)


def _request(arguments: Namespace) -> Request:
    given = {name: getattr(arguments, name) for name in (*_PASSED_ON, "tau", "bootstrap")}
    settings = Settings(
        **{name: value for name, value in given.items() if value is not None},
        ranking=resolve_ranking(arguments.ranking),
        loss=resolve_loss(arguments.loss or "squared"),
    )
    if arguments.warmup is not None:
        check_integer("warmup", arguments.warmup, 1)
    return Request(settings, arguments.warmup, arguments.tau, arguments.bootstrap)


def _longest(arguments: Namespace, records: list[Record], request: Request) -> Record:
    """The series with the most outcomes, once the table is known to allow what was asked."""
    if not records:
        raise InputError(f"{arguments.file}: no row is left; check --where and --horizon")
    longest = max(records, key=lambda record: record.settled.sum())
    rows, outcomes = len(longest.periods), int(longest.settled.sum())
    models = len({model for record in records for model in record.models})
    if rows < 2 or models < 2:
        raise InputError(
            f"selection needs two periods and two models, not {rows} and {models}; give a larger "
            "table, or take a column that was left out with --keep"
        )
    if not outcomes:
        raise InputError("no period has its outcome; check --actual or --truth")
    most = max(len(record.periods) for record in records)
    if longest.name is not None and most < request.least_rows:
        option = "warmup" if request.warmup else "tau"
        raise InputError(
            f"{option} ({request.least_rows - 1}) leaves no series a row to predict, as the "
            f"longest has {most}; lower it"
        )
    if request.settings.delay >= most:
        raise InputError(
            f"--delay {request.settings.delay} leaves no set an outcome to learn from in {most} "
            "periods; it counts periods, so lower it or give a longer table"
        )
    if arguments.blend and longest.forecasts is None:
        raise InputError(
            "--blend needs one forecast from each model for each period; name the outcomes with "
            "--actual, and if a cutoff has several steps, choose one with --horizon"
        )
    return longest


def _store(path: Path, record: Record) -> Store:
    store = Store(path, path.is_dir() if path.exists() else record.name is not None)
    store.check_fits(record)
    return store


@contextmanager
def _claimed(store: Store) -> Iterator[None]:
    is_new = not store.path.exists()
    with finishing.writing(str(store.path), "choose another place for --state"):
        (store.path if store.is_folder else store.path.parent).mkdir(parents=True, exist_ok=True)
    try:
        with store.held():
            yield
    finally:
        if is_new:
            # Only a folder in which nothing was saved can be removed.
            with suppress(OSError):
                store.path.rmdir()
