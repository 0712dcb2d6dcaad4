"""Starting, sharing and stopping the embedded server."""

import os
import shutil
import signal
import stat
import subprocess
import sys
import time
from pathlib import Path

import pytest
from sqlalchemy import create_engine

from isopleth.archive.embedded import locks
from isopleth.archive.embedded.server import embedded_server
from isopleth.errors import ArchiveError
from tests.archive.builds import as_root, ask, run_as_nobody

CLIENT = """if True:
    import sys, pathlib
    from isopleth.archive.connection import open_database
    with open_database(pathlib.Path(sys.argv[1])) as engine, engine.connect() as connection:
        print(connection.exec_driver_sql("SELECT pg_postmaster_start_time()").scalar(), flush=True)
        sys.stdin.read()
        connection.exec_driver_sql("SELECT 1")
"""


def start_client(folder):
    return subprocess.Popen(
        [sys.executable, "-c", CLIENT, folder], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Below a private folder, on a path with spaces, quotes and a length that no socket could have."""
    parent = tmp_path_factory.mktemp("embedded") / 'it\'s a "home" $é' / ("long " * 40 + "path")
    parent.mkdir(parents=True, mode=0o700)
    ask(parent / "database", "CREATE TABLE kept AS SELECT 42")
    return parent / "database"


def test_it_keeps_data_stops_and_leaves_the_users_folders_alone(folder):
    with embedded_server(folder) as url:
        assert ask(folder, "TABLE kept") == 42
        assert locks.is_held(folder, "server")
    assert not locks.is_held(folder, "server")
    assert not Path(url.query["host"]).exists()
    assert (stat.S_IMODE(folder.parent.stat().st_mode), folder.parent.stat().st_uid) == (0o700, os.geteuid())


def test_it_has_no_port_and_a_private_socket(folder):
    with embedded_server(folder) as url:
        assert ask(folder, "SHOW listen_addresses") == ""
        assert stat.S_IMODE(Path(url.query["host"]).stat().st_mode) == 0o700


@as_root
@pytest.mark.parametrize("user", ["nobody", "daemon"])
def test_another_local_user_cannot_connect(folder, user, real_build):
    with embedded_server(folder) as url:
        psql = [real_build.programs / "psql", "-h", url.query["host"], "-U", url.username, "-c", "SELECT 1", "postgres"]
        assert subprocess.run(psql, capture_output=True).returncode == 0
        refused = subprocess.run(psql, user=user, cwd="/", env={}, capture_output=True, text=True)
        assert "Permission denied" in refused.stderr


def test_commands_that_start_together_share_one_server_until_the_last_leaves(tmp_path):
    clients = [start_client(tmp_path / "database") for _ in range(4)]
    assert len({client.stdout.readline() for client in clients}) == 1
    for client in clients:
        assert locks.is_held(tmp_path / "database", "server")
        client.communicate("")
        assert client.returncode == 0
    assert not locks.is_held(tmp_path / "database", "server")


def test_it_stops_when_its_last_client_is_killed(folder):
    with start_client(folder) as client:
        assert client.stdout.readline()
        client.kill()
    assert eventually(lambda: not locks.is_held(folder, "server"))


def test_it_recovers_from_being_killed(folder):
    with embedded_server(folder) as url:
        engine = create_engine(url)
        with engine.begin() as connection:
            connection.exec_driver_sql("CREATE TABLE before_the_crash AS SELECT 7")
        engine.dispose()
        os.kill(locks.postmaster(folder).pid, signal.SIGKILL)
        assert eventually(lambda: not locks.is_held(folder, "server"))
    assert ask(folder, "TABLE before_the_crash") == 7


def test_a_copy_opens_though_its_pid_file_names_a_living_process(folder, tmp_path):
    copy = Path(shutil.copytree(folder, tmp_path / "copy"))
    (copy / "data").chmod(0o755)
    (copy / "data/postmaster.pid").write_text(f"{os.getpid()}\n/\n0\n5432\n{tmp_path}\n\n\nready\n")
    assert ask(copy, "TABLE kept") == 42
    (copy / "data/PG_VERSION").write_text("12\n")
    with pytest.raises(ArchiveError, match="made by PostgreSQL 12"):
        ask(copy, "TABLE kept")
    (copy / "data/PG_VERSION").write_text("")
    with pytest.raises(ArchiveError, match="not a whole PostgreSQL data folder"):
        ask(copy, "TABLE kept")


@as_root
def test_an_ordinary_user_runs_it_and_root_leaves_it_theirs(nobodys_folder, real_build):
    folder = nobodys_folder / "database"
    named = {"ISOPLETH_POSTGRES": str(real_build.programs)}
    run_as_nobody(folder, "CREATE TABLE theirs AS SELECT 5", named)
    assert ask(folder, "TABLE theirs") == 5
    run_as_nobody(folder, "TABLE theirs", named)
