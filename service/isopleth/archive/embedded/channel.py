"""Fetch PostgreSQL and its libraries from the conda-forge channel, or from the user's mirror of it."""

import json
import os
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from isopleth.archive.embedded.builds import UnavailableError

MIRROR_VARIABLE = "ISOPLETH_CONDA_MIRROR"
_SCRIPT = Path(__file__).with_name("rattler_script.py")
_ADDRESS = re.compile(r"""\w+://\S*[^\s'").,:]""")
_CAUSE_LABEL = re.compile(r"^(\d+|Caused by): ")


@dataclass(frozen=True)
class Package:
    """One conda package. Its size is that of the download, in bytes."""

    name: str
    version: str
    build: str
    size: int

    @property
    def spec(self) -> str:
        """The text that asks conda for exactly this package."""
        return f"{self.name} =={self.version} {self.build}"


@dataclass(frozen=True)
class Release:
    """One version of PostgreSQL, with all the packages that it needs."""

    packages: list[Package]

    @property
    def version(self) -> str:
        """PostgreSQL's own version, such as ``18.6``."""
        return next(package.version for package in self.packages if package.name == "postgresql")

    @property
    def specs(self) -> list[str]:
        """The texts that ask conda for exactly these packages."""
        return sorted(package.spec for package in self.packages)

    @property
    def megabytes(self) -> float:
        """The size of the whole download."""
        return sum(package.size for package in self.packages) / 1e6


@dataclass(frozen=True)
class Channel:
    """A way to conda-forge for the length of one installation.

    ``downloads`` is a folder in the ``cache`` for what is fetched. The process that fetches inherits the cache's
    ``lock``, so that if it outlives a killed command, the next command waits for it.
    """

    cache: Path
    downloads: Path
    lock: BinaryIO

    def newest(self, major: int, *, seconds: float) -> Release:
        """Look up the newest release of a major version, giving up after so many seconds."""
        return Release(self._fetch([f"postgresql {major}.*"], prefix=None, seconds=seconds))

    def install(self, release: Release, prefix: Path, *, seconds: float) -> None:
        """Download a release and unpack it into the folder from which it will run."""
        self._fetch(release.specs, prefix=str(prefix), seconds=seconds)

    def _fetch(self, specs: list[str], *, prefix: str | None, seconds: float) -> list[Package]:
        request = {
            "channel": location(),
            "specs": specs,
            "downloads": str(self.downloads),
            "prefix": prefix,
            "seconds": seconds,
        }
        try:
            answer = subprocess.run(
                [sys.executable, "-P", _SCRIPT],
                input=json.dumps(request),
                capture_output=True,
                errors="replace",
                timeout=seconds,
                pass_fds=[self.lock.fileno()],
                check=True,
            )
        except subprocess.TimeoutExpired:
            raise UnavailableError(f"{_name()} did not finish answering in {seconds:g} s.") from None
        except subprocess.CalledProcessError as error:
            raise UnavailableError(f"{_name()} could not supply it ({_reason(error.stderr)}).") from None
        return [Package(**fields) for fields in json.loads(answer.stdout)]


def location() -> str:
    """Give the channel as py-rattler takes it: its name, or the URL of the user's mirror."""
    mirror = os.environ.get(MIRROR_VARIABLE)
    if not mirror:
        return "conda-forge"
    if "://" in mirror:
        return mirror
    # Anything else is a folder. Left as it is, a bare word would name some other channel.
    return Path(mirror).expanduser().absolute().as_uri()


def _name() -> str:
    return f"The mirror in {MIRROR_VARIABLE}" if os.environ.get(MIRROR_VARIABLE) else "The channel"


def _reason(complaint: str) -> str:
    """Put py-rattler's complaint on one line, without addresses, which may hold a password."""
    lines = [line.strip() for line in complaint.strip().splitlines()]
    if not lines:
        return "the installer was stopped"
    # Of a chain of causes, the last is the one that a user can act on.
    is_chain = "Caused by:" in complaint or "Traceback" in complaint
    text = _CAUSE_LABEL.sub("", lines[-1]) if is_chain else " ".join(lines)
    return _ADDRESS.sub("<address>", text).rstrip(".")
