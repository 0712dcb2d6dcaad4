"""PostgreSQL's own client, for people who prefer SQL."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

from sqlalchemy import URL, Engine

from isopleth.errors import ArchiveError
from isopleth.progress import SILENT, Progress


def run_psql(engine: Engine, command: str | None, progress: Progress = SILENT) -> int:
    """Run ``psql`` on the archive, read-only, and give its exit status. Without a command it is interactive."""
    url = engine.url
    environment = os.environ | {"PGOPTIONS": "-c default_transaction_read_only=on"}
    if password := url.password or url.query.get("password"):
        environment["PGPASSWORD"] = str(password)  # other users can see the arguments, but not the environment
    arguments = [str(_find_psql(engine, progress)), "--dbname", _without_password(url)]
    if command:
        arguments += ["-c", command]
    with subprocess.Popen(arguments, env=environment) as client:
        usual_handler = signal.signal(signal.SIGINT, signal.SIG_IGN)  # there, Ctrl-C cancels only the query
        try:
            return client.wait()
        finally:
            signal.signal(signal.SIGINT, usual_handler)


def _without_password(url: URL) -> str:
    query = url.difference_update_query(["password"]).query
    address = URL.create("postgresql", url.username, host=url.host, port=url.port, database=url.database, query=query)
    return address.render_as_string()


def _find_psql(engine: Engine, progress: Progress) -> Path:
    if sys.platform == "win32":
        if on_path := shutil.which("psql"):
            return Path(on_path)
        raise ArchiveError("There is no psql on the PATH. Install PostgreSQL's command-line tools.")
    from isopleth.archive.embedded.search import find_psql

    server_major, *_minor = engine.dialect.server_version_info or (0,)
    return find_psql(int(server_major), progress)
