"""The ways in that the repository declares: make, plain Snakemake, conda and the catalogue."""

import os
import runpy
import shutil
import signal
import subprocess
import sys
import time
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from support import ROOT

SNAKEMAKE = [sys.executable, "-m", "snakemake", "--cores", "1"]
STALLS = """
import pathlib, time

class Stalls:
    def fit(self, train, seed):
        if not pathlib.Path("stalled").exists():
            pathlib.Path("stalled").touch()
            time.sleep(600)

    def forecast(self, history, steps):
        return [0.0] * steps
"""


def write_config(folder, *models):
    (folder / "config").mkdir()
    shutil.copy(ROOT / "config/examples/sales.csv", folder / "config")
    entry = {"source": {"file": "sales.csv"}, "models": list(models), "selectors": ["mps"]}
    config = {"run": "mine", "experiments": {"x": entry}}
    (folder / "config/config.yaml").write_text(yaml.safe_dump(config))


def snakemake(folder, *options):
    result = subprocess.run([*SNAKEMAKE, *options], cwd=folder, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_plain_snakemake_resumes_after_a_kill_in_a_copy_without_links(tmp_path):
    for folder in ("workflow", "profiles"):
        assert not any(path.is_symlink() for path in [ROOT / folder, *(ROOT / folder).rglob("*")])
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "Snakefile", tmp_path)
    write_config(tmp_path, "naive", {"name": "stalls", "class": "stalls:Stalls"})
    (tmp_path / "config/stalls.py").write_text(STALLS)
    target = "results/mine/x/fits/stalls/1of1.csv"
    with subprocess.Popen([*SNAKEMAKE, target], cwd=tmp_path, start_new_session=True) as process:
        while not (tmp_path / "stalled").exists():
            assert process.poll() is None
            time.sleep(0.1)
        os.killpg(process.pid, signal.SIGKILL)
    (tmp_path / target).write_text("cut short")
    snakemake(tmp_path, target)
    assert len((tmp_path / target).read_text().splitlines()) > 300
    assert "rule html_report:" in snakemake(tmp_path, "--dry-run")


def test_the_workflow_loads_as_a_module_which_is_how_the_catalogue_deploys_it(tmp_path):
    write_config(tmp_path, "naive", "ar1")
    (tmp_path / "Snakefile").write_text(
        'configfile: "config/config.yaml"\n'
        f"module mpset:\n    snakefile: {str(ROOT / 'workflow/Snakefile')!r}\n    config: config\n"
        "use rule * from mpset\n"
    )
    assert "output: results/mine/report.html" in snakemake(tmp_path, "--dry-run")


def test_the_jobs_conda_environment_stands_alone_and_matches_the_lock():
    environment = yaml.safe_load((ROOT / "workflow/envs/jobs.yaml").read_text())
    assert "python=3.11" in environment["dependencies"]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    needs = [*project["dependencies"], *extras["pipeline"], *extras["paper"]]
    # Snakemake lends these two to each job.
    names = {Requirement(text).name for text in needs} - {"snakemake", project["name"]}

    def pins(lines, **system):
        python = {"python_version": "3.11", "python_full_version": "3.11.9"}
        parsed = map(Requirement, lines)
        return {
            r.name: r.specifier
            for r in parsed
            if not r.marker or r.marker.evaluate(python | system)
        }

    for platform, machine in (("linux", "x86_64"), ("darwin", "arm64")):
        system = {"sys_platform": platform, "platform_machine": machine}
        locked = pins((ROOT / "requirements.txt").read_text().splitlines(), **system)
        declared = pins(environment["dependencies"][-1]["pip"], **system)
        assert declared == {name: pin for name, pin in locked.items() if name in names}


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        (("3.11", "Linux", "x86_64", (2, 28)), None),
        (("3.13", "Darwin", "arm64", (26, 0)), None),
        (("3.14", "Linux", "x86_64", (2, 36)), "3.11 to 3.13, and this is 3.14"),
        (("3.9", "Darwin", "arm64", (15, 1)), "make PYTHON=python3."),
        (("3.12", "Darwin", "x86_64", (15, 1)), "this is Darwin x86_64"),
        (("3.12", "Linux", "x86_64", (2, 17)), "glibc 2.28"),
        (("3.12", "Linux", "x86_64", ()), "glibc 2.28"),
        (("3.12", "Windows", "AMD64", ()), "this is Windows"),
    ],
)
def test_an_unsupported_system_is_named(system, expected):
    message = runpy.run_path(ROOT / "scripts/check_system.py")["problem"](*system)
    assert expected in message if expected else message is None


def test_make_stops_before_it_installs_on_an_unsupported_python(tmp_path):
    for name in ("Makefile", "requirements.txt", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    (tmp_path / "sitecustomize.py").write_text(
        "import platform\nplatform.python_version_tuple = lambda: ('3', '14', '0')\n"
    )
    command = ["make", "install", f"PYTHON={sys.executable}", f"PYTHONPATH={tmp_path}"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode and "this is 3.14" in result.stderr
    assert not (tmp_path / ".venv").exists()
