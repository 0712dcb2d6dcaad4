"""What every method shares: the shape of its answer, and the checks on its input."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from threading import current_thread
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from isopleth.arrays import Floats
from isopleth.errors import InputError

T = TypeVar("T")
Item = TypeVar("Item")
_WORKER = "numerics"


@dataclass(frozen=True)
class Prediction:
    """Values at the places asked for, and their expected error where the method has one."""

    value: Floats
    rmse: Floats | None = None

    def rescaled(self, *, factor: Floats | float = 1.0, offset: Floats | float = 0.0) -> "Prediction":
        """``factor * value + offset``, with the error to match."""
        return Prediction(factor * self.value + offset, None if self.rmse is None else np.abs(factor) * self.rmse)


def checked_points(points: ArrayLike) -> Floats:
    array = np.asarray(points, dtype=float)
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(f"Positions have shape {array.shape}, but need shape (n, 2): a row of x and y for each.")
    if not np.isfinite(array).all():
        raise InputError("Some positions are NaN or infinite. Leave those points out.")
    return array


def checked_stations(points: ArrayLike, values: ArrayLike) -> tuple[Floats, Floats]:
    """The positions and values of the stations that have a value. NaN marks one that has none."""
    positions, reports = checked_points(points), np.asarray(values, dtype=float)
    if reports.shape != (len(positions),):
        raise InputError(f"There are {len(positions)} positions, but values of shape {reports.shape}. Give one each.")
    known = np.isfinite(reports)
    if not known.any():
        raise InputError("No station has a value. At least one is needed.")
    return positions[known], reports[known]


def usable_cores() -> int:
    """``ISOPLETH_THREADS`` overrules, for a process that shares the machine with others of its kind."""
    if (threads := os.environ.get("ISOPLETH_THREADS", "")).isdecimal() and int(threads):
        return int(threads)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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
    """On matrices as small as ours, BLAS's own threads only get in each other's way."""
    return _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  It brings a BLAS of its own, which must be loaded to be found.

    return ThreadpoolController()
