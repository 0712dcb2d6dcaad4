"""PostgreSQL's own client, for people who prefer SQL."""

import os
import shutil
import signal
import subprocess

from sqlalchemy import Engine

from isopleth.archive.embedded.account import programs


def run_psql(engine: Engine, command: str | None) -> int:
    """Returns its exit status. The password goes by the environment, where other users cannot see it."""
    url, query = engine.url, dict(engine.url.query)
    password = url.password or query.pop("password", None)
    address = url.create("postgresql", url.username, None, url.host, url.port, url.database, query).render_as_string()
    environment = os.environ | {"PGOPTIONS": "-c default_transaction_read_only=on"}
    environment |= {"PGPASSWORD": str(password)} if password else {}
    arguments = [
        shutil.which("psql") or str(programs(None) / "psql"),
        "--dbname",
        address,
        *(["-c", command] if command else []),
    ]
    with subprocess.Popen(arguments, env=environment) as client:
        usual = signal.signal(signal.SIGINT, signal.SIG_IGN)  # there, Ctrl-C cancels only the query
        try:
            return client.wait()
        finally:
            signal.signal(signal.SIGINT, usual)
