"""`mpset run`."""

import signal
import subprocess
import sys
from argparse import Namespace

import snakemake  # noqa: F401 (without it, fail here with a clear error)

from mpset.pipeline import WORKFLOW_ROOT
from mpset.pipeline.config import load_config, read_config
from mpset.pipeline.preflight import check_local_data


def _call(command: list[str]) -> int:
    """Wait for the child even after Ctrl-C or a kill, so that it can stop its jobs and tidy up."""
    with subprocess.Popen(command) as child:
        before = signal.signal(signal.SIGTERM, lambda *_: child.terminate())
        try:
            return child.wait()
        except KeyboardInterrupt:
            child.wait()
            raise
        finally:
            signal.signal(signal.SIGTERM, before)


def main(arguments: Namespace) -> int:
    # The workflow checks these too, but here a mistake is all that is printed.
    config = load_config(read_config(arguments.config), arguments.config)
    check_local_data(config)
    command = [sys.executable, "-m", "mpset.commands.workflow", config.run]
    command += ["--snakefile", str(WORKFLOW_ROOT / "Snakefile"), "--configfile", arguments.config]
    command += ["--workflow-profile", str(WORKFLOW_ROOT / "profiles/default")]
    return _call([*command, "--cores", arguments.cores, *arguments.others])
