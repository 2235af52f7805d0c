"""The longest chain of jobs in a finished paper run, from the records that Snakemake kept."""

import io
import subprocess
import sys
from functools import cache
from pathlib import Path

import pandas as pd

summary = subprocess.run(
    [sys.executable, "-m", "snakemake", "--detailed-summary"],
    capture_output=True,
    text=True,
    check=True,
).stdout
files = pd.read_csv(io.StringIO(summary[summary.index("output_file") :]), sep="\t").fillna("")
# A job is known by its log; its record of time and memory lies beside that.
maker = dict(zip(files["output_file"], files["log-file(s)"], strict=True))
jobs = files.drop_duplicates("log-file(s)").set_index("log-file(s)")
records = pd.DataFrame(
    {log: pd.read_csv(Path(log).with_suffix(".tsv"), sep="\t").iloc[0] for log in jobs.index}
).T


@cache
def chain(log: str) -> tuple[float, tuple[str, ...]]:
    earlier = [
        chain(maker[path]) for path in jobs.at[log, "input-file(s)"].split(",") if path in maker
    ]
    seconds, path = max(earlier, default=(0.0, ()))
    return seconds + records.at[log, "s"], (*path, log)


seconds, path = max(map(chain, jobs.index))
for log in path:
    print(f"{records.at[log, 's']:6.1f} s  {log}")
long_jobs = records[records["s"] > 10]
print(f"longest chain {seconds:.0f} s; {len(jobs)} jobs, {records['s'].sum():.0f} s in all")
print(f"most memory {records['max_rss'].max():.0f} MB")
print(f"most CPU for one thread {(long_jobs['cpu_time'] / long_jobs['s']).max():.0%}")
