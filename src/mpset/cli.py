"""The `mpset` command's entry point. The work is in mpset.commands, imported only when it runs."""

import io
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from mpset import InputError
from mpset.commands.parser import parse

_EXTRA_NEEDED = "this needs the pipeline: install mpset with the extra `pipeline` or `paper`"


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parse(argv)
    notes = logging.getLogger("mpset")
    notes.handlers = [logging.StreamHandler()]
    notes.handlers[0].setFormatter(logging.Formatter("note: %(message)s"))
    notes.setLevel(logging.INFO)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # So that module:function finds a file in the working folder.
    sys.path.append(os.curdir)
    try:
        try:
            command = import_module(f"mpset.commands.{arguments.command}")
        except ModuleNotFoundError as error:
            raise InputError(f"{error.name} is missing; {_EXTRA_NEEDED}") from None
        return command.main(arguments)
    except BrokenPipeError:
        return 141
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
