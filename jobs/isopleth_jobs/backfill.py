"""Many periods at once: in this process, on every core, or on a Dask cluster.

Each period is committed by itself, and one that is up to date is skipped, so an interrupted backfill simply goes on.
"""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from isopleth.archive.connection import explain, is_passing, open_database
from isopleth.derived.building import costly_upstream, refresh
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.errors import InputError, IsoplethError, NoDataError
from isopleth.home.home import Home
from isopleth.home.settings import Settings
from isopleth.parallel import usable_cores
from isopleth.periods import Period
from isopleth.production.analyses import analysis_of
from isopleth.production.grids import elements_of
from isopleth.production.orders import Order
from isopleth.production.run import Outcome, produce
from isopleth.production.staleness import possible_products

_WAITS_SECONDS = (1, 3, 9)
# A process takes some seconds to start and to load the model, which fewer periods than these do not win back.
_GRIDS_PER_PROCESS = 12
_EDITIONS_PER_PROCESS = 2
_BYTES_PER_PROCESS = 500e6
_BYTES_PER_CELL = 3000
_per_thread = threading.local()


@dataclass(frozen=True)
class Failure:
    """Why a period could not be run. ``is_gap`` means that data are lacking, and nothing is wrong with the service."""

    period: Period
    cause: str
    is_gap: bool = False


@dataclass(frozen=True)
class _Brief:
    """All that another process needs to see the archive as this one does."""

    path: Path
    settings: Settings
    database_url: str
    as_of: int
    order: Order


def attempt(derived: Derived, period: Period, order: Order) -> Outcome | Failure:
    """Run one period, trying again after a passing fault.

    A lasting fault is returned, so that it holds up no other period.
    """
    for wait in (*_WAITS_SECONDS, None):
        try:
            return produce(derived, period, order)
        except Exception as error:
            if os.environ.get("ISOPLETH_DEBUG") and not isinstance(error, IsoplethError):
                raise
            if wait is None or not is_passing(error) or order.reason:  # a rerun repeated might make two editions
                return Failure(period, explain(error), is_gap=isinstance(error, NoDataError))
            derived.home.progress.warn(f"{period}: {explain(error)} Trying again in {wait} s.")
            time.sleep(wait)
    raise AssertionError("the last try returns")


def run_here(
    derived: Derived, periods: Sequence[Period], order: Order, processes: int | None
) -> Iterator[Outcome | Failure]:
    """Run periods on this machine, and yield their results in order.

    By default it uses as many processes as the cores, the memory and the amount of work allow.
    """
    processes = min(processes or _useful_processes(derived.home, periods, order), len(periods))
    if processes < 2:
        yield from (attempt(derived, period, order) for period in periods)
        return
    brief = _briefing(derived, periods, order)
    threads = max(usable_cores() // processes, 1)
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _become_helper, (threads,))
    try:
        yield from pool.map(_attempt_elsewhere, [brief] * len(periods), periods)
    except BrokenProcessPool:
        raise IsoplethError(
            "A helper process died, perhaps for lack of memory. Run again, with --processes 1."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def run_on_cluster(
    derived: Derived, periods: Sequence[Period], order: Order, address: str
) -> Iterator[Outcome | Failure]:
    """Run periods on the Dask cluster at an address, and yield their results in order.

    The cluster stores the grids. Any drawing is done here, so its machines need no share in the home's folder.
    """
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--dask needs Dask. Install it: pip install 'isopleth[dask]'") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address} ({error}). Check the address.") from None
    with client:
        brief = _briefing(derived, periods, replace(order, grids_only=True))
        if not client.nthreads():
            derived.home.progress.warn("The cluster has no workers yet. Waiting for one.")
        futures = [client.submit(_attempt_elsewhere, brief, period, pure=False, retries=2) for period in periods]
        for period, future in zip(periods, futures, strict=True):
            try:
                result = future.result()
            except KilledWorker:
                result = Failure(period, "Every worker that took it died. Check their memory.")
            except IsoplethError as error:
                raise IsoplethError(
                    f"On the cluster: {error}\nIts workers need a server that they can all reach."
                ) from None
            yield result if order.grids_only or isinstance(result, Failure) else attempt(derived, period, order)


def _useful_processes(home: Home, periods: Sequence[Period], order: Order) -> int:
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if hasattr(os, "sysconf") else 4e9
    affordable = int(memory / 2 / (_BYTES_PER_PROCESS + _BYTES_PER_CELL * len(home.region.cells)))
    worthwhile = len(periods) // (_GRIDS_PER_PROCESS if order.grids_only else _EDITIONS_PER_PROCESS)
    return min(usable_cores(), affordable, worthwhile)


def _briefing(derived: Derived, periods: Sequence[Period], order: Order) -> _Brief:
    """Get ready to hand periods to other processes.

    Normals and models are seen to first, here, where there is a progress bar and every core to fit them with.
    """
    home = derived.home
    method = order.options.method_under(home.settings)
    analyses = {
        element: analysis_of(element, period, method)
        for period in periods
        for element in elements_of(possible_products(derived.snapshot, period, order.options))
    }
    for analysis in analyses.values():
        with suppress(NoDataError):
            refresh(derived, costly_upstream(derived, [analysis]))
    database_url = home.engine.url.render_as_string(hide_password=False)
    return _Brief(home.path.absolute(), home.settings, database_url, derived.snapshot.as_of, order)


def _become_helper(threads: int) -> None:
    os.environ["ISOPLETH_THREADS"] = str(threads)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when to stop
    threading.Thread(target=follow_parent, daemon=True).start()


def follow_parent() -> None:
    """Wait for the parent process to end, however it does, and end too."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _attempt_elsewhere(brief: _Brief, period: Period) -> Outcome | Failure:
    """Run one period in a helper process, or on a cluster's worker.

    The model's climate at every cell is worked out once, and kept for the next period of the same backfill.
    """
    if getattr(_per_thread, "brief", None) != brief:
        getattr(_per_thread, "opened", ExitStack()).close()
        _per_thread.brief = None  # until the archive is open, in case that fails
        _per_thread.opened = ExitStack()
        engine = _per_thread.opened.enter_context(open_database(brief.database_url))
        _per_thread.derived = Derived(Snapshot(Home(brief.path, brief.settings, engine), brief.as_of))
        _per_thread.brief = brief
    return attempt(_per_thread.derived, period, brief.order)
