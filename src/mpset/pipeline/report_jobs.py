"""The jobs of workflow/rules/reporting.smk."""

from pathlib import Path
from typing import Any

import pandas as pd

from mpset.files import read_csv, write_csv, write_json, write_text
from mpset.forecasting.registry import ModelSpec
from mpset.pipeline import WORKFLOW_ROOT
from mpset.pipeline.compile_cache import load_kernels
from mpset.pipeline.experiment import Experiment
from mpset.pipeline.selection_jobs import read_all_sets
from mpset.pipeline.sizing import sizes_for_length
from mpset.reporting import frontier_figure, model_table, overview, page, paper_figures, procedure
from mpset.reporting.claims import claims_table, experiment_verdicts, theorem_verdicts
from mpset.reporting.measurements import Outcome
from mpset.reporting.style import save
from mpset.tables.record import Record


def _curves(path: str) -> dict[str, pd.DataFrame]:
    table = read_csv(path, "t", text=("favoured",))
    return {str(name): rows for name, rows in table.groupby("selector", sort=False)}


def draw_selectors(
    metrics: list[str], png: str, pdf: str, titles: dict[str, str], alpha: float
) -> None:
    (title,) = titles.values()
    save(paper_figures.selectors(title, _curves(metrics[0]), alpha), png, pdf)


def draw_procedure(png: str, pdf: str) -> None:
    save(procedure.diagram(), png, pdf)


def draw_comparison(
    metrics: list[str], png: str, pdf: str, titles: dict[str, str], alpha: float, favoured: bool
) -> None:
    rows = list(zip(titles.values(), map(_curves, metrics), strict=True))
    save(paper_figures.comparison(rows, alpha, favoured), png, pdf)


def draw_series(
    levels: list[str], png: str, pdf: str, titles: dict[str, str], sizings: list[dict[str, Any]]
) -> None:
    panels = []
    for title, path, sizing in zip(titles.values(), levels, sizings, strict=True):
        table = read_csv(path, "t")
        panels.append((title, table, sizes_for_length(table.index[-1], sizing).n))
    save(paper_figures.series(panels), png, pdf)


def draw_frontier(frontier: str, png: str, pdf: str, titles: dict[str, str]) -> None:
    save(frontier_figure.frontier(read_csv(frontier, text=("experiment",)), titles), png, pdf)


def draw_overview(
    losses: str, metrics: str, sets: list[str], png: str, pdf: str, title: str, alpha: float
) -> None:
    table = read_csv(losses, "t")
    record = Record(table.index, tuple(table), table.to_numpy(), table.notna().to_numpy())
    tables = record, read_all_sets(sets), _curves(metrics)
    save(overview.overview(title, *tables, alpha), png, pdf)


def tabulate_models(csv: str, tex: str, models: list[dict[str, Any]]) -> None:
    table = model_table.specifications([ModelSpec(**model) for model in models])
    write_csv(table, csv)
    write_text(model_table.as_latex(table), tex)


def all_verdicts(folder: Path, config: dict[str, Any]) -> pd.DataFrame:
    rows = []
    for name in config["experiments"]:
        experiment = Experiment.from_record(config, name)
        sets = read_all_sets([f"{folder}/{name}/sets/{s}.csv" for s in experiment.selectors])
        outcome = Outcome(
            read_csv(folder / name / "losses.csv", "t"), sets, experiment.settings("mps")
        )
        rows += experiment_verdicts(name, outcome, "paper" in config)
    if "paper" in config:
        rows += theorem_verdicts()
    return claims_table(rows)


def judge_claims(claims: str, folder: str, config: dict[str, Any]) -> None:
    load_kernels()
    write_csv(all_verdicts(Path(folder), config), claims)


def write_report(
    claims: str,
    summary: str,
    figures: list[str],
    overviews: list[str],
    provenance: list[str],
    page_path: str,
    settings: str,
    config: dict[str, Any],
) -> None:
    sections = [
        page.Section(name, entry["title"], Path(picture), Path(record).parent, entry["selectors"])
        for (name, entry), picture, record in zip(
            config["experiments"].items(), overviews, provenance, strict=True
        )
    ]
    verdicts, means = (read_csv(path, text=("experiment",)) for path in (claims, summary))
    captions = {
        path: (WORKFLOW_ROOT / f"workflow/report/{path.stem}.rst").read_text(encoding="utf-8")
        for path in map(Path, figures)
    }
    write_json(config, settings)
    write_text(page.render(config["run"], verdicts, means, captions, sections), page_path)
