"""Stand-ins for the places that builds of PostgreSQL come from. Their programs hand over to a real build."""

import hashlib
import io
import json
import os
import shlex
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pytest

from isopleth.archive.connection import open_database
from isopleth.archive.embedded.builds import Build
from isopleth.progress import SILENT, Progress

DEBIAN_15 = Path("/usr/lib/postgresql/15/bin")
PROGRAMS = ("postgres", "initdb", "psql")
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as another user")
with_debian_15 = pytest.mark.skipif(not (DEBIAN_15 / "postgres").exists(), reason="needs Debian's postgresql-15")

# This Python may lie in root's own folders, so all is loaded before the change of user, and the system's Python
# stands in for it afterwards.
_AS_NOBODY = """if True:
    import encodings.idna, os, pathlib, pwd, sys
    import psycopg
    from isopleth.archive.embedded import channel, server
    user = pwd.getpwnam("nobody")
    sys.executable = os.environ.get("NOBODYS_PYTHON", "/bin/true")
    channel._SCRIPT = os.environ.get("NOBODYS_SCRIPT")
    os.setgroups([]); os.setgid(user.pw_gid); os.setuid(user.pw_uid)
    with server.embedded_server(pathlib.Path(sys.argv[1])) as url:
        with psycopg.connect(user=url.username, dbname=url.database, **url.query) as connection:
            connection.execute(sys.argv[2])"""


class Recorder(Progress):
    """Keeps what a user would have been shown."""

    def __init__(self) -> None:
        self.stages: list[str] = []
        self.warnings: list[str] = []

    @contextmanager
    def stage(self, description: str) -> Iterator[None]:
        self.stages.append(description)
        yield

    def warn(self, message: str) -> None:
        self.warnings.append(message)


class Machine:
    """A machine with no PostgreSQL, an empty cache and a mirror that is missing, until a test adds to it."""

    def __init__(self, root: Path, real_build: Build) -> None:
        self.root = root
        self.cache = root / "cache" / "isopleth-postgresql"
        self.mirror = root / "mirror"
        self._real_build = real_build
        self._published: dict[str, Any] = {}

    def install(self, folder: str, version: str = "18.1") -> Path:
        """Put a build of this version in a folder below the machine's root."""
        programs = self.root / folder
        programs.mkdir(parents=True)
        for name in PROGRAMS:
            (programs / name).write_text(self._script(name, version))
        for path in self.root.rglob("*"):
            if path in programs.parents or path.is_relative_to(programs):
                path.chmod(0o755)
        return programs

    def publish(self, version: str, build: str = "0", names: tuple[str, ...] = PROGRAMS) -> Path:
        """Add a conda package of this version to the mirror. Like conda-forge's, its files are group-writable."""
        index = {"name": "postgresql", "version": version, "build": build, "build_number": int(build), "depends": []}
        files = {f"bin/{name}": self._script(name, version) for name in names}
        paths = [{"_path": path, "path_type": "hardlink"} for path in files]
        files["info/index.json"] = json.dumps(index)
        files["info/paths.json"] = json.dumps({"paths_version": 1, "paths": paths})
        package = self.mirror / "noarch" / f"postgresql-{version}-{build}.tar.bz2"
        package.parent.mkdir(parents=True, exist_ok=True)
        with tarfile.open(package, "w:bz2") as archive:
            for path, text in files.items():
                member = tarfile.TarInfo(path)
                member.size = len(text.encode())
                member.mode = 0o775
                archive.addfile(member, io.BytesIO(text.encode()))
        digest = hashlib.sha256(package.read_bytes()).hexdigest()
        self._published[package.name] = index | {"subdir": "noarch", "sha256": digest}
        (package.parent / "repodata.json").write_text(json.dumps({"packages": self._published}))
        return package

    def withdraw_all(self) -> None:
        """Leave all earlier packages out of the mirror's next index."""
        self._published.clear()

    def installations(self) -> list[Path]:
        """List the cache's installations, finished or not."""
        return sorted(self.cache.glob("conda-forge-*"))

    def _script(self, name: str, version: str) -> str:
        real_program = shlex.quote(str(self._real_build.programs / name))
        banner = f"{name} (PostgreSQL) {version}"
        return f'#!/bin/sh\n[ "$1" = --version ] && echo "{banner}" && exit\nexec {real_program} "$@"\n'


def ask(folder: Path, statement: str, progress: Progress = SILENT) -> Any:
    """Run one statement on an embedded server, and give the first value of its answer."""
    with open_database(folder, progress) as engine, engine.begin() as connection:
        result = connection.exec_driver_sql(statement)
        return result.scalar() if result.returns_rows else None


def run_as_nobody(folder: Path, statement: str, environment: dict[str, str]) -> None:
    """Run one statement on an embedded server as the ordinary user `nobody`."""
    command = [sys.executable, "-c", _AS_NOBODY, str(folder), statement]
    subprocess.run(command, env=os.environ | environment, cwd="/", check=True)
