"""`mpset select` over a state that exists: it is replaced, but without --force nothing is lost."""

import logging
from itertools import count
from pathlib import Path

from mpset.commands import finishing
from mpset.commands.store import Store
from mpset.errors import InputError
from mpset.files import copy_file
from mpset.library.events import named
from mpset.library.state import read_snapshot

logger = logging.getLogger(__name__)


def check_replaceable(path: Path) -> None:
    if path.is_file() and path.stat().st_size:
        try:
            read_snapshot(path)
        except InputError:
            raise InputError(
                f"--state: {path} exists, and is not a selector that this mpset can open; choose "
                "another name, or replace it with --force"
            ) from None


def replace_states(store: Store, staged: list[str], force: bool) -> None:
    """Commit the staged files. With `force`, a folder is left with these series only."""
    fresh = set(staged)
    others = [file for file in store.files() if store.is_folder and file.name not in fresh]
    if not force and (replaced := sorted(set(store.files()) - set(others))):
        _keep_copies(store, replaced)
    store.commit(staged)
    names = named([file.name for file in others])
    if others and force:
        for file in others:
            file.unlink()
        logger.warning("removed the states of series that this run did not select for: %s", names)
    elif others:
        logger.warning("kept the states of other series, which --force would remove: %s", names)


def _keep_copies(store: Store, files: list[Path]) -> None:
    state = store.path.resolve()
    places = (state.with_name(f"{state.name}.{number}.bak") for number in count(1))
    backup = next(place for place in places if not place.exists())
    with finishing.writing(str(backup), "make room there, or keep no copy with --force"):
        for file in files:
            copy_file(file, backup / file.name if store.is_folder else backup)
    logger.warning(
        "%s is started afresh, and what it had learned is kept in %s. `mpset update` continues a "
        "state; --force replaces it without a copy",
        store.path,
        backup.name,
    )
