"""One command at a time on a state. The system frees a lock however its holder ends."""

import logging
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mpset.errors import InputError

logger = logging.getLogger(__name__)

MOST_MINUTES = 30
_SECONDS_BETWEEN_TRIES = 0.05

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError:
            raise BlockingIOError from None
else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _take(path: Path, flags: int) -> int | None:
    """A descriptor that holds the lock on `path`, or None if another command has it."""
    descriptor, held = os.open(path, flags, 0o666), False
    try:
        _lock(descriptor)
        # The last holder may have replaced the file since it was opened here.
        held = os.path.samestat(os.fstat(descriptor), path.stat())
    except BlockingIOError:
        pass
    finally:
        if not held:
            os.close(descriptor)
    return descriptor if held else None


def _take_state(state: Path) -> int | None:
    """The lock is on the state itself. Windows and NFS cannot do that, and get a file beside it."""
    if sys.platform != "win32":
        try:
            return _take(state, os.O_RDONLY)
        except (FileNotFoundError, PermissionError):
            raise
        except OSError:
            pass
    return _take(state.with_name(f".{state.name}.lock"), os.O_RDWR | os.O_CREAT)


@contextmanager
def locked(state: Path) -> Iterator[None]:
    """Wait for any other command that is using this file or folder, then keep others waiting."""
    deadline, told = time.monotonic() + 60 * MOST_MINUTES, False
    while (descriptor := _take_state(state.resolve())) is None:
        if time.monotonic() >= deadline:
            raise InputError(
                f"{state} is still in use after {MOST_MINUTES} minutes, and nothing was counted; "
                "end the other command or let it finish, then run this one again"
            )
        if not told:
            logger.info("waiting for another command that is using %s", state)
            told = True
        time.sleep(_SECONDS_BETWEEN_TRIES)
    try:
        yield
    finally:
        os.close(descriptor)
