"""The tutorial runs from top to bottom, and each `text` block is what the command above it prints.

After a change that alters those, MPSET_TESTS_REWRITE_TUTORIAL=1 puts the new output in the page.
"""

import os
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[1] / "docs/tutorial.md"
BLOCK = re.compile(r"^```(python|sh|text)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def test_the_tutorial_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    if find_spec("statsforecast") is None:
        stop = pytest.fail if os.environ.get("MPSET_TESTS_NEED_STATSFORECAST") else pytest.skip
        stop("statsforecast is not installed")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    names, printed = {}, []

    def with_real_output(block):
        language, code = block.groups()
        if language == "text":
            return f"```text\n{printed[-1]}```"
        if language == "python":
            exec(code, names)
            printed.append(capsys.readouterr().out)
        else:
            run = subprocess.run(["sh", "-ec", code], capture_output=True, text=True)
            assert run.returncode == 0, code + run.stderr
            # The progress bar shows only on a slow machine.
            notes = [line for line in run.stderr.splitlines(True) if line.startswith("note: ")]
            printed.append("".join(notes) + run.stdout)
        return block[0]

    real = BLOCK.sub(with_real_output, PAGE.read_text())
    if os.environ.get("MPSET_TESTS_REWRITE_TUTORIAL"):
        PAGE.write_text(real)
    assert PAGE.read_text() == real
    assert "SeasonalES" in Path("report.html").read_text()
