"""Which code a result depends on: mpset's own, and the user's."""

import ast
import hashlib
import inspect
import site
import sysconfig
from collections.abc import Iterator
from pathlib import Path

import mpset

_PACKAGE = Path(mpset.__file__).parent


def room_digest(*rooms: str) -> str:
    """Of the source of these subpackages, which can change in a checkout under one version."""
    files = sorted(
        path
        for room in rooms
        for path in (_PACKAGE / room).glob("*.[pR]*")
        if path.suffix != ".pyc"
    )
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


def _is_installed(path: Path) -> bool:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return any(path.is_relative_to(folder) for folder in (*folders, str(_PACKAGE)))


def _imported_files(path: Path, root: Path) -> Iterator[Path]:
    """The files under `root` that import statements anywhere in `path` name."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            base, names = root, [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = path.parents[node.level - 1] if node.level else root
            names = [f"{node.module or ''}.{alias.name}" for alias in node.names]
        else:
            continue
        for name in names:
            stem = base
            for word in filter(None, name.split(".")):
                stem /= word
                yield from filter(Path.is_file, (stem.with_suffix(".py"), stem / "__init__.py"))


def own_files(*functions: object) -> list[str]:
    """The user's files that define these, and those that they import from beside them."""
    found: set[Path] = set()
    for function in functions:
        if not (inspect.isclass(function) or inspect.isfunction(function)):
            continue
        module = inspect.getmodule(function)
        if module is None or not (file := getattr(module, "__file__", None)):
            continue
        waiting = [Path(file)]
        root = waiting[0].parents[module.__name__.count(".") + hasattr(module, "__path__")]
        while waiting:
            if (path := waiting.pop()) not in found and not _is_installed(path):
                found.add(path)
                waiting += _imported_files(path, root) if path.suffix == ".py" else []
    return sorted(map(str, found))
