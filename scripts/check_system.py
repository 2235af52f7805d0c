"""Stops `make` before it installs anything, where requirements.txt cannot install.

Any Python 3 must be able to run this. .ci/check_lock resolves the lock for each system named here.
"""

import platform
import shutil
import sys

PYTHONS = ("3.11", "3.12", "3.13")
# By system and processor: uv's name for it, and the oldest glibc or macOS with every wheel.
SYSTEMS = {
    ("Linux", "x86_64"): ("x86_64-manylinux_2_28", (2, 28)),
    ("Linux", "aarch64"): ("aarch64-manylinux_2_28", (2, 28)),
    ("Darwin", "arm64"): ("aarch64-apple-darwin", (13, 0)),
}
NAMES = "Linux with glibc 2.28+ (x86-64 or ARM), or macOS 13+ with a Python for Apple silicon"


def release():
    """Of macOS or glibc; empty if this is neither."""
    text = platform.mac_ver()[0] or platform.libc_ver()[1]
    return tuple(int(part) for part in (text + ".0").split(".")[:2] if part.isdigit() and text)


def problem(python, system, machine, version):
    if python not in PYTHONS:
        found = [name for name in PYTHONS if shutil.which("python" + name)]
        return "the locked packages need Python {} to {}, and this is {}. {}".format(
            PYTHONS[0],
            PYTHONS[-1],
            python,
            ("Run" if found else "Install one, then run")
            + " `make PYTHON=python{}`.".format((found or PYTHONS)[-1]),
        )
    if (system, machine) not in SYSTEMS or version < SYSTEMS[system, machine][1]:
        here = " ".join([system, machine, ".".join(map(str, version))]).strip()
        return "the locked packages need {}, and this is {}.".format(NAMES, here)
    return None


if __name__ == "__main__":
    python = ".".join(platform.python_version_tuple()[:2])
    message = problem(python, platform.system(), platform.machine(), release())
    if message:
        if sys.prefix.endswith(".venv"):
            message += " Delete .venv first: it was made with this Python."
        sys.exit("error: " + message + "\nThe library alone needs less; see docs/install.md.")
