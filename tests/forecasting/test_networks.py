import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize("family", ["vnn", "lstm", "transformer"])
def test_network(family):
    # Each family gets its own process, as in the workflow.
    script = Path(__file__).with_name("network_checks.py")
    result = subprocess.run([sys.executable, script, family], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr[-3000:]
