rule select:
    """Run one online selector."""
    input:
        unpack(forecast_inputs),
        losses=HERE + "/losses.csv",
        _code=selector_code,
    output:
        sets=HERE + "/sets/{selector}.csv",
        upcoming=HERE + "/next/{selector}.json",
    log:
        LOGS + "/select/{experiment}/{selector}.log",
    benchmark:
        LOGS + "/select/{experiment}/{selector}.tsv"
    wildcard_constraints:
        selector="mps|mcs|aci|sharp|sharp_losses",
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=1000,
        runtime=120,
    params:
        sizing=setting("sizing"),
        selector="{selector}",
        settings=lambda wildcards: EXPERIMENTS[wildcards.experiment].settings(wildcards.selector),
    script:
        "../scripts/select.py"


rule select_by_score:
    """Pick the one model with the least AIC, BIC or CV score."""
    input:
        losses=HERE + "/losses.csv",
        scores=HERE + "/criteria/{selector}.csv",
    output:
        sets=HERE + "/sets/{selector}.csv",
    log:
        LOGS + "/select_by_score/{experiment}/{selector}.log",
    benchmark:
        LOGS + "/select_by_score/{experiment}/{selector}.tsv"
    wildcard_constraints:
        selector="aic|bic|cv",
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        sizing=setting("sizing"),
    script:
        "../scripts/select_by_score.py"


rule metrics:
    """Measure one experiment's sets."""
    input:
        unpack(forecast_inputs),
        losses=HERE + "/losses.csv",
        sets=lambda wildcards: per_selector("sets", wildcards.experiment),
    output:
        moving=HERE + "/metrics.csv",
        summary=HERE + "/summary.csv",
    log:
        LOGS + "/metrics/{experiment}.log",
    benchmark:
        LOGS + "/metrics/{experiment}.tsv"
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        experiment="{experiment}",
        loss=setting("loss"),
    script:
        "../scripts/measure.py"


rule frontier:
    """Run every method at several target levels."""
    input:
        unpack(forecast_inputs),
        losses=HERE + "/losses.csv",
        _code=selector_code,
    output:
        frontier=HERE + "/frontier.csv",
    log:
        LOGS + "/frontier/{experiment}.log",
    benchmark:
        LOGS + "/frontier/{experiment}.tsv"
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=1000,
        runtime=120,
    params:
        experiment="{experiment}",
        sizing=setting("sizing"),
        loss=setting("loss"),
        all_settings=setting("all_settings"),
        targets=CONFIG.frontier,
    script:
        "../scripts/trace_frontier.py"


rule gather:
    """Stack the experiments' tables."""
    input:
        parts=per_experiment("{table}.csv"),
    output:
        table=RESULTS + "/{table}.csv",
    log:
        LOGS + "/gather/{table}.log",
    benchmark:
        LOGS + "/gather/{table}.tsv"
    wildcard_constraints:
        table="summary|frontier",
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    script:
        "../scripts/gather.py"


rule mcs_r_check:
    """Set our MCS p-values beside those of R's MCS package."""
    input:
        losses=HERE + "/losses.csv",
    output:
        table=HERE + "/mcs_r_check.csv",
    log:
        LOGS + "/mcs_r_check/{experiment}.log",
    benchmark:
        LOGS + "/mcs_r_check/{experiment}.tsv"
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        r_check_at=setting("r_check_at"),
        settings=lambda wildcards: EXPERIMENTS[wildcards.experiment].settings("mcs"),
    script:
        "../scripts/check_against_r.py"
