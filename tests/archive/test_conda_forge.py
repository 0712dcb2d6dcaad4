"""Installing and updating PostgreSQL. The quick tests use a small mirror; the slow ones use conda-forge itself."""

import os
import shutil
import signal
import socket
import stat
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from importlib.util import find_spec
from pathlib import Path

import pytest

from isopleth.archive.connection import describe_server, open_database
from isopleth.archive.embedded import cache, channel, conda_forge
from isopleth.archive.embedded.builds import UnavailableError
from isopleth.archive.embedded.search import build_for_home
from isopleth.archive.embedded.update import update_postgresql
from isopleth.errors import ArchiveError
from isopleth.progress import SILENT
from tests.archive.builds import Recorder, as_root, ask, run_as_nobody

SYSTEM_PYTHON = Path("/usr/bin/python3")
DEVELOPERS_MIRROR = os.environ.get("ISOPLETH_CONDA_MIRROR", "")
KILLED_BEFORE_THE_MARK = """if True:
    import os, signal
    from isopleth.archive.embedded import conda_forge
    from isopleth.progress import SILENT
    os.sync = lambda: os.kill(os.getpid(), signal.SIGKILL)
    conda_forge.install_once(18, SILENT, conda_forge.PATIENT)"""


def test_commands_that_start_together_install_once(machine):
    machine.publish("18.3")
    shown = Recorder()
    with ThreadPoolExecutor(4) as pool:
        builds = set(pool.map(lambda _: build_for_home(18, shown), range(4)))
    assert [build.programs.parent for build in builds] == machine.installations()
    assert shown.stages.count("Installing PostgreSQL 18.3 from conda-forge (0 MB)") == 1
    assert "Waiting for another command to install PostgreSQL" in shown.stages


@pytest.mark.parametrize("umask", [0o000, 0o077])
def test_whatever_the_umask_all_can_run_it_and_none_can_change_it(machine, umask):
    machine.publish("18.3")
    usual = os.umask(umask)
    try:
        programs = build_for_home(18, SILENT).programs
    finally:
        os.umask(usual)
    for path in (programs.parent, programs, programs / "postgres"):
        assert stat.S_IMODE(path.stat().st_mode) == 0o755
    assert not [path for path in machine.cache.rglob("*") if path.stat().st_mode & 0o022]


def test_an_interrupted_installation_is_not_used_and_is_cleared_away(machine):
    machine.publish("18.3")
    assert subprocess.run([sys.executable, "-c", KILLED_BEFORE_THE_MARK]).returncode == -signal.SIGKILL
    [unfinished] = machine.installations()
    assert (unfinished / "bin/postgres").exists()
    build = build_for_home(18, SILENT)
    assert machine.installations() == [build.programs.parent] != [unfinished]


def test_a_cache_that_was_moved_is_not_used(machine, monkeypatch):
    machine.publish("18.3")
    build_for_home(18, SILENT)
    monkeypatch.setenv("ISOPLETH_CACHE", str(machine.cache.parent.rename(machine.root / "moved")))
    assert conda_forge.current_installations() == {}


def test_a_damaged_or_incomplete_package_leaves_nothing(machine):
    machine.publish("18.3").write_bytes(b"not a package")
    with pytest.raises(ArchiveError, match="could not supply it"):
        build_for_home(18, SILENT)
    machine.publish("18.4", names=("psql",))
    with pytest.raises(ArchiveError, match="lacks the programs"):
        build_for_home(18, SILENT)
    assert machine.installations() == []


