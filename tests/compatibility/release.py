"""Installing a released commit beside the checkout, and running it. Tests and benchmarks both use this."""

import fcntl
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from tests.support import Cli, Result

CHECKOUT = Path(__file__).parents[2]
CACHE = CHECKOUT / ".releases"

# Each of these would lead a release to the checkout's code, tools or home.
_OF_THE_CHECKOUT = ("PYTHONPATH", "VIRTUAL_ENV", "MAKEFLAGS", "ISOPLETH_HOME", "ISOPLETH_DATABASE_URL")


class ReleaseUnavailableError(Exception):
    """The commit is not in this clone, which may be shallow, or no clone at all."""


@dataclass(frozen=True)
class Program:
    """An installed Isopleth.

    ``scripts`` is the ``bin`` folder of its virtual environment. ``first_on_path`` is a folder that its Python searches
    before any other.
    """

    scripts: Path
    is_checkout: bool = False
    first_on_path: Path | None = None

    @property
    def python(self):
        return self.scripts / "python"

    @property
    def command(self):
        return self.scripts / "isopleth"

    def environment(self):
        """The variables with which its processes find its own code."""
        variables = dict(os.environ)
        if not self.is_checkout:
            for name in _OF_THE_CHECKOUT:
                variables.pop(name, None)
        if self.first_on_path:
            folders = [str(self.first_on_path), variables.get("PYTHONPATH")]
            variables["PYTHONPATH"] = os.pathsep.join(filter(None, folders))
        return variables

    def cli(self, home, url=None):
        """Its command line, for one home. Without a URL, the home uses the embedded server."""
        return ProgramCli(home, url, self)


CURRENT = Program(Path(sys.executable).parent, is_checkout=True)


@dataclass
class ProgramCli(Cli):
    """Runs each command as a process of an installed program."""

    program: Program

    def __call__(self, *words, status=0):
        process = self.start(*words, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        out, err = process.communicate()
        assert process.returncode == status, err
        return Result(process.returncode, out, err)

    def start(self, *words, **options):
        command = [self.program.command, *self.arguments(*words)]
        return subprocess.Popen(command, env=self.program.environment(), text=True, **options)

    def open(self):
        raise NotImplementedError("Opening the home in this process would migrate it. Use the program's commands.")


def installed(commit):
    """The program of a released commit, with the libraries of its own ``requirements.lock``.

    It is installed once, into ``.releases``. To use another copy, set a variable such as ``ISOPLETH_RELEASE_B1334C4``
    to a checkout of that commit in which ``make install`` has been run.
    """
    variable = f"ISOPLETH_RELEASE_{commit.upper()}"
    if named := os.environ.get(variable):
        folder = Path(named).absolute()
        if not _is_ready(folder):
            raise FileNotFoundError(f"{variable} names {folder}, where nothing is installed. Run `make install` there.")
        return Program(folder / ".venv/bin")

    folder = CACHE / commit
    CACHE.mkdir(exist_ok=True)
    with (CACHE / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not _is_ready(folder):
            _install(commit, folder)
    return Program(folder / ".venv/bin")


def _is_ready(folder):
    """The Makefile writes this file last, so an interrupted installation is done again."""
    return (folder / ".venv/ready").exists()


def _install(commit, folder):
    sources = _sources(commit)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    subprocess.run(["tar", "-x"], input=sources, cwd=folder, check=True)
    environment = Program(folder / ".venv/bin").environment()
    subprocess.run(["make", "install", f"PYTHON={sys.executable}"], cwd=folder, env=environment, check=True)


def _sources(commit):
    """The commit's files, as a tar archive."""
    if not shutil.which("git"):
        raise ReleaseUnavailableError(f"needs git, to install commit {commit}")
    archive = subprocess.run(["git", "archive", commit], cwd=CHECKOUT, capture_output=True)
    if archive.returncode:
        raise ReleaseUnavailableError(f"needs commit {commit}, which is not in this clone: fetch the whole history")
    return archive.stdout
