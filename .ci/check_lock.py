"""The lock has wheels for each supported Python and system, and covers pyproject.toml. Needs uv."""

import runpy
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

supported = runpy.run_path("scripts/check_system.py")
locked = {line.split(" ;")[0] for line in Path("requirements.txt").read_text().splitlines()}
command = ["uv", "pip", "compile", "--quiet", "--no-header", "--no-annotate"]
command += ["--extra", "paper", "--extra", "slurm", "--extra", "dev"]
# connection-pool has no wheel, but is plain Python.
command += ["--only-binary", ":all:", "--no-binary", "connection-pool"]
command += ["--constraints", "requirements.txt", "pyproject.toml"]


def problem(python: str, system: str) -> str | None:
    target = ["--python-version", python, "--python-platform", system]
    resolved = subprocess.run([*command, *target], capture_output=True, text=True)
    if resolved.returncode:
        return f"The lock does not install on Python {python}, {system}:\n{resolved.stderr}"
    if unlocked := set(resolved.stdout.split()) - locked:
        return f"Run `make lock`: Python {python}, {system} needs {', '.join(sorted(unlocked))}."
    return None


systems = [name for name, _ in supported["SYSTEMS"].values()]
with ThreadPoolExecutor(3) as pool:
    checks = [pool.submit(problem, p, s) for p in supported["PYTHONS"] for s in systems]
if problems := [text for check in checks if (text := check.result())]:
    sys.exit("\n".join(problems))
print(f"The lock resolves for Python {', '.join(supported['PYTHONS'])} on {', '.join(systems)}.")