def test_a_package_that_does_not_match_the_channels_checksum_is_refused(machine, monkeypatch):
    other_package = machine.publish("18.2").read_bytes()
    machine.publish("18.3").write_bytes(other_package)
    handler = partial(SimpleHTTPRequestHandler, directory=machine.mirror)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as mirror:
        threading.Thread(target=mirror.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("ISOPLETH_CONDA_MIRROR", f"http://127.0.0.1:{mirror.server_port}")
        try:
            with pytest.raises(ArchiveError, match="hash mismatch"):
                build_for_home(18, SILENT)
        finally:
            mirror.shutdown()
    assert machine.installations() == []


def test_a_failure_shows_neither_the_mirrors_address_nor_its_password(machine, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        _host, port = closed.getsockname()
        monkeypatch.setenv("ISOPLETH_CONDA_MIRROR", f"http://me:secret@127.0.0.1:{port}/conda-forge")
        with pytest.raises(ArchiveError, match="The mirror in ISOPLETH_CONDA_MIRROR") as refusal:
            update_postgresql()
    assert "secret" not in str(refusal.value)
    assert "127.0.0.1" not in str(refusal.value)


def test_a_bare_word_is_a_folder_and_never_another_channel(monkeypatch):
    monkeypatch.setenv("ISOPLETH_CONDA_MIRROR", "other-channel")
    assert channel.location() == (Path.cwd() / "other-channel").as_uri()


def test_a_cache_that_others_can_change_is_refused(machine):
    machine.cache.mkdir(parents=True)
    machine.cache.chmod(0o777)
    with pytest.raises(ArchiveError, match=r"Another user can change .* Name another with ISOPLETH_CACHE"):
        build_for_home(18, SILENT)


@as_root
def test_roots_cache_must_be_within_the_servers_reach_or_the_next_is_taken(machine, monkeypatch):
    machine.cache.parent.mkdir(mode=0o700)
    with pytest.raises(UnavailableError, match="cannot reach"):
        cache.writable_cache()
    monkeypatch.delenv("ISOPLETH_CACHE")
    monkeypatch.setattr(cache, "_ROOT_PLACE", machine.cache.parent)
    monkeypatch.setattr(cache, "_TEMPORARY_PLACES", [machine.root / "tmp"])
    assert cache.writable_cache() == machine.root / "tmp/isopleth-postgresql-user-0"


def test_an_update_spares_the_running_server_and_its_build_is_cleared_away_later(machine, real_build, tmp_path):
    if real_build.major != 18:
        pytest.skip("needs a real PostgreSQL 18")
    machine.publish("18.9")
    with open_database(tmp_path / "database"):
        [old] = machine.installations()
        machine.publish("18.10")
        assert update_postgresql().startswith("Installed PostgreSQL 18.10 from conda-forge")
        assert update_postgresql() == "PostgreSQL 18.10 from conda-forge is up to date."
        assert old in machine.installations()
        assert ask(tmp_path / "database", "SELECT 1") == 1
    update_postgresql()
    assert machine.installations() == [build_for_home(18, SILENT).programs.parent] != [old]


def test_an_update_takes_a_rebuild_but_never_an_older_version(machine):
    machine.publish("18.4")
    update_postgresql()
    machine.publish("18.4", build="1")
    assert update_postgresql().startswith("Installed PostgreSQL 18.4")
    machine.withdraw_all()
    machine.publish("18.3")
    assert update_postgresql() == "PostgreSQL 18.4 from conda-forge is up to date."


@pytest.mark.slow
def test_two_new_homes_share_one_real_installation(machine, monkeypatch, tmp_path):
    monkeypatch.setenv("ISOPLETH_CONDA_MIRROR", DEVELOPERS_MIRROR)

    def describe(name):
        with open_database(tmp_path / name) as engine:
            return describe_server(engine, tmp_path / name)

    with ThreadPoolExecutor(2) as pool:
        [description] = set(pool.map(describe, ["one", "two"]))
    [prefix] = machine.installations()
    assert description.startswith("PostgreSQL 18.")
    assert description.endswith(f" from conda-forge, in {prefix / 'bin'}")
    assert not [path for path in prefix.rglob("*") if not path.is_symlink() and path.stat().st_mode & 0o022]


@pytest.mark.slow
@as_root
@pytest.mark.skipif(not SYSTEM_PYTHON.exists(), reason="needs a Python that an ordinary user can run")
def test_an_ordinary_user_installs_into_their_own_cache(nobodys_folder):
    if Path("/usr/lib/postgresql/18/bin/postgres").exists():
        pytest.skip("the system's PostgreSQL 18 would serve")
    rattler = Path(find_spec("rattler").origin).parent
    for folder in [rattler, *rattler.parent.glob("py_rattler*")]:
        shutil.copytree(folder, nobodys_folder / folder.name)
    environment = {
        "HOME": str(nobodys_folder),
        "PYTHONPATH": str(nobodys_folder),
        "NOBODYS_PYTHON": str(SYSTEM_PYTHON),
        "NOBODYS_SCRIPT": str(shutil.copy(channel._SCRIPT, nobodys_folder)),
    }
    environment |= dict.fromkeys(("XDG_CACHE_HOME", "ISOPLETH_CACHE", "ISOPLETH_POSTGRES", "CONDA_PREFIX"), "")
    run_as_nobody(nobodys_folder / "database", "SELECT 1", environment)
    assert len(list(nobodys_folder.glob(".cache/isopleth-postgresql/conda-forge-18.*/bin/postgres"))) == 1
