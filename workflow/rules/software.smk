from importlib.util import find_spec

from snakemake.exceptions import WorkflowError
from snakemake.settings.types import DeploymentMethod

if find_spec("mpset") is None:
    raise WorkflowError(
        "the Python that runs Snakemake lacks mpset: install it with the extra `pipeline`, "
        "or use .venv/bin/snakemake after `make install`"
    )

from mpset.forecasting import r_bridge

# With `--sdm conda`, jobs take their libraries from here, and mpset from Snakemake's own Python.
CONDA = "../envs/jobs.yaml"

if DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method:
    r_bridge.rule_out("the jobs' conda environment has no R: run without --sdm conda")
