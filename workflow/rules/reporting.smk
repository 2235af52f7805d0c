PAPER_FIGURES = "fig1_selectors fig2_procedure fig3_simulations fig4_empirical fig5_series".split()
RUN_FIGURES = (PAPER_FIGURES if CONFIG.paper else []) + (["fig6_frontier"] if CONFIG.frontier else [])
TABLE_1 = multiext(FIGURES + "/table1_models", ".csv", ".tex") if CONFIG.paper else []
ALL_SETS = [path for name in EXPERIMENTS for path in per_selector("sets", name)]


if CONFIG.paper:

    rule fig1_selectors:
        """Miscoverage of five selectors."""
        input:
            metrics=per_experiment("metrics.csv", [CONFIG.paper["selectors_on"]]),
        output:
            **figure_files("fig1_selectors", "The paper"),
        log:
            LOGS + "/fig1_selectors.log",
        benchmark:
            LOGS + "/fig1_selectors.tsv"
        conda:
            CONDA
        threads: 1
        resources:
            mem_mb=1000,
            runtime=30,
        params:
            titles=titles([CONFIG.paper["selectors_on"]]),
            alpha=CONFIG.alpha,
        script:
            "../scripts/draw_selectors.py"

    rule fig2_procedure:
        """The procedure as a diagram."""
        output:
            **figure_files("fig2_procedure", "The paper"),
        log:
            LOGS + "/fig2_procedure.log",
        benchmark:
            LOGS + "/fig2_procedure.tsv"
        conda:
            CONDA
        threads: 1
        resources:
            mem_mb=1000,
            runtime=30,
        script:
            "../scripts/draw_procedure.py"

    rule fig3_simulations:
        """MPS against MCS on the designs."""
        input:
            metrics=per_experiment("metrics.csv", CONFIG.paper["simulations"]),
        output:
            **figure_files("fig3_simulations", "The paper"),
        log:
            LOGS + "/fig3_simulations.log",
        benchmark:
            LOGS + "/fig3_simulations.tsv"
        conda:
            CONDA
        threads: 1
        resources:
            mem_mb=1000,
            runtime=30,
        params:
            titles=titles(CONFIG.paper["simulations"]),
            alpha=CONFIG.alpha,
            favoured=False,
        script:
            "../scripts/draw_comparison.py"

    rule fig4_empirical:
        """MPS against MCS on the real series."""
        input:
            metrics=per_experiment("metrics.csv", CONFIG.paper["empirical"]),
        output:
            **figure_files("fig4_empirical", "The paper"),
        log:
            LOGS + "/fig4_empirical.log",
        benchmark:
            LOGS + "/fig4_empirical.tsv"
        conda:
            CONDA
        threads: 1
        resources:
            mem_mb=1000,
            runtime=30,
        params:
            titles=titles(CONFIG.paper["empirical"]),
            alpha=CONFIG.alpha,
            favoured=True,
        script:
            "../scripts/draw_comparison.py"

    rule fig5_series:
        """The real series."""
        input:
            levels=per_experiment("levels.csv", CONFIG.paper["empirical"]),
        output:
            **figure_files("fig5_series", "The paper"),
        log:
            LOGS + "/fig5_series.log",
        benchmark:
            LOGS + "/fig5_series.tsv"
        conda:
            CONDA
        threads: 1
        resources:
            mem_mb=1000,
            runtime=30,
        params:
            titles=titles(CONFIG.paper["empirical"]),
            sizings=plain([EXPERIMENTS[name].sizing for name in CONFIG.paper["empirical"]]),
        script:
            "../scripts/draw_series.py"

    rule table1_models:
        """The machine-learning models, as the config specifies them."""
        output:
            csv=TABLE_1[0],
            tex=TABLE_1[1],
        log:
            LOGS + "/table1_models.log",
        benchmark:
            LOGS + "/table1_models.tsv"
        conda:
            CONDA
        threads: 1
        resources:
            mem_mb=1000,
            runtime=30,
        params:
            models=plain([m.identity for e in CONFIG.paper["empirical"] for m in EXPERIMENTS[e].models]),
        script:
            "../scripts/tabulate_models.py"


rule fig6_frontier:
    """Size against miscoverage for every method."""
    input:
        frontier=RESULTS + "/frontier.csv",
    output:
        **figure_files("fig6_frontier", "Beyond the paper"),
    log:
        LOGS + "/fig6_frontier.log",
    benchmark:
        LOGS + "/fig6_frontier.tsv"
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        titles=titles(EXPERIMENTS),
    script:
        "../scripts/draw_frontier.py"


rule overview:
    """One experiment's losses, sets, coverage and size."""
    input:
        losses=HERE + "/losses.csv",
        metrics=HERE + "/metrics.csv",
        sets=lambda wildcards: per_selector("sets", wildcards.experiment),
    output:
        **figure_files("{experiment}_overview", "Experiments"),
    log:
        LOGS + "/overview/{experiment}.log",
    benchmark:
        LOGS + "/overview/{experiment}.tsv"
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        title=setting("title"),
        alpha=CONFIG.alpha,
    script:
        "../scripts/draw_overview.py"


rule claims:
    """Judge each claim by its criterion."""
    input:
        _losses=per_experiment("losses.csv"),
        _sets=ALL_SETS,
    output:
        claims=report(RESULTS + "/claims.csv", caption="../report/claims.rst", category="Claims"),
    log:
        LOGS + "/claims.log",
    benchmark:
        LOGS + "/claims.tsv"
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        folder=RESULTS,
        config=plain(CONFIG.record),
    script:
        "../scripts/judge_claims.py"


rule html_report:
    """Put the whole run on one page."""
    input:
        claims=RESULTS + "/claims.csv",
        summary=RESULTS + "/summary.csv",
        figures=[f"{FIGURES}/{name}.png" for name in RUN_FIGURES],
        overviews=[f"{FIGURES}/{name}_overview.png" for name in EXPERIMENTS],
        provenance=per_experiment("provenance.json"),
    output:
        page_path=RESULTS + "/report.html",
        settings=RESULTS + "/config.json",
    log:
        LOGS + "/html_report.log",
    benchmark:
        LOGS + "/html_report.tsv"
    conda:
        CONDA
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        config=plain(CONFIG.record),
    script:
        "../scripts/write_report.py"
