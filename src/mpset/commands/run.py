"""`mpset run`."""

import subprocess
import sys
from argparse import Namespace
from pathlib import Path

import snakemake  # noqa: F401 (without it, fail here with a clear error)
import yaml

from mpset.errors import InputError, located
from mpset.pipeline import WORKFLOW_ROOT
from mpset.pipeline.config import load_config
from mpset.pipeline.preflight import check_local_data


def main(arguments: Namespace) -> int:
    path = Path(arguments.config)
    with located(path):
        try:
            content = yaml.safe_load(path.read_text(encoding="utf-8"))
        except UnicodeDecodeError:
            raise InputError("save this file as UTF-8") from None
        except (yaml.YAMLError, ValueError) as error:
            raise InputError(f"this is not valid YAML: {error}") from None
    # The workflow checks these too, but here a mistake is all that is printed.
    config = load_config(content, path)
    check_local_data(config)
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(WORKFLOW_ROOT / "Snakefile")]
    command += ["--configfile", str(path)]
    command += ["--workflow-profile", str(WORKFLOW_ROOT / "workflow/profiles/default")]
    status = subprocess.call([*command, "--cores", arguments.cores, *arguments.others])
    if status == 0 and not arguments.others:
        print(f"Open results/{config.run}/report.html")
    return status
