"""What requests share: the open home, and the analyses that are worth keeping between them."""

import threading
from collections import Counter
from contextlib import ExitStack, suppress
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Self

from fastapi import Depends, Request

from isopleth.analysis.field import Field, Situation, read_value
from isopleth.analysis.mish import MishField
from isopleth.archive import changes
from isopleth.elements import Element
from isopleth.errors import NoDataError
from isopleth.home.home import Home, open_home
from isopleth.home.snapshot import Snapshot
from isopleth.periods import Period
from isopleth.places import Places

_FIELDS_KEPT = 36


class Site:
    """``heavy`` lets one costly request run at a time, which bounds memory and leaves a core for the rest."""

    def __init__(self, path: Path, database_url: str | None) -> None:
        self._where, self._open = (path, database_url), ExitStack()
        self.home: Home = self._open.enter_context(open_home(*self._where))
        self.heavy, self.responses = threading.RLock(), Counter[int]()
        self._snapshot: Snapshot | None = None
        self._field = lru_cache(_FIELDS_KEPT)(_analysed)

    def reconnect(self) -> None:
        """An embedded server that was restarted has a new address."""
        with self.heavy, suppress(Exception):
            fresh = ExitStack()
            self.home, self._snapshot = fresh.enter_context(open_home(*self._where)), None
            self._open, stale = fresh, self._open
            stale.close()

    def months_at(self, element: Element, months: list[Period], place: Places) -> list[dict[str, Any]]:
        """By MISH, from the reports as they stand."""
        with self.heavy:
            with self.home.engine.connect() as connection:
                as_of = changes.last_change(connection)
            if self._snapshot is None or self._snapshot.as_of != as_of:
                self._snapshot = Snapshot(self.home, as_of, keeps_flags=False)
                self._field.cache_clear()
            rows = []
            for month in months:
                with suppress(NoDataError):
                    situation, field = self._field(self._snapshot, element, month)
                    found, atlas = read_value(field, situation, place), self._snapshot.atlas(element)
                    normal = float(atlas.at(place).normal(month)[0]) if atlas.model.normal_label else None
                    rows.append(
                        {
                            "period": month,
                            "value": float(found.value[0]),
                            "rmse": None if found.rmse is None else float(found.rmse[0]),
                            "normal": normal,
                        }
                    )
            return rows

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()


def _analysed(snapshot: Snapshot, element: Element, month: Period) -> tuple[Situation, Field]:
    situation = snapshot.checked(element, month)
    return situation, MishField(situation, snapshot.atlas(element))


def _site(request: Request) -> Site:
    return request.app.state.site


TheSite = Annotated[Site, Depends(_site)]
