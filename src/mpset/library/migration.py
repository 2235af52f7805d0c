"""Selectors saved in earlier formats, brought up to the current one."""

from typing import Any

import numpy as np

from mpset.selection.snapshots import Snapshot


def from_format_1(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Snapshot:
    """Format 1 knew no delay, absent models, pending sets or blend; its blend starts afresh."""
    parts: dict[str, Snapshot] = {"ranking": {}, "calibrator": {}, "score": {}}
    for name, array in arrays.items():
        part, attribute = name.split(".")
        parts[part][attribute] = array
    models, ranking, periods = len(header["models"]), parts["ranking"], header["periods"]
    if "win_counts" in ranking:
        # Every model took part in every period, and each period's wins add up to 1.
        fair_shares = ranking["win_counts"].sum(axis=1, keepdims=True) / models
        ranking["exposure"] = np.repeat(fair_shares, models, axis=1)
    keys = [key for key, _ in periods["seen"]]
    engine = {
        "ranking": ranking,
        "calibrator": parts["calibrator"],
        "score": [int(parts["score"][name]) for name in ("periods", "misses", "total_size")],
        "next_number": 0,
        "held_periods": [],
        "held_verdicts": [],
    }
    log = {
        "kind": periods["kind"],
        "latest": keys[-1] if keys else None,
        "keys": keys,
        "fingerprints": np.array([[checksum, models, models] for _, checksum in periods["seen"]]),
        "forgotten_before": keys[0] if periods["forgot"] else None,
    }
    state = {
        "engine": engine,
        "log": log,
        "awaited": [],
        "promised": [],
        "latest_candidates": np.arange(models),
        "has_forecasts": bool(ranking.get("errors_seen", 0)),
        "other_columns": [],
        "remembered": {},
        "after_cutoff": [],
        "latest_settled": -1,
    }
    return header | {"traits": {"usual_models": models, "usual_delay": 0}, "state": state}
