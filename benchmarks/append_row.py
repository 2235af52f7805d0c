"""`mpset run` on a fresh series, and again after one row is appended."""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

EXAMPLES = Path(__file__).parents[1] / "config/examples"
RESULTS = ("forecasts.csv", "next_forecasts.csv", "losses.csv")


def run(label: str, folder: Path, rows: list[str]) -> list[bytes]:
    folder.mkdir(exist_ok=True)
    if not (folder / "sales.yaml").exists():
        shutil.copy(EXAMPLES / "sales.yaml", folder)
    (folder / "sales.csv").write_text("".join(rows))
    start = time.perf_counter()
    command = [sys.executable, "-m", "mpset", "run", "sales.yaml", "--cores", "1"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    seconds = time.perf_counter() - start
    logs = "".join(log.read_text() for log in folder.glob("results/sales/_logs/fit/**/*.log"))
    fits = sum(map(int, re.findall(r"(\d+) fits", logs)))
    print(f"{label:20} {fits:4} fits {seconds:6.1f} s")
    return [(folder / "results/sales/sales" / name).read_bytes() for name in RESULTS]


if __name__ == "__main__":
    lines = (EXAMPLES / "sales.csv").read_text().splitlines(keepends=True)
    with tempfile.TemporaryDirectory() as scratch:
        run("first run", Path(scratch, "appended"), lines[:-1])
        appended = run("one row appended", Path(scratch, "appended"), lines)
        fresh = run("fresh, same rows", Path(scratch, "fresh"), lines)
    print("forecasts and losses are", "identical" if appended == fresh else "DIFFERENT")
    sys.exit(appended != fresh)
