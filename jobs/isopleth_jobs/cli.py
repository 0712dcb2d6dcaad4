"""The console script: the service's commands, and those that start jobs."""

import logging
import signal
from contextlib import suppress
from typing import Annotated

import typer

from isopleth.cli.app import build_app, run_app
from isopleth.cli.common import (
    METHOD,
    PRODUCT,
    Format,
    Now,
    PeriodArgument,
    invocation,
    setting_in,
)
from isopleth.cli.printing import print_table
from isopleth.periods import require_few_enough
from isopleth_jobs import approving, reporting

GridsOnly = Annotated[bool, typer.Option("--grids-only", help="Store the grids, but draw nothing.")]
Draft = Annotated[bool, typer.Option("--draft", help="Make the bulletin outside published/, for approval.")]


def run(
    context: typer.Context,
    period: PeriodArgument,
    method: Annotated[str | None, METHOD] = None,
    product: Annotated[list[str] | None, PRODUCT] = None,
    grids_only: GridsOnly = False,
    processes: Annotated[int | None, typer.Option(min=1, max=256, help="For a range. Default: every core.")] = None,
    dask: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Analyse on this Dask cluster.")] = None,
    draft: Draft = False,
) -> None:
    """Analyse a period or a range, store the grids, and publish maps and bulletins. What is up to date is skipped."""
    from isopleth.ingest.sources import current_user
    from isopleth.production.orders import Order, RunOptions
    from isopleth.production.run import require_reports
    from isopleth.production.staleness import possible_products
    from isopleth_jobs import backfill

    periods = invocation(context).periods_in(period)
    require_few_enough(periods)
    options = RunOptions(method, tuple(dict.fromkeys(product or ())))
    if draft and (grids_only or dask):
        raise typer.BadParameter("a draft stores no grids, so it takes neither --grids-only nor --dask.")
    order = Order(options, grids_only, author=current_user(), is_draft=draft)
    with invocation(context).open_derived() as derived:
        require_reports(derived.snapshot, periods, options)
        reported = [each for each in periods if possible_products(derived.snapshot, each, options)]
        if dask:
            results = backfill.run_on_cluster(derived, reported, order, dask)
        else:
            results = backfill.run_here(derived, reported, order, processes)
        for outcome in reporting.reported(derived.home, reported, results):
            for name in set(options.products) & set(outcome.absent):
                derived.home.progress.warn(f"{outcome.period} has no {name}: {outcome.absent[name]}.")
        if gaps := sorted(set(periods) - set(reported)):
            require_reports(derived.snapshot, gaps, options)


def rerun(
    context: typer.Context,
    period: PeriodArgument,
    reason: Annotated[str, typer.Option(help="Why. It is kept with the edition, and printed in its bulletin.")],
    method: Annotated[str | None, METHOD] = None,
    product: Annotated[list[str] | None, PRODUCT] = None,
    setting: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="A setting of the analysis or the maps, for this edition only."
        ),
    ] = None,
    grids_only: GridsOnly = False,
    queued: Annotated[bool, typer.Option("--queue", help="Leave it to a worker.")] = False,
    draft: Draft = False,
) -> None:
    """Make the next edition, and show what changed. Earlier editions stay as they were."""
    from isopleth.archive.queue import enqueue
    from isopleth.derived.snapshot import Snapshot
    from isopleth.derived.store import Derived
    from isopleth.ingest.sources import current_user
    from isopleth.production.comparison import find_latest
    from isopleth.production.orders import Order, RunOptions, rerun_order
    from isopleth_jobs.backfill import attempt

    periods = invocation(context).periods_in(period)
    overrides = dict(map(setting_in, setting or ()))
    if method:
        overrides["method"] = method
    if not reason.strip():
        raise typer.BadParameter("say why.", param_hint="--reason")
    if draft and grids_only:
        raise typer.BadParameter("a draft stores no grids, so it takes no --grids-only.")
    with invocation(context).open() as usual:
        home = usual.with_settings(overrides, "--set")
        editions = [find_latest(home, each) for each in periods]
        if queued:
            options = {"settings": overrides, "products": product, "grids_only": grids_only, "draft": draft}
            facts = {"method": home.settings.analysis.method, "reason": reason, "author": current_user()}
            with home.engine.begin() as connection:
                for each in periods:
                    job = enqueue(connection, each, options, **facts)
                    print(f"{each}: queued as job {job}.")
            return
        derived = Derived(Snapshot(home))
        wanted = RunOptions(products=tuple(product or ()))
        asked = Order(wanted, grids_only, reason, current_user(), overrides=overrides, is_draft=draft)
        results = (attempt(derived, latest.period, rerun_order(home, latest, asked)) for latest in editions)
        for outcome in reporting.reported(home, periods, results):
            if not outcome.draft:
                reporting.show_changes(home, outcome)


def verify(
    context: typer.Context,
    period: Annotated[str, typer.Argument(help="A period that has been run.")],
    edition: Annotated[int | None, typer.Option(min=1, max=10**6, help="Default: the latest.")] = None,
    form: Format = "table",
) -> None:
    """Compute an edition again from the archive as it stood then. The exit status is 1 if anything differs."""
    from isopleth.production.comparison import find_edition
    from isopleth.production.verification import verify_edition

    with invocation(context).open() as home:
        answer = verify_edition(home, find_edition(home, invocation(context).one_period(period), edition))
    print_table(answer.columns, answer.rows, form)
    if any("differs" in row for row in answer.rows):
        raise typer.Exit(1)


def worker(
    context: typer.Context,
    once: Annotated[bool, typer.Option("--once", help="Do all that is due, and then exit.")] = False,
    now: Now = None,
) -> None:
    """Import from the inbox, publish each month when it is due, and work through the queue."""
    from isopleth.archive.connection import explain
    from isopleth.events import log
    from isopleth_jobs.logs import json_logs
    from isopleth_jobs.worker import Worker

    called = invocation(context)
    this_worker = Worker(called.home, called.database, now)
    succeeded = False
    with json_logs(called.database):
        try:
            if once:
                succeeded = this_worker.work_once()
            else:
                this_worker.stop_on(signal.SIGINT, signal.SIGTERM)
                with suppress(KeyboardInterrupt):  # how a service is stopped
                    this_worker.work_on()
                succeeded = True
        except Exception as error:
            log("worker_failed", logging.ERROR, error=explain(error))
    if not succeeded:
        raise typer.Exit(1)


def serve(
    context: typer.Context,
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8000,
    no_worker: Annotated[bool, typer.Option("--no-worker", help="Leave the queue to workers elsewhere.")] = False,
    time_limit: Annotated[
        float, typer.Option(min=0.1, metavar="SECONDS", help="How long a request without a token may take.")
    ] = 60,
) -> None:
    """Serve the web pages and the API on 127.0.0.1, with a worker."""
    from isopleth_jobs.serving import serve_home

    called = invocation(context)
    serve_home(called.home, called.database, port, with_worker=not no_worker, reader_seconds=time_limit)


def demo(context: typer.Context) -> None:
    """Make a home from a bundled real network, and publish one month."""
    from isopleth_jobs.demo import run_demo

    called = invocation(context)
    outcome = run_demo(called.home, called.database, called.progress)
    print(reporting.report(outcome))


def application() -> typer.Typer:
    """Assemble the whole ``isopleth`` command, with the commands that start jobs."""
    return build_app(run, rerun, approving.comment, approving.approve, approving.discard, verify, worker, serve, demo)


def main() -> None:
    """Run the ``isopleth`` command on this process's arguments."""
    run_app(application())
