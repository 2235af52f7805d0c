"""One parse of a user's file, shared by the checks before a run and by the job that needs it."""

import hashlib
import json
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from mpset.files import PathLike, atomic_path, sha256
from mpset.pipeline.code import room_digest
from mpset.pipeline.provenance import installed_versions, release

Parsed = TypeVar("Parsed")

# Beside Snakemake's own records, which a cluster's nodes share.
_FOLDER = Path(".snakemake/parsed")


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def content_stamp(path: PathLike) -> str:
    """Changes when the file does. A hub's thousands of files go by their sizes and times."""
    path = Path(path)
    if path.is_file():
        return sha256(path)
    facts = {file: file.stat() for file in sorted(path.rglob("*")) if file.is_file()}
    return _digest([(str(file), it.st_size, it.st_mtime_ns) for file, it in facts.items()])


def parsed_once(parse: Callable[[], Parsed], request: object, files: list[str]) -> Parsed:
    """What `parse` gives; kept for as long as the request, the files and the code stay the same."""
    code = release(), room_digest(".", "tables", "datasets", "pipeline"), installed_versions()
    stamp = _digest([code, *map(content_stamp, files)]).encode()
    path = _FOLDER / _digest(request)
    with suppress(OSError), path.open("rb") as kept:
        if kept.read(len(stamp)) == stamp:
            return pickle.load(kept)
    parsed = parse()
    # In a folder that cannot be written, the file is just parsed again.
    with suppress(OSError), atomic_path(path) as scratch:
        scratch.write_bytes(stamp + pickle.dumps(parsed))
    return parsed
