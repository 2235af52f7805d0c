"""SHA256SUMS, in the form that `sha256sum --check` reads."""

from pathlib import Path

from mpset.errors import InputError
from mpset.files import read_json, sha256, write_text

NAME = "SHA256SUMS"


def _hashes(folder: Path) -> dict[str, str]:
    files = (path for path in sorted(folder.rglob("[!.]*")) if path.is_file() and path.name != NAME)
    return {path.relative_to(folder).as_posix(): sha256(path) for path in files}


def write_manifest(folder: Path) -> None:
    lines = [f"{digest}  {name}\n" for name, digest in _hashes(folder).items()]
    write_text("".join(lines), folder / NAME)


def check_hashes(folder: Path) -> list[str]:
    if not (folder / NAME).is_file():
        raise InputError(f"{folder} is not a published run: it has no {NAME}")
    lines = (folder / NAME).read_text(encoding="utf-8").splitlines()
    listed = {name: digest for digest, _, name in (line.partition("  ") for line in lines)}
    found = _hashes(folder)
    problems = [
        f"{folder / name}: "
        + ("missing" if name not in found else "altered" if name in listed else f"not in {NAME}")
        for name in sorted(listed | found)
        if listed.get(name) != found.get(name)
    ]
    for record in [] if problems else folder.glob("*/provenance.json"):
        losses = record.with_name("losses.csv")
        if not losses.exists() or read_json(record)["sha256"][losses.name] != sha256(losses):
            problems.append(f"{losses}: not the file that its provenance describes")
    print(f"hashes: checked {len(found)} files")
    return problems
