"""A state on disk: one file, or a folder with a file for each series.

Saving has two steps. Each selector is first written to a scratch file, by whichever process ran
it. `commit` then puts them all in place, so a command that stops before it has changed nothing.
"""

import os
import re
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path

from mpset.commands.locking import locked
from mpset.errors import InputError
from mpset.files import flush_to_disk, safe_name
from mpset.library.state import write_tracker
from mpset.library.tracker import Tracker
from mpset.tables.record import Record

SUFFIX = ".mpset"
# What the library's `save`, and release 1.0's commands, leave behind if they are killed.
_LIBRARY_SCRATCH = re.compile(r"\.[0-9a-f]+\.partial\.mpset")
_SECONDS_UNTIL_ABANDONED = 600


@dataclass
class Store:
    path: Path
    is_folder: bool
    # Keeps this command's scratch files apart from those of a killed one's last workers.
    run: str = field(default_factory=lambda: uuid.uuid4().hex[:8])

    def __post_init__(self) -> None:
        # A link is followed, not replaced.
        self._real = self.path.resolve()
        self._folder = self._real if self.is_folder else self._real.parent

    def _name(self, series: str | None) -> str:
        return self._real.name if series is None else safe_name(series) + SUFFIX

    def file(self, series: str | None) -> Path:
        return self.path if series is None else self.path / self._name(series)

    def files(self) -> list[Path]:
        """The saved selectors, in order of their names."""
        if not self.is_folder or not self.path.exists():
            return [self.path] if self.path.exists() else []
        names = sorted(entry.name for entry in os.scandir(self.path))
        return [self.path / name for name in names if name.endswith(SUFFIX) and name[0] != "."]

    def check_fits(self, record: Record) -> None:
        if not record.labelled:
            raise InputError(
                "a saved selector tells new periods from old by their labels, but this table has "
                "none; add a column of dates or period numbers, or name it with --time"
            )
        if self.is_folder and record.name is None:
            raise InputError(
                f"{self.path} is a folder, for several series, but this table has one; name the "
                "column that tells series apart with --by, or name a file as the state"
            )
        if not self.is_folder and record.name is not None:
            raise InputError(
                f"{self.path} is a file, for one series, but this table names its series; give a "
                "folder as the state, or leave out the series' column with --ignore"
            )

    @contextmanager
    def held(self) -> Iterator[None]:
        """No other command uses the state inside, and no scratch file is left after."""
        exists = self.path.exists()
        with locked(self.path) if exists else nullcontext():
            if exists:
                self._remove_scratch()
            try:
                yield
            except BaseException:
                self._remove_scratch()
                raise

    def _scratch_prefix(self) -> str:
        return ".state." if self.is_folder else f".{safe_name(self._real.name)}."

    def _remove_scratch(self) -> None:
        prefix, abandoned = self._scratch_prefix(), time.time() - _SECONDS_UNTIL_ABANDONED
        with suppress(FileNotFoundError), os.scandir(self._folder) as entries:
            for entry in entries:
                with suppress(OSError):
                    ours = entry.name.startswith(prefix) and entry.name.endswith(".partial")
                    # Beside a single file, a fresh one may belong to another state's save.
                    if ours or (
                        _LIBRARY_SCRATCH.fullmatch(entry.name)
                        and (self.is_folder or entry.stat().st_mtime < abandoned)
                    ):
                        Path(entry.path).unlink()

    def _scratch(self, name: str) -> Path:
        series = f"{name.removesuffix(SUFFIX)}." if self.is_folder else ""
        return self._folder / f"{self._scratch_prefix()}{series}{self.run}.partial"

    def stage(self, tracker: Tracker, series: str | None) -> str:
        """Write the selector's scratch file. Returns the name to pass to `commit`."""
        return self.stage_as(tracker, self._name(series))

    def stage_as(self, tracker: Tracker, name: str) -> str:
        scratch = self._scratch(name)
        try:
            with scratch.open("wb") as file:
                write_tracker(tracker, file)
        except OSError as error:
            scratch.unlink(missing_ok=True)
            raise self._not_saved(
                error, self.path / name if self.is_folder else self.path
            ) from None
        return name

    def commit(self, names: list[str]) -> None:
        """Put the staged files in place. Once this returns, they survive a power cut."""
        if not names:
            return
        moves = [(self._scratch(name), self._folder / name) for name in names]
        try:
            flush_to_disk([scratch for scratch, _ in moves])
            for scratch, target in moves:
                with suppress(FileNotFoundError):
                    shutil.copymode(target, scratch)
                scratch.replace(target)
            flush_to_disk([self._folder])
        except OSError as error:
            raise self._not_saved(error, self.path) from None

    @staticmethod
    def _not_saved(error: OSError, path: Path) -> InputError:
        return InputError(
            f"cannot save {path} ({error.strerror}); make room or allow writing there, then run "
            "the same command again, which counts no period twice"
        )
