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
mbal.export_rust(controller, "arm", start=[0.7, 0], target=[0, 0])
"""


def examples(page):
    return re.findall("```python\n(.*?)```", (CHECKOUT / page).read_text(), re.DOTALL)


def run_the_readme(python, folder, **environment):
    output(python, "-c", examples("README.md")[0] + EXPORTS, cwd=folder, env=os.environ | environment)
    assert (folder / "rover/lib/librover.a").is_file() and (folder / "arm/mbal/solver-core/src/lib.rs").is_file()


def test_the_wheel_made_from_the_sdist_carries_all_that_it_needs(tmp_path):
    output(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, CHECKOUT / "host-sim/python")
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert sorted(name[11:] for name in wheel.namelist() if name.startswith("mbal/_rust/")) == _sources.files()
        wheel.extractall(tmp_path / "site")
    run_the_readme(sys.executable, tmp_path, PYTHONPATH=str(tmp_path / "site"))


@pytest.mark.slow
def test_the_last_commit_installs_from_git_with_the_oldest_casadi(tmp_path):
    output(sys.executable, "-m", "venv", tmp_path / "venv")
    python, url = tmp_path / "venv/bin/python", f"git+file://{CHECKOUT}#subdirectory=host-sim/python"
    output(python, "-m", "pip", "install", "--no-compile", url, "casadi==3.6.*", env=os.environ | {"PYTHONPATH": ""})
    run_the_readme(python, tmp_path, PYTHONPATH="")


@pytest.mark.slow
def test_the_manuals_examples_run_in_order(tmp_path):
    output(sys.executable, "-c", "\n".join(examples("docs/python.md")), cwd=tmp_path)
    assert (tmp_path / "crane.png").is_file() and (tmp_path / "crane/library.properties").is_file()
