import re
import subprocess
import sys

import numpy as np
import pandas as pd
import yaml
from support import ROOT

from mpset import backtest


def test_a_users_run_opens_with_the_answer(tmp_path):
    table = pd.read_csv(ROOT / "config/examples/forecasts.csv", index_col="date").tail(120)
    table.loc[table.index[-2:], "y"] = np.nan
    table.loc[table.index[50:70], "last_week"] = np.nan
    table.to_csv(tmp_path / "made.csv")
    entry = {
        "source": {"forecasts": "made.csv", "actual": "y", "missing": "absent"},
        "selectors": ["sharp", "shortlist"],
        "delay": 1,
        "n": 40,
        "tau": 40,
    }
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump({"experiments": {"x": entry}}))
    command = [sys.executable, "-m", "mpset", "run", "mine.yaml", "--cores", "1"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "results/mine/report.html").read_text(encoding="utf-8")
    text = " ".join(re.sub("<[^>]*>", "", page.partition("</style>")[2]).split())

    forecasts, settings = table.drop(columns="y"), {"delay": 1, "missing": "absent", "blend": True}
    sets = backtest(forecasts=forecasts, actual=table["y"], warmup=40, method="sharp", **settings)
    expected = [
        f"The set for 2025-02-24: {sets['size'].iloc[-1]} of 5 models",
        f"So far {sets['covered'].sum()} of 78 sets did",
        f"{sets['blend'].iloc[-1]:.2f}",
        "all 2 periods that await their outcome",
        "The shortlist for 2025-02-24",
        "Leaderboard",
        "Sets that aim to hold the model with the least loss",
        "Sets that aim to hold a model whose mean loss over the 28 periods",
        "Claims of Li and Zheng",
    ]
    places = [text.index(words) for words in expected]
    assert places == sorted(places)
