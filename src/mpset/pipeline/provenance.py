"""Which code and packages made a result."""

import json
import platform
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from typing import Any

import mpset
from mpset.files import sha256
from mpset.pipeline import WORKFLOW_ROOT

_PACKAGES = ("numpy", "pandas", "scipy", "statsmodels", "sklearn", "keras", "tensorflow")


def _git(*arguments: str) -> str:
    command = ["git", "-C", str(WORKFLOW_ROOT), *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def _commit() -> str | None:
    """None for an install that does not know its commit."""
    try:
        if (WORKFLOW_ROOT / ".git").exists():
            changed = _git("status", "--porcelain", "--", "src", "workflow", "Snakefile")
            return _git("rev-parse", "HEAD") + ("+modified" if changed else "")
        origin = metadata.distribution("model-prediction-set").read_text("direct_url.json")
        return json.loads(origin or "{}").get("vcs_info", {}).get("commit_id")
    except (OSError, subprocess.CalledProcessError, metadata.PackageNotFoundError):
        return None


def software() -> dict[str, Any]:
    """The commit, and the versions of the packages that this process has loaded."""
    loaded = {name: sys.modules[name].__version__ for name in _PACKAGES if name in sys.modules}
    versions = {"mpset": mpset.__version__, "python": platform.python_version()} | loaded
    return {"commit": _commit(), "versions": versions}


def hashes(*paths: str) -> dict[str, str]:
    return {Path(path).name: sha256(path) for path in paths}
