"""The readers' errors and notes name command-line flags; a YAML run needs its keys instead."""

import re
from contextlib import AbstractContextManager
from dataclasses import fields

from mpset.library.wording import WHERE_FLAG, reworded
from mpset.tables.options import ReadOptions

_KEYS = {field.name.replace("_", "-"): f"source.{field.name}" for field in fields(ReadOptions)}
_KEYS["loss"] = "evaluation.loss"


def _as_mapping(flags: re.Match[str]) -> str:
    pairs = (text.strip("'").replace("=", ": ", 1) for text in re.findall(WHERE_FLAG, flags[0]))
    return f"source.where: {{{', '.join(pairs)}}}"


def with_keys(message: str) -> str:
    message = re.sub(r" \(in YAML, [\w.]+\)", "", message)
    message = re.sub(rf"{WHERE_FLAG}( {WHERE_FLAG})*", _as_mapping, message)
    # An experiment is one series, so it has no use for this advice.
    message = re.sub(r",? or make a series of each with( --by ('[^']*'|[^\s;]+))+", "", message)
    message = re.sub(r"--missing (absent|drop)", r"source.missing: \1", message)
    return re.sub(r"(?<!\S)--([a-z-]+)", lambda flag: _KEYS.get(flag[1], flag[0]), message)


def in_yaml_words() -> AbstractContextManager[list[str]]:
    return reworded(with_keys)
