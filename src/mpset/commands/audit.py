"""`mpset audit`."""

import secrets
from argparse import Namespace
from pathlib import Path

from mpset.auditing.comparison import compare_runs
from mpset.auditing.manifest import check_hashes
from mpset.auditing.refit import check_cells
from mpset.auditing.selection import check_selection
from mpset.errors import check_integer
from mpset.files import read_json


def main(arguments: Namespace) -> int:
    folder = Path(arguments.folder)
    cells = check_integer("--cells", arguments.cells, 0)
    seed = secrets.randbelow(10**6) if arguments.seed is None else arguments.seed
    check_integer("--seed", seed, 0)
    problems = check_hashes(folder)
    if not problems:
        config = read_json(folder / "config.json")
        if arguments.compare:
            problems = compare_runs(folder, Path(arguments.compare), config)
        else:
            problems = check_selection(folder, config) + check_cells(folder, config, cells, seed)
    for problem in problems:
        print(f"FAILED {problem}")
    print("The audit failed." if problems else "The audit passed.")
    return 1 if problems else 0
