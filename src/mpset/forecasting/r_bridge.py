"""Calls into R through rpy2. Run as a module, it prints the versions of what loads."""

import json
import logging
import os
import subprocess
import sys
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mpset.arrays import Floats
from mpset.errors import InputError

logger = logging.getLogger(__name__)

LIBRARY_VARIABLE = "MPSET_R_LIBRARY"
TESTED_VERSIONS = {"TSA": "1.3.1", "tsDyn": "11.0.5.2", "MCS": "0.1.3"}
_INSTALL = "run `make r` (outside the checkout: python -m mpset.forecasting.r_install)"
_ruled_out: list[str] = []


def library() -> str:
    """The folder of R packages that is searched first."""
    return os.environ.get(LIBRARY_VARIABLE) or ".rlib"


@cache
def _functions() -> Any:
    search_path = os.environ.get("LD_LIBRARY_PATH", "")
    from rpy2 import robjects
    from rpy2.rinterface_lib import callbacks

    # rpy2 adds the system's folders, where a child process could find another Python's library.
    os.environ["LD_LIBRARY_PATH"] = search_path
    callbacks.consolewrite_print = callbacks.consolewrite_warnerror = _to_log
    functions = robjects.r["source"](str(Path(__file__).with_name("bridge.R"))).rx2("value")
    functions.rx2("add_library")(library())
    return functions


def _to_log(text: str) -> None:
    sys.stderr.write(text)


def _to_r(value: Any) -> Any:
    from rpy2 import robjects

    if not isinstance(value, np.ndarray):
        return value
    vector = robjects.FloatVector(value.ravel(order="F").tolist())
    return vector if value.ndim == 1 else robjects.r["matrix"](vector, *value.shape)


def call(function: str, *arguments: Any) -> Any:
    """Run one of the functions in bridge.R."""
    return _functions().rx2(function)(*map(_to_r, arguments))


def floats(vector: Any) -> Floats:
    return np.array(list(vector), dtype=float)


def versions(*packages: str) -> dict[str, str]:
    """Of rpy2, R and those packages that load."""
    found = {"rpy2": version("rpy2"), "R": call("version", "base")[0]}
    return found | {name: number for name in packages if (number := call("version", name)[0])}


@cache
def available(*packages: str) -> dict[str, str]:
    """`versions`, asked in another process: an rpy2 that does not fit R can take this one down."""
    if find_spec("rpy2") is None:
        return {}
    command = [sys.executable, "-m", __name__, *packages]
    probe = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    return json.loads(probe.stdout.splitlines()[-1]) if probe.returncode == 0 else {}


@cache
def _note(text: str) -> None:
    """Once in each process."""
    logger.warning(text)


def rule_out(reason: str) -> None:
    """Treat R as missing from now on, for jobs that will run where there is none."""
    _ruled_out.append(reason)


def missing_parts(*packages: str) -> str | None:
    """What to install before the packages can be called, if anything. Notes untested ones."""
    if _ruled_out:
        return _ruled_out[0]
    found = available(*packages)
    if not found:
        return f"rpy2 and R do not load: install R, then {_INSTALL}"
    if absent := [package for package in packages if package not in found]:
        return f"R lacks {' and '.join(absent)}: {_INSTALL}"
    for package in packages:
        if (tested := TESTED_VERSIONS[package]) != found[package]:
            _note(f"R's {package} {found[package]} is untested; `make r` installs {tested}")
    return None


def mcs_pvalues(
    losses: pd.DataFrame, statistic: str, n_boot: int, block_length: int | str, seed: int
) -> pd.Series:
    """MCS p-values as R's MCS package computes them."""
    if problem := missing_parts("MCS"):
        raise InputError(problem)
    name = {"max": "Tmax", "range": "TR"}[statistic]
    block = 0 if block_length == "ar" else block_length
    if block and available("MCS")["MCS"].startswith("0.1."):
        _note("R's MCS 0.1 ignores the block length that it is given, and picks its own")
    try:
        pvalues = call("mcs", losses.to_numpy(), name, n_boot, block, seed)
    except Exception as error:  # rpy2's error class cannot be imported without starting R
        raise InputError(f"R's MCS package failed on these losses: {error}") from None
    return pd.Series(floats(pvalues), losses.columns)


if __name__ == "__main__":
    print("\n" + json.dumps(versions(*sys.argv[1:])))
