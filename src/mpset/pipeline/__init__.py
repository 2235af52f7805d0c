"""The config, and what each rule of the workflow does."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the Snakefile and workflow/ inside the package; a checkout has them at its top.
WORKFLOW_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parents[1]
