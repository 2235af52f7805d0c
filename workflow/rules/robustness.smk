STUDIED = where(lambda experiment: experiment.robustness_seeds)


use rule fit as fit_unscaled with:
    output:
        forecasts="<results>/{experiment}/unscaled/{model}/{part}of{parts}.csv",
        record="<results>/{experiment}/unscaled/{model}/{part}of{parts}.json",
    log:
        "<logs>/fit_unscaled/{experiment}/{model}/{part}of{parts}.log",
    benchmark:
        "<logs>/fit_unscaled/{experiment}/{model}/{part}of{parts}.tsv"
    params:
        model=lambda wildcards: model_of(wildcards).unscaled_identity,


rule repeat_seeds:
    """Judge the claims again for a few seeds, under each open reading."""
    input:
        unpack(scored_inputs),
        sets=lambda wildcards: sets_of(wildcards.experiment),
        unscaled=unscaled_fits,
    output:
        table="<results>/{experiment}/seeds/{first}-{last}.csv",
    log:
        "<logs>/repeat_seeds/{experiment}/{first}-{last}.log",
    benchmark:
        "<logs>/repeat_seeds/{experiment}/{first}-{last}.tsv"
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=1000,
        runtime=120,
    params:
        config=plain(CONFIG.record),
        experiment="{experiment}",
        seeds=lambda wildcards: [int(wildcards.first), int(wildcards.last)],
    script:
        "../scripts/repeat_seeds.py"


rule robustness_summary:
    """Each claim's share of seeds, and what each reading changes."""
    input:
        parts=[path for name in STUDIED for path in seed_files(name)],
    output:
        claims="<results>/robustness_claims.csv",
        readings="<results>/robustness_readings.csv",
    log:
        "<logs>/robustness_summary.log",
    benchmark:
        "<logs>/robustness_summary.tsv"
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    script:
        "../scripts/summarise_seeds.py"
