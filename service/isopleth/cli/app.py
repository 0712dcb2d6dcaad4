"""The ``isopleth`` command, less the commands that the jobs add."""

import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from isopleth.cli import analysing, homogenising, importing, loading, modelling, operating, reading, revising
from isopleth.cli.common import Invocation
from isopleth.cli.terminal import tell
from isopleth.errors import explain
from isopleth.version import __version__


def build_app(*more_commands: Callable[..., None]) -> typer.Typer:
    """Assemble the ``isopleth`` command. Its help lists ``more_commands`` after those that load data."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback()(_before_command)
    commands: list[Callable[..., None]] = [
        loading.init,
        importing.import_,
        revising.withdraw,
        revising.correct,
        operating.let_through,
        revising.station,
        homogenising.homogenise,
        homogenising.break_,
        *more_commands,
        reading.estimate,
        reading.query,
        reading.export,
        modelling.validate,
        modelling.model,
        modelling.network,
        analysing.analyse,
        operating.compare,
        operating.status,
        operating.refresh,
        operating.token,
        operating.templates,
        operating.catalogue,
        operating.psql,
        operating.update_postgresql,
        operating.backup,
        operating.restore,
    ]
    for command in commands:
        app.command(command.__name__.rstrip("_").replace("_", "-"))(command)
    return app


def run_app(app: typer.Typer) -> None:
    """Run a command, and turn whatever stops it into a message and an exit status."""
    # So that a terminated command, like an interrupted one, tidies up and stops its server.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="isopleth")
    except Exception as error:
        if os.environ.get("ISOPLETH_DEBUG"):
            raise
        tell(f"Error: {explain(error)}")
        sys.exit(1)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"isopleth {__version__}")
        raise typer.Exit


def _before_command(
    context: typer.Context,
    home: Annotated[
        Path, typer.Option(metavar="DIR", envvar="ISOPLETH_HOME", help="The folder of settings, archive and bulletins.")
    ] = Path("isopleth-home"),
    database: Annotated[
        str | None,
        typer.Option(metavar="URL", envvar="ISOPLETH_DATABASE_URL", help="A PostgreSQL server, not the embedded one."),
    ] = None,
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """A monthly climate service: from station reports to grids, maps and a bulletin. Try `isopleth demo`."""
    context.obj = Invocation(home.expanduser(), database)
    context.call_on_close(context.obj.progress.close)
