"""The archive from Python."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from types import TracebackType
from typing import Self

import pandas as pd
import xarray as xr

from isopleth.answers import Answer
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.elements import ELEMENTS, PRODUCTS, VARIABLES
from isopleth.errors import InputError, one_of
from isopleth.events import LoggedProgress
from isopleth.home.home import open_home
from isopleth.ingest.places import sites_at
from isopleth.production.afresh import Afresh
from isopleth.production.exports import edition_with
from isopleth.production.points import estimate_at
from isopleth.publish.netcdf import as_dataset
from isopleth.queries.asking import ask
from isopleth.readers.options import ReadOptions
from isopleth.selection import Selection
from isopleth.vocabulary import METHODS


class Archive:
    """A home's archive. Use it in a ``with`` block, or ``close`` it, so that an embedded server can stop.

    ``home`` and ``database`` default as they do on the command line. Periods are written as they are there too.
    As there, normals and models that a call needs are built first if they are stale. Each build is logged, at the level
    ``INFO`` of the logger ``isopleth``.
    """

    def __init__(self, home: str | os.PathLike[str] | None = None, database: str | None = None) -> None:
        path = Path(home or os.environ.get("ISOPLETH_HOME") or "isopleth-home").expanduser()
        self._open = ExitStack()
        self._home = self._open.enter_context(
            open_home(path, database or os.environ.get("ISOPLETH_DATABASE_URL"), LoggedProgress())
        )

    def query(
        self,
        what: str,
        *,
        station: str | Sequence[str] = (),
        county: str | None = None,
        element: str | None = None,
        period: str | None = None,
        product: str | None = None,
        as_of: datetime | str | None = None,
        daily: bool = False,
        verdict: str | Sequence[str] = (),
        name: str | None = None,
        near: tuple[float, float] | None = None,
        within: float | None = None,
        of: str | None = None,
        lowest: bool = False,
        top: int | None = None,
        set: str | None = None,
        area: str | None = None,
        homogenised: bool = False,
    ) -> pd.DataFrame:
        """Ask any question of ``isopleth query``, with the same options and columns."""
        try:
            instant = datetime.fromisoformat(as_of) if isinstance(as_of, str) else as_of
        except ValueError:
            raise InputError(f"as_of={as_of!r} is not a time. Write it as 2016-01-03T09:00.") from None
        selection = Selection(
            stations=_several(station),
            county=area or county,
            element=element and one_of(element, VARIABLES, "element"),
            periods=self._home.periods(str(period)) if period else [],
            product=product and one_of(product, PRODUCTS, "product"),
            daily=daily,
            verdicts=_several(verdict),
            name=name,
            near=near,
            within_km=within,
            of=of,
            lowest=lowest,
            top=top,
            instant=instant,
            area_set=set,
            homogenised=homogenised,
        )
        with ask(self._home, what, selection) as answer:
            return _frame(answer)

    def estimate(
        self,
        period: str,
        element: str,
        latitude: float,
        longitude: float,
        *,
        elevation: float | None = None,
        method: str | None = None,
        homogenised: bool = False,
    ) -> pd.DataFrame:
        """Estimate the ``value`` and ``rmse`` at one place, a row for each period.

        The height defaults to the terrain's. ``homogenised`` is as ``--homogenised``.
        """
        position = (latitude, longitude) if elevation is None else (latitude, longitude, elevation)
        sites = sites_at(self._home, {"place": position}, ReadOptions())
        chosen = ELEMENTS[one_of(element, ELEMENTS, "element")]
        method = one_of(method or self._home.settings.analysis.method, METHODS, "method")
        derived = Derived(Snapshot(self._home.homogenised() if homogenised else self._home))
        answer = estimate_at(derived, self._home.periods(str(period)), chosen, method, sites)
        return _frame(answer).drop(columns="station_id")

    def grid(self, period: str, product: str, *, edition: int | None = None, homogenised: bool = False) -> xr.Dataset:
        """Read the stored grids of a period or a range, laid out as ``isopleth export`` writes them to NetCDF.

        With ``homogenised``, a period whose edition is not homogenised is analysed afresh. Its ``edition`` is then 0.
        """
        product = one_of(product, PRODUCTS, "product")
        afresh = Afresh.of(self._home) if homogenised else None
        editions = [
            edition_with(self._home, each, product, edition, afresh) for each in self._home.periods(str(period))
        ]
        return xr.decode_cf(as_dataset(self._home.region, editions))

    def close(self) -> None:
        """Let go of the archive. An embedded server stops if nothing else is using it."""
        self._open.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._open.__exit__(kind, error, trace)


def _several(words: str | Sequence[str]) -> list[str]:
    return [str(words)] if isinstance(words, str | int) else list(map(str, words))


def _frame(answer: Answer) -> pd.DataFrame:
    return pd.DataFrame(map(tuple, answer.rows), columns=list(answer.columns))
