rule download:
    """Find the raw file, or fetch it into data/. It is no output, so Snakemake never deletes it."""
    output:
        record=HERE + "/download.json",
    log:
        LOGS + "/download/{experiment}.log",
    benchmark:
        LOGS + "/download/{experiment}.tsv"
    wildcard_constraints:
        experiment=of_kind("download"),
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        source=setting("source"),
        prepare=setting("prepare"),
    script:
        "../scripts/download.py"


rule series:
    """Prepare the series that is forecast."""
    input:
        origin=origin_of_data,
    output:
        series=HERE + "/series.csv",
        levels=HERE + "/levels.csv",
        record=HERE + "/source.json",
    log:
        LOGS + "/series/{experiment}.log",
    benchmark:
        LOGS + "/series/{experiment}.tsv"
    wildcard_constraints:
        experiment=of_kind("download", "series"),
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        source=setting("source"),
        prepare=setting("prepare"),
        data_seed=setting("data_seed"),
    script:
        "../scripts/make_series.py"


rule ready_forecasts:
    """Take forecasts that were made elsewhere."""
    input:
        origin=origin_of_data,
    output:
        series=HERE + "/series.csv",
        forecasts=HERE + "/forecasts.csv",
        record=HERE + "/forecasts.json",
    log:
        LOGS + "/ready_forecasts/{experiment}.log",
    benchmark:
        LOGS + "/ready_forecasts/{experiment}.tsv"
    wildcard_constraints:
        experiment=of_kind("forecasts"),
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        source=setting("source"),
    script:
        "../scripts/import_forecasts.py"


rule ready_losses:
    """Draw a designed loss matrix, or take the user's."""
    input:
        origin=origin_of_data,
    output:
        losses=HERE + "/losses.csv",
        provenance=HERE + "/provenance.json",
    log:
        LOGS + "/ready_losses/{experiment}.log",
    benchmark:
        LOGS + "/ready_losses/{experiment}.tsv"
    wildcard_constraints:
        experiment=of_kind("losses"),
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        source=setting("source"),
        data_seed=setting("data_seed"),
    script:
        "../scripts/import_losses.py"
