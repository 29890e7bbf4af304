"""The package as users get it, and the manual's examples."""

import os
import re
import sys
import zipfile

import pytest
from conftest import CHECKOUT, output

from mbal import _sources

EXPORTS = """
assert solution.status == "solved" and "host-sim" not in mbal.__file__
mbal.export_c(controller, "rover", core="cortex-m4f")
mbal.export_arduino(controller, "sketch")
mbal.export_rust(controller, "arm", start=[0.7, 0], target=[0, 0])
"""


def examples(page):
    return re.findall("```python\n(.*?)```", (CHECKOUT / page).read_text(), re.DOTALL)


def run_the_readme(python, folder):
    output(python, "-c", examples("README.md")[0] + EXPORTS, cwd=folder, env=os.environ | {"PYTHONPATH": ""})
    assert (folder / "rover/lib/librover.a").is_file() and (folder / "arm/mbal/solver-core/src/lib.rs").is_file()


def installed(folder, *requirements):
    """The Python of a new environment that has these alone."""
    output(sys.executable, "-m", "venv", folder / "venv")
    python = folder / "venv/bin/python"
    output(python, "-m", "pip", "install", "--no-compile", *requirements, env=os.environ | {"PYTHONPATH": ""})
    return python


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    output(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, CHECKOUT / "host-sim/python")
    return next(folder.glob("*.whl"))


def test_the_wheel_made_from_the_sdist_carries_the_rust(wheel):
    with zipfile.ZipFile(wheel) as archive:
        assert sorted(name[11:] for name in archive.namelist() if name.startswith("mbal/_rust/")) == _sources.files()


@pytest.mark.slow
def test_the_wheel_installs_in_a_clean_environment(wheel, tmp_path):
    run_the_readme(installed(tmp_path, wheel), tmp_path)


@pytest.mark.slow
def test_the_last_commit_installs_from_git_with_the_oldest_casadi(tmp_path):
    python = installed(tmp_path, f"git+file://{CHECKOUT}#subdirectory=host-sim/python", "casadi==3.6.*")
    run_the_readme(python, tmp_path)


@pytest.mark.slow
def test_the_manuals_examples_run_in_order(tmp_path):
    output(sys.executable, "-c", "\n".join(examples("docs/python.md")), cwd=tmp_path)
    assert (tmp_path / "crane.png").is_file() and (tmp_path / "crane/library.properties").is_file()
