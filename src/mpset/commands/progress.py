"""Snakemake's log events, shown as a progress bar, notes and failures."""

import logging
import os
import time
from collections import Counter, deque
from pathlib import Path
from types import ModuleType
from typing import Any, TextIO

from snakemake.logging import DefaultFormatter
from snakemake.logging import logger as snakemake_logger
from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent, logger_plugin_module_prefix
from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry
from tqdm import tqdm

LOG_LINES = 30
# Snakemake's ways of saying that a job failed, which the job's own log says better.
_REPEATS = (
    "returned non-zero exit status 1.",
    "Exiting because a job execution failed",
    "At least one job did not complete successfully",
)
# After Ctrl-C every running job dies, and none of them is to blame.
_INTERRUPTIONS = ("Terminating processes on user request", "SIGINT")
# These explain a long silence.
_WAITS = ("Creating conda environment", "Will exit after", "Terminating processes")


def _tail(path: str) -> str:
    try:
        with Path(path).open(errors="replace") as log:
            lines = deque(log, LOG_LINES)
    except OSError:
        return ""
    return "".join(f"    {line}" for line in lines).rstrip()


def _log_files() -> list[str]:
    handlers = snakemake_logger.handlers
    return [os.path.relpath(h.baseFilename) for h in handlers if isinstance(h, logging.FileHandler)]


class Display:
    """A terminal gets a bar that is redrawn. A file or pipe gets a line at each tenth."""

    def __init__(self, stream: TextIO) -> None:
        self.started = False
        self._interrupted = False
        self._stream = stream
        self._since = time.monotonic()
        self._bar: tqdm | None = None
        self._done = self._total = 0
        self._running: dict[int, str] = {}
        self._failed: set[int] = set()
        self._tails_shown: set[str] = set()
        self._log_files: list[str] = []

    def show(self, record: logging.LogRecord) -> None:
        fields, event = vars(record), getattr(record, "event", None)
        if event == LogEvent.WORKFLOW_STARTED:
            self._log_files = _log_files()
        elif not self.started:
            # A mistake in the config, or the answer to an option that runs no job.
            if not record.getMessage().startswith("Assuming unrestricted shared filesystem"):
                self._say(DefaultFormatter().format(record))
        elif event == LogEvent.RUN_INFO:
            self._advance(0, fields["stats"]["total"])
        elif event == LogEvent.PROGRESS:
            self._advance(fields["done"], fields["total"])
        elif event == LogEvent.JOB_INFO:
            self._running[fields["jobid"]] = _title(fields)
        elif event == LogEvent.JOB_FINISHED:
            self._running.pop(fields["job_id"], None)
            self._failed.discard(fields["job_id"])
        elif event == LogEvent.JOB_ERROR:
            self._fail(fields)
        else:
            self._pass_on(record)
        if self._bar is not None:
            counts = Counter(self._running.values()).items()
            self._bar.set_postfix_str(", ".join(f"{t} ({n})" if n > 1 else t for t, n in counts))

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        if not self._log_files:
            return
        if self._total:
            elapsed = tqdm.format_interval(time.monotonic() - self._since)
            failures = f"; {len(self._failed)} failed" if self._failed else ""
            self._say(f"Finished {self._done} of {self._total} jobs in {elapsed}{failures}.")
        if self._done < self._total:
            self._say("What is finished is kept: the same command goes on from there.")
        self._say(f"Snakemake's log: {', '.join(self._log_files)}")
        self._log_files = []

    def _say(self, text: str) -> None:
        tqdm.write(text, file=self._stream)
        self._stream.flush()

    def _advance(self, done: int, total: int) -> None:
        if not self._stream.isatty():
            tenths = 10 * done // total
            if not self._total or tenths > 10 * self._done // total:
                self._say(f"[{'#' * tenths:.<10}] {done} of {total} jobs")
        elif self._bar is None:
            # No estimate of the time left: one job can take a hundred times another's.
            layout = "{percentage:3.0f}%|{bar:24}| {n} of {total} jobs{postfix}"
            self._bar = tqdm(
                total=total, file=self._stream, bar_format=layout, dynamic_ncols=True, leave=False
            )
        else:
            self._bar.n, self._bar.total = done, total
        self._done, self._total = done, total

    def _fail(self, job: dict[str, Any]) -> None:
        # Snakemake reports each failure again at the end.
        if job["jobid"] in self._failed or self._interrupted:
            return
        self._failed.add(job["jobid"])
        self._say(f"error: the job {self._running.pop(job['jobid'], job['rule_name'])} failed")
        if job["rule_msg"]:
            self._say(job["rule_msg"])
        for path in job["log"]:
            if not (tail := _tail(path)):
                self._say(f"  {path} is empty")
            elif tail in self._tails_shown:
                self._say(f"  {path} ends like a log above")
            else:
                self._say(f"  {path} ends:\n{tail}")
                self._tails_shown.add(tail)

    def _pass_on(self, record: logging.LogRecord) -> None:
        text = record.getMessage().strip()
        self._interrupted |= any(sign in text for sign in _INTERRUPTIONS)
        if record.levelno >= logging.ERROR:
            if not self._interrupted and not any(repeat in text for repeat in _REPEATS):
                self._say(DefaultFormatter().format(record).strip())
        elif record.levelno == logging.WARNING or text.startswith(_WAITS):
            self._say(f"note: {text}")
        elif text.startswith("Nothing to be done"):
            self._say("Everything is up to date.")


def _title(job: dict[str, Any]) -> str:
    wildcards = dict(job["wildcards"])
    names = [value for key, value in wildcards.items() if key not in ("part", "parts")]
    return " ".join([job["rule_name"], *names])


def as_plugin(display: Display, shown: bool) -> str:
    """Register `display` as a logger plugin, and return its name.

    If `shown`, it replaces Snakemake's log on the screen. Otherwise it only sees the run start.
    """

    class LogHandler(LogHandlerBase):
        writes_to_stream = shown
        writes_to_file = needs_rulegraph = False
        has_filter = has_formatter = True

        def emit(self, record: logging.LogRecord) -> None:
            display.started |= getattr(record, "event", None) == LogEvent.WORKFLOW_STARTED
            if shown:
                display.show(record)

        def close(self) -> None:
            display.close()
            super().close()

    module = ModuleType(f"{logger_plugin_module_prefix}mpset")
    vars(module)["LogHandler"] = LogHandler
    LoggerPluginRegistry().register_plugin(module.__name__, module)
    return "mpset"
