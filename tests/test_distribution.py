"""The built wheel, unpacked far from the checkout, as an installer would leave it."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import isopleth

CHECKOUT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=CHECKOUT, check=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site-packages")
    return folder / "site-packages"


def test_the_wheel_holds_two_packages_and_the_examples_licence(installed):
    names = {path.name for path in installed.iterdir()}
    assert names == {"isopleth", "isopleth_jobs", f"isopleth-{isopleth.__version__}.dist-info"}
    assert {path.name for path in installed.glob("*.dist-info/licenses/**/*")} >= {"LICENSE", "NOTICE", "GPL-2.0"}


def test_the_demo_runs_from_the_wheel(installed, tmp_path):
    script = (
        f"import isopleth, isopleth_jobs.cli as c; assert isopleth.__file__.startswith({str(installed)!r}); c.main()"
    )
    options = {
        "cwd": tmp_path,
        "env": os.environ | {"PYTHONPATH": str(installed)},
        "capture_output": True,
        "text": True,
    }
    first = subprocess.run([sys.executable, "-c", script, "demo"], **options)
    assert first.returncode == 0, first.stderr
    bulletin = Path(first.stdout.split("Bulletin: ")[1].strip())
    assert bulletin.is_relative_to(tmp_path / "isopleth-home")
    assert "Colorado, May 1995" in bulletin.read_text()
    assert len(list(bulletin.parent.glob("*.png"))) >= 5
    assert "nothing to do" in subprocess.run([sys.executable, "-c", script, "demo"], **options).stdout


def test_the_demo_keeps_out_of_a_users_own_home(bare):
    assert "a home of your own" in bare.refusal("demo")
