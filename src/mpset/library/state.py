"""The selector's file: a NumPy .npz archive of a JSON header and plain numbers, never a pickle."""

import json
import math
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from mpset.errors import InputError, located
from mpset.files import PathLike, atomic_path
from mpset.library.migration import from_format_1
from mpset.library.tracker import Tracker
from mpset.losses import LossFunction
from mpset.selection.methods import Traits
from mpset.selection.settings import Settings
from mpset.selection.snapshots import Snapshot

FORMAT = "mpset-selector"
VERSION = 2
# The header stands {"$array": [type, start, shape]} in for an array whose bytes are in `data`.
# Two members are read several times faster than one for each array.
_ARRAY = "$array"
# The magic number, version and length that come before a .npy member's line of text.
_NPY_PREFIX = 10
_TYPES = {"f": np.dtype("<f8"), "i": np.dtype("<i8")}


class DamagedStateError(InputError):
    """The file is not a whole saved selector."""


def write_tracker(tracker: Tracker, file: IO[bytes]) -> None:
    data = bytearray()

    def packed(value: np.ndarray | np.generic) -> object:
        if isinstance(value, np.generic):
            return value.item()
        kind, start = value.dtype.kind, len(data)
        data.extend(value.astype(_TYPES[kind], copy=False).tobytes())
        return {_ARRAY: [kind, start, value.shape]}

    header = {
        "format": FORMAT,
        "version": VERSION,
        "settings": tracker.settings.storable(),
        "models": tracker.models,
        "traits": tracker.traits._asdict(),
        "state": tracker.state(),
    }
    text = json.dumps(header, default=packed).encode()
    np.savez(file, header=np.frombuffer(text, np.uint8), data=np.frombuffer(data, np.uint8))


def save_tracker(tracker: Tracker, path: PathLike) -> None:
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        write_tracker(tracker, file)


def _bytes_of(archive: zipfile.ZipFile, name: str) -> bytes:
    """A member that is an array of bytes. NumPy takes longer to parse its first line than this."""
    member = archive.read(f"{name}.npy")
    return member[member.index(b"\n", _NPY_PREFIX) + 1 :]


def _unpacked(data: bytes, entry: dict[str, Any]) -> Any:
    if _ARRAY not in entry:
        return entry
    kind, start, shape = entry[_ARRAY]
    values = np.frombuffer(data, _TYPES[kind], math.prod(shape), start)
    return values.reshape(shape).copy()


def read_snapshot(path: PathLike) -> Snapshot:
    """The file's `settings`, `models`, `traits` and `state`, in the current format."""
    with Path(path).open("rb") as file:
        try:
            archive = zipfile.ZipFile(file)
            data = _bytes_of(archive, "data") if "data.npy" in archive.namelist() else b""
            header = json.loads(_bytes_of(archive, "header"), object_hook=partial(_unpacked, data))
            if header["format"] != FORMAT:
                raise ValueError(header["format"])
            version = int(header["version"])
            if version == 1:
                arrays = dict(np.lib.npyio.NpzFile(file, allow_pickle=False))
                del arrays["header"]
                return from_format_1(header, arrays)
        except (
            *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
            *(AttributeError, LookupError, TypeError, ValueError),
        ):
            raise DamagedStateError(
                f"{path}: this file is truncated, damaged or not a saved selector"
            ) from None
    if version > VERSION:
        raise InputError(
            f"{path}: saved by a newer mpset, in format version {version}; this one reads up to "
            f"version {VERSION}. Upgrade mpset."
        )
    return header


def load_tracker(
    path: PathLike, ranking: Callable[..., Any] | None = None, loss: LossFunction | None = None
) -> Tracker:
    """Any function that the selector was built with must be passed again."""
    saved = read_snapshot(path)
    with _as_damage(path, LookupError, TypeError), located(path):
        given = _with_functions(saved["settings"], ranking=ranking, loss=loss)
    with _as_damage(path, AttributeError, LookupError, TypeError, ValueError):
        traits = Traits(**saved["traits"])
        traits = traits._replace(quantiles=traits.quantiles and tuple(traits.quantiles))
        tracker = Tracker(Settings(**given), traits, saved["models"])
        tracker.restore(saved["state"])
    return tracker


@contextmanager
def _as_damage(path: PathLike, *errors: type[Exception]) -> Iterator[None]:
    try:
        yield
    except errors as error:
        cause = error if isinstance(error, InputError) else repr(error)
        raise DamagedStateError(f"{path}: this file is damaged: {cause}") from None


def _with_functions(settings: dict[str, Any], **functions: object) -> dict[str, Any]:
    for name, function in functions.items():
        if settings[name] == "custom" and function is None:
            raise InputError(
                f"saved with your own {name} function: pass it again as {name} "
                f"(to the command, as --{name} module:function)"
            )
        if settings[name] != "custom" and function is not None:
            raise InputError(f"saved with the {name} {settings[name]!r}, which cannot change")
        settings[name] = function or settings[name]
    return settings
