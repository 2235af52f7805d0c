from snakemake.utils import min_version

min_version("9.27")

# A config given with --configfile stands alone; it is not merged into the paper's.
if not workflow.overwrite_configfiles:

    configfile: "config/config.yaml"


include: "workflow/rules/software.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/forecasts.smk"
include: "workflow/rules/selection.smk"
include: "workflow/rules/reporting.smk"
include: "workflow/rules/robustness.smk"


report: "workflow/report/workflow.rst"


rule all:
    default_target: True
    input:
        rules.html_report.output,
        TABLE_1,
        per_experiment("mcs_r_check.csv", where(lambda experiment: experiment.r_check_at)),


rule robustness:
    input:
        rules.robustness_summary.output,
