rule fit:
    """Fit one model at one range of origins."""
    input:
        series=HERE + "/series.csv",
        _code=model_code,
    output:
        forecasts=HERE + "/fits/{model}/{part}of{parts}.csv",
        record=HERE + "/fits/{model}/{part}of{parts}.json",
    log:
        LOGS + "/fit/{experiment}/{model}/{part}of{parts}.log",
    benchmark:
        LOGS + "/fit/{experiment}/{model}/{part}of{parts}.tsv"
    priority: 1
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=fit_memory,
        runtime=120,
    params:
        model=lambda wildcards: model_of(wildcards).identity,
        schedule=setting("schedule"),
        seed_key=lambda wildcards: [CONFIG.seed, wildcards.experiment],
        fallback=CONFIG.fallback,
        untracked=untracked_sizing,
        share=lambda wildcards: [int(wildcards.part), int(wildcards.parts)],
    script:
        "../scripts/fit.py"


rule forecasts:
    """Join the fits, and list those that failed."""
    input:
        parts=fit_files(".csv"),
        records=fit_files(".json"),
        source=HERE + "/source.json",
    output:
        forecasts=HERE + "/forecasts.csv",
        failures=HERE + "/failed_fits.csv",
        record=HERE + "/forecasts.json",
    log:
        LOGS + "/forecasts/{experiment}.log",
    benchmark:
        LOGS + "/forecasts/{experiment}.tsv"
    wildcard_constraints:
        experiment=of_kind("download", "series"),
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        max_failed_share=CONFIG.max_failed_share,
    script:
        "../scripts/join_fits.py"


rule losses:
    """Score the forecasts."""
    input:
        series=HERE + "/series.csv",
        forecasts=HERE + "/forecasts.csv",
        record=HERE + "/forecasts.json",
        _code=setting("loss_code"),
    output:
        losses=HERE + "/losses.csv",
        provenance=HERE + "/provenance.json",
    log:
        LOGS + "/losses/{experiment}.log",
    benchmark:
        LOGS + "/losses/{experiment}.tsv"
    wildcard_constraints:
        experiment=of_kind("download", "series", "forecasts"),
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        loss=setting("loss"),
        schedule=setting("schedule"),
    script:
        "../scripts/score.py"


rule criteria:
    """Score the models by AIC, BIC or a hold-out at every origin."""
    input:
        series=HERE + "/series.csv",
    output:
        scores=HERE + "/criteria/{criterion}.csv",
    log:
        LOGS + "/criteria/{experiment}/{criterion}.log",
    benchmark:
        LOGS + "/criteria/{experiment}/{criterion}.tsv"
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=1000,
        runtime=120,
    params:
        model_identities=setting("model_identities"),
        schedule=setting("schedule"),
        criterion="{criterion}",
        cv=lambda wildcards: CONFIG.cv if wildcards.criterion == "cv" else {},
    script:
        "../scripts/score_criterion.py"
