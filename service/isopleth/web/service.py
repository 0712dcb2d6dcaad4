"""What requests share: the open home, and the analyses that are worth keeping between them."""

import threading
from collections import Counter
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Self

from fastapi import Depends, Request

from isopleth.analysis.field import Field, Situation, read_value
from isopleth.analysis.mish import MishField
from isopleth.archive import changes, models
from isopleth.derived.snapshot import Snapshot
from isopleth.elements import Element
from isopleth.errors import NoDataError
from isopleth.home.home import Home, open_home
from isopleth.periods import Period
from isopleth.places import Places

_FIELDS_KEPT = 36


class WebService:
    """``heavy`` lets one costly request run at a time, which bounds memory and leaves a core for the rest."""

    def __init__(self, path: Path, database_url: str | None) -> None:
        self._where, self._open = (path, database_url), ExitStack()
        self.heavy, self.responses = threading.RLock(), Counter[int]()
        self._snapshot: tuple[object, Snapshot] | None = None
        self._field = lru_cache(_FIELDS_KEPT)(_analysed)
        self.home = self._opened(self._open)

    def reconnect(self) -> None:
        """An embedded server that was restarted has a new address."""
        with self.heavy, suppress(Exception):
            fresh = ExitStack()
            self.home, self._snapshot = self._opened(fresh), None
            self._open, stale = fresh, self._open
            stale.close()

    def snapshot(self) -> Snapshot:
        """Of the archive as it stands. Hold ``heavy`` while using it."""
        with self.home.engine.connect() as connection:
            state = changes.last_change(connection), models.newest_version(connection)
        if self._snapshot is None or self._snapshot[0] != state:
            self._snapshot = state, Snapshot(self.home, state[0], keeps_flags=False)
            self._field.cache_clear()
        return self._snapshot[1]

    def months_at(self, element: Element, months: list[Period], place: Places) -> list[dict[str, Any]]:
        """By MISH, from the reports as they stand."""
        with self.heavy:
            snapshot, rows = self.snapshot(), []
            for month in months:
                with suppress(NoDataError):
                    situation, field = self._field(snapshot, element, month)
                    found, atlas = read_value(field, situation, place), snapshot.atlas(element)
                    normal = float(atlas.at(place).normal(month)[0]) if atlas.model.normal_label else None
                    rmse = None if found.rmse is None else float(found.rmse[0])
                    rows.append({"period": month, "value": float(found.value[0]), "rmse": rmse, "normal": normal})
            return rows

    def _opened(self, stack: ExitStack) -> Home:
        return replace(stack.enter_context(open_home(*self._where)), shared_snapshot=self.snapshot)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()


def _analysed(snapshot: Snapshot, element: Element, month: Period) -> tuple[Situation, Field]:
    situation = snapshot.checked(element, month)
    return situation, MishField(situation, snapshot.atlas(element))


def _service(request: Request) -> WebService:
    return request.app.state.service


TheService = Annotated[WebService, Depends(_service)]
