"""The selector's file: a NumPy .npz archive of a JSON header and plain arrays, never a pickle."""

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from mpset.errors import InputError
from mpset.files import PathLike, atomic_path

FORMAT = "mpset-selector"
VERSION = 1


def write_state(path: PathLike, header: dict[str, Any], parts: dict[str, Any]) -> None:
    """Save the header, and each part's `stored` attributes."""
    text = json.dumps({"format": FORMAT, "version": VERSION, **header})
    arrays: dict[str, Any] = {"header": np.frombuffer(text.encode(), np.uint8)}
    for prefix, part in parts.items():
        arrays |= {f"{prefix}.{name}": np.asarray(getattr(part, name)) for name in part.stored}
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        np.savez(file, **arrays)


def read_state(path: PathLike) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    with Path(path).open("rb") as file:
        try:
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                arrays = dict(archive)
            header = json.loads(arrays.pop("header").tobytes())
            if header["format"] != FORMAT:
                raise ValueError(header["format"])
            version = int(header["version"])
        except (
            *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
            *(AttributeError, KeyError, TypeError, ValueError),
        ):
            raise InputError("this file is truncated, damaged or not a saved selector") from None
    if version > VERSION:
        raise InputError(
            f"saved by a newer mpset, in format version {version}; this one reads up to "
            f"version {VERSION}. Upgrade mpset."
        )
    return header, arrays


def restore_parts(parts: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """Fill freshly built parts. Kernels do not check bounds, so shapes are checked here."""
    for prefix, part in parts.items():
        for name in part.stored:
            key, fresh = f"{prefix}.{name}", np.asarray(getattr(part, name))
            saved = arrays[key]
            growing = int(fresh.shape[:1] == (0,))
            if saved.shape[growing:] != fresh.shape[growing:] or saved.dtype != fresh.dtype:
                raise InputError(f"this file is damaged: {key} does not fit its settings")
            setattr(part, name, saved.copy() if saved.ndim else saved.item())
