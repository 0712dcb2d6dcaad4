"""Spreading numerical work over the machine's cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from threading import current_thread
from typing import TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")
Item = TypeVar("Item")
_WORKER = "numerics"


def usable_cores() -> int:
    """Count the cores to use. ``ISOPLETH_THREADS`` overrules, for a process that shares the machine with others."""
    threads = os.environ.get("ISOPLETH_THREADS", "")
    if threads.isdecimal() and int(threads) > 0:
        return int(threads)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_parallel(work: Callable[[Item], T], items: Sequence[Item]) -> list[T]:
    """Do ``work`` on each item. NumPy releases the GIL, so threads use every core."""
    with one_blas_thread():
        if len(items) < 2 or usable_cores() == 1 or current_thread().name.startswith(_WORKER):
            return [work(item) for item in items]
        with ThreadPoolExecutor(usable_cores(), _WORKER) as pool:
            return list(pool.map(work, items))


def map_blocks(work: Callable[[slice], T], count: int, block_size: int) -> list[T]:
    """Do ``work`` on consecutive slices of ``range(count)``, in parallel."""
    return in_parallel(work, [slice(start, start + block_size) for start in range(0, max(count, 1), block_size)])


def one_blas_thread() -> AbstractContextManager[object]:
    """Keep BLAS to one thread within a block. On matrices as small as ours, more only get in each other's way."""
    return _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  It brings a BLAS of its own, which must be loaded to be found.

    return ThreadpoolController()
