"""Fetches Windows' Python and fftop's dependencies for it. Nothing here runs Wine."""

import os
import shutil
import subprocess
import sys
import tomllib

from packaging.requirements import Requirement

from tests.support.tools import ROOT

FOLDER = ROOT / ".venv" / "platforms" / "wine"
PYTHON_FOLDER = FOLDER / "python"
PYTHON_VERSION = "3.12"
WINDOWS = {
    "os_name": "nt",
    "sys_platform": "win32",
    "platform_system": "Windows",
    "platform_machine": "AMD64",
    "python_version": PYTHON_VERSION,
}
# pip reads the markers of indirect dependencies for the system it runs on, and would miss these.
ONLY_ON_WINDOWS = ["colorama", "tzdata"]
WITHOUT_WHEEL = {"odfpy"}  # pure Python, so it is built here
# Taken before any test's isolation, since the user's home says where packages come from.
USERS_ENVIRONMENT = dict(os.environ)


def _requirements():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = [*project["dependencies"], *project["optional-dependencies"]["test"], *ONLY_ON_WINDOWS]
    parsed = map(Requirement, lines)
    wanted = [one for one in parsed if not one.marker or one.marker.evaluate(WINDOWS)]
    return [f"{one.name}{one.specifier}" for one in wanted]


def _run(*command, **variables):
    done = subprocess.run(
        command, env=USERS_ENVIRONMENT | variables, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]


def _install_python():
    _run(
        *("micromamba", "create", "--yes", "--platform=win-64"),
        *(f"--root-prefix={FOLDER / 'conda'}", f"--prefix={PYTHON_FOLDER}"),
        *("--override-channels", "--channel=conda-forge", f"python={PYTHON_VERSION}"),
        CONDA_OVERRIDE_WIN="10",
    )


def _install_packages(requirements):
    pip, wheels = (sys.executable, "-m", "pip"), FOLDER / "wheels"
    _run(*pip, "wheel", "--no-deps", f"--wheel-dir={wheels}", *WITHOUT_WHEEL)
    _run(
        *(*pip, "install", "--no-compile", "--upgrade", f"--find-links={wheels}"),
        *("--platform=win_amd64", f"--python-version={PYTHON_VERSION}", "--only-binary=:all:"),
        f"--target={PYTHON_FOLDER / 'Lib' / 'site-packages'}",
        *requirements,
    )


def _link_random_number_library():
    """Extensions in Rust need ProcessPrng, which Wine 8 has only under an older name."""
    exports = FOLDER / "bcryptprimitives.def"
    exports.write_text("EXPORTS\n  ProcessPrng = advapi32.SystemFunction036\n")
    library = PYTHON_FOLDER / "bcryptprimitives.dll"
    _run("ld", "-m", "i386pep", "--dll", "--entry=0", f"--output={library}", exports)


def install():
    """Does nothing if these requirements are installed already."""
    requirements, record = _requirements(), PYTHON_FOLDER / "installed.txt"
    wanted = "\n".join([PYTHON_VERSION, *requirements])
    if record.exists() and record.read_text() == wanted:
        return
    shutil.rmtree(PYTHON_FOLDER, ignore_errors=True)
    FOLDER.mkdir(parents=True, exist_ok=True)
    _install_python()
    _install_packages(requirements)
    _link_random_number_library()
    record.write_text(wanted)
