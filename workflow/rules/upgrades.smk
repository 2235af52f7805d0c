# Include this after the last rule. Snakemake reruns a job whose params have changed, so with
# this one every result follows an upgrade of mpset.
for each_rule in workflow.rules:
    each_rule.set_params(_mpset=release())
