"""What a run prints, on a workflow of shell commands."""

import contextlib
import os
import pty
import signal
import subprocess
import sys
import termios
import time
from functools import partial

import pytest

SNAKEFILE = """
onstart:
    logger.warning("a choice was made")

rule all:
    input: expand("parts/{n}", n=range(30))
    output: "results/toy/summary.csv", "results/toy/report.html"
    shell: "echo panel,size > {output[0]}; echo solar,2.71828 >> {output[0]}; touch {output[1]}"

rule part:
    output: "parts/{n}"
    log: "logs/{n}.log"
    shell: "(seq 100; echo out of luck) > {log}; test ! -e fail{wildcards.n}; touch {output}"

rule slow:
    shell: "touch started; sleep 60"
"""
COMMAND = [sys.executable, "-m", "mpset.commands.workflow", "toy", "--cores", "2", "--keep-going"]


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "Snakefile").write_text(SNAKEFILE)

    def call(*options, status=0):
        result = subprocess.run([*COMMAND, *options], capture_output=True, text=True)
        assert result.returncode == status, result.stderr
        return result.stdout, result.stderr

    return call


def test_failures_show_their_logs_and_a_finished_run_its_results(run, tmp_path):
    for name in ("fail3", "fail7"):
        (tmp_path / name).touch()
    out, err = run(status=1)
    assert out == "" and "note: a choice was made" in err
    assert err.count("error: the job part 3 failed") == err.count("the job part 7 failed") == 1
    assert err.count("out of luck") == 1 and "\n    1\n" not in err
    assert "28 of 31 jobs" in err and "2 failed" in err
    assert "CalledProcessError" not in err and "\r" not in err and err.count("\n[") <= 10
    full_log = tmp_path / err.split("Snakemake's log: ")[1].strip()
    assert full_log.read_text().count("Finished jobid") == 28

    for name in ("fail3", "fail7"):
        (tmp_path / name).unlink()
    out, err = run()
    assert "[##########] 3 of 3 jobs" in err
    assert "solar 2.718" in out and out.endswith("Open results/toy/report.html\n")
    again, err = run()
    assert again == out and "up to date" in err


def test_a_terminal_gets_one_bar(run):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    shown = b""
    with subprocess.Popen(COMMAND, stderr=theirs, stdout=subprocess.DEVNULL):
        os.close(theirs)
        with contextlib.suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert b"| 15 of 31 jobs" in shown and shown.count(b"\n") <= 4


def test_ctrl_c_blames_no_job(run, tmp_path):
    # A shell that runs the tests in the background has them ignore Ctrl-C.
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    options = {"stderr": subprocess.PIPE, "start_new_session": True, "preexec_fn": listen}
    with subprocess.Popen([*COMMAND, "slow"], text=True, **options) as process:
        while not (tmp_path / "started").exists():
            assert process.poll() is None
            time.sleep(0.1)
        os.killpg(process.pid, signal.SIGINT)
        err = process.communicate()[1]
    assert process.returncode and "goes on from there" in err and "error" not in err.lower()


def test_the_full_log_is_behind_a_flag(run):
    out, err = run("--full-log")
    assert err.count("localrule part:") == 30 and "Open results/toy/report.html" in out


@pytest.mark.parametrize(
    ("option", "status", "expected"),
    [("--dry-run", 0, "Job stats"), ("--rulegraph", 0, "digraph"), ("--cores=x", 1, "--cores")],
)
def test_options_that_run_no_job_print_their_answer(run, option, status, expected):
    printed = "".join(run(option, status=status))
    assert expected in printed and "Open results" not in printed and "Traceback" not in printed
