"""Users' own classes and functions, named by import path."""

from pkgutil import resolve_name
from typing import Any

from mpset.errors import InputError


def import_callable(path: str) -> Any:
    """The class or function at `package.module:name` or `package.module.name`."""
    try:
        found = resolve_name(path)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"cannot import {path!r} ({error}); write it as module:name") from None
    if not callable(found):
        raise InputError(f"{path!r} is not a class or a function")
    return found


def resolve_ranking(name: str | None) -> Any:
    """What to pass as `ranking=` for a setting that is a built-in name or an import path."""
    return import_callable(name) if name and (":" in name or "." in name) else name
