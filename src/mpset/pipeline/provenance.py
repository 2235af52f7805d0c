"""Which code and packages made a result."""

import json
import platform
import subprocess
import sys
from functools import cache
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


def _installed_commit() -> str | None:
    """Known only to an install from a git URL."""
    try:
        origin = metadata.distribution("model-prediction-set").read_text("direct_url.json")
    except metadata.PackageNotFoundError:
        return None
    return json.loads(origin or "{}").get("vcs_info", {}).get("commit_id")


def _commit() -> str | None:
    """None for an install that does not know its commit."""
    if not (WORKFLOW_ROOT / ".git").exists():
        return _installed_commit()
    try:
        changed = _git("status", "--porcelain", "--", "src", "workflow", "Snakefile")
        return _git("rev-parse", "HEAD") + ("+modified" if changed else "")
    except (OSError, subprocess.CalledProcessError):
        return None


@cache
def release() -> str:
    """What an upgrade changes: the version, and the commit of an install from a git URL."""
    return "+".join(filter(None, [mpset.__version__, _installed_commit()]))


def installed_versions(*modules: str) -> dict[str, str | None]:
    """Of NumPy, pandas, SciPy and these modules, without the cost of importing them."""
    found: dict[str, str | None] = {}
    for module in ("numpy", "pandas", "scipy", *modules):
        try:
            found[module] = metadata.version({"sklearn": "scikit-learn"}.get(module, module))
        except metadata.PackageNotFoundError:
            found[module] = getattr(sys.modules.get(module), "__version__", None)
    return found


def software() -> dict[str, Any]:
    """The commit, and the versions of the packages that this process has loaded."""
    loaded = {name: sys.modules[name].__version__ for name in _PACKAGES if name in sys.modules}
    versions = {"mpset": mpset.__version__, "python": platform.python_version()} | loaded
    return {"commit": _commit(), "versions": versions}


def hashes(*paths: str) -> dict[str, str]:
    return {Path(path).name: sha256(path) for path in paths}
