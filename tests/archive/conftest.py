"""Fixtures for the tests of the embedded server."""

import os
import pwd
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pytest

from isopleth.archive.embedded import installed, leftover, search
from isopleth.archive.embedded.builds import Build
from isopleth.progress import SILENT
from tests.archive.builds import Machine


@pytest.fixture(scope="session")
def real_build() -> Build:
    """The build that a new home would take on this machine."""
    return search.build_for_new_home(SILENT)


@pytest.fixture
def machine(real_build: Build, monkeypatch: pytest.MonkeyPatch) -> Iterator[Machine]:
    """Hides this machine's builds and its network from the search. Root's server can reach it, unlike ``tmp_path``."""
    with tempfile.TemporaryDirectory(prefix="a machine ", dir="/tmp") as name:
        root = Path(name).resolve()
        root.chmod(0o755)
        machine = Machine(root, real_build)
        for variable in ("ISOPLETH_POSTGRES", "CONDA_PREFIX"):
            monkeypatch.delenv(variable, raising=False)
        monkeypatch.setenv("PATH", str(root / "path"))
        monkeypatch.setenv("ISOPLETH_CACHE", str(machine.cache.parent))
        monkeypatch.setenv("ISOPLETH_CONDA_MIRROR", str(machine.mirror))
        monkeypatch.setattr(installed, "_ROOT", root)
        monkeypatch.setattr(leftover, "_SHARED_PLACES", [root / "var/cache"])
        monkeypatch.setattr(leftover, "find_spec", lambda _name: None)
        yield machine


@pytest.fixture
def nobodys_folder() -> Iterator[Path]:
    """A private folder of the ordinary user `nobody`."""
    user = pwd.getpwnam("nobody")
    with tempfile.TemporaryDirectory(prefix="a user's home ", dir="/tmp") as name:
        os.chown(name, user.pw_uid, user.pw_gid)
        yield Path(name)
