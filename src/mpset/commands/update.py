"""`mpset update`."""

from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mpset.commands import finishing, shared
from mpset.commands.display import print_results
from mpset.commands.each_series import run_each
from mpset.commands.plan import Plan
from mpset.commands.results import Result
from mpset.commands.store import Store
from mpset.commands.updating import Update, load
from mpset.errors import InputError
from mpset.library.events import Event
from mpset.library.state import DamagedStateError, read_snapshot
from mpset.library.tracker import Tracker
from mpset.losses import resolve_loss
from mpset.plugins import resolve_ranking
from mpset.tables.reading import ReadOptions, read_records


def main(arguments: Namespace) -> int:
    shared.check_outputs(arguments, "state", "json")
    store = Store(Path(arguments.state), Path(arguments.state).is_dir())
    with store.held():
        results = _update(arguments, store)
        finishing.note_events(results)
        # Still under the lock, so that the last JSON written is that of the last state saved.
        with finishing.writing(arguments.json, "the state is saved, so run the command again"):
            finishing.save_json(arguments, results)
    print_results(results)
    return finishing.status(results)


def _update(arguments: Namespace, store: Store) -> list[Result]:
    """Read the table, feed each series, and save."""
    files = store.files()
    first, template = _first_readable(arguments, store, files)
    flags, settings = ReadOptions.among(vars(arguments)), template.settings
    plan = Plan.of(template).with_flags(flags)
    options = plan.options(flags, template)
    asked = flags.missing or settings.missing or options.missing
    # Unless the user asked for it, "error" is only the default of wide tables.
    refuses = arguments.strict or (flags.missing or settings.missing) == "error"
    missing = asked if asked in ("absent", "drop") else "error" if refuses else "absent"

    unread: list[Result] = []
    records = read_records(
        arguments.file,
        replace(options, missing=missing),
        settings.loss,
        lambda *fault: unread.append(Result.failed(*fault)),
    )
    for record in records[:1]:
        store.check_fits(record)
    update = Update(store, plan, settings, expects_gaps=asked == "absent")
    results = run_each(update, records, arguments, settings) + unread
    if not results and not store.is_folder:
        # A single series still has its set when the table has no row for it.
        results = [update(None, False)]
    seen = {store.file(result.series) for result in results}
    results += [_vanished(file) for file in files if file not in seen]
    finishing.check(results, arguments.strict, expected=["warming_up"])

    staged = [result.staged for result in results if result.staged]
    # The next command takes the plan from this file, whether or not its series is in the table.
    if first not in seen and plan.keep_in(template, template.remembered.get("series")):
        staged.append(store.stage_as(template, first.name))
    store.commit(staged)
    return results


def _first_readable(arguments: Namespace, store: Store, files: list[Path]) -> tuple[Path, Tracker]:
    """The series of a folder share their loss and their plan, so any one can tell them."""
    ranking, loss = resolve_ranking(arguments.ranking), None
    if arguments.loss:
        loss = resolve_loss(arguments.loss)
    faults = [InputError(f"there is no state {store.path}; make it with `mpset select --state`")]
    for file in files:
        try:
            tracker = load(file, store, ranking, loss)
        except DamagedStateError as error:
            faults.append(error)
            continue
        for name, given in (("loss", loss), ("ranking", ranking)):
            if given not in (None, saved := getattr(tracker.settings, name)):
                raise InputError(
                    f"{file} was made with the {name} {saved!r}, not {given!r}; leave out --{name}"
                )
        return file, tracker
    raise faults[-1]


def _vanished(file: Path) -> Result:
    series = file.stem
    # A name that is safe for a file has no hyphen; any other is kept inside the file.
    if "-" in series:
        with suppress(InputError, OSError):
            series = read_snapshot(file)["state"]["remembered"].get("series") or series
    return Result(series, events=[Event("vanished", [])])
