"""What requests share: the open home, and the analyses that are worth keeping between them."""

import threading
from collections import Counter
from contextlib import ExitStack, suppress
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Self

from fastapi import Depends, Request

from isopleth.analysis.field import Field, Situation, read_value
from isopleth.archive import changes, ledger
from isopleth.derived.models import model_of
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.errors import NoDataError
from isopleth.home.home import Home, open_home
from isopleth.periods import Period
from isopleth.places import Places
from isopleth.production.analyses import Analyses
from isopleth.quantities import Element

_FIELDS_KEPT = 36


class WebService:
    """``heavy`` lets one costly request run at a time, which bounds memory and leaves a core for the rest."""

    def __init__(self, path: Path, database_url: str | None) -> None:
        self._where, self._open = (path, database_url), ExitStack()
        self.heavy, self.responses = threading.RLock(), Counter[int]()
        self._snapshot: tuple[object, Derived] | None = None
        self._field = lru_cache(_FIELDS_KEPT)(_analysed)
        self.home = self._opened(self._open)

    def reconnect(self) -> None:
        """An embedded server that was restarted has a new address."""
        with self.heavy, suppress(Exception):
            fresh = ExitStack()
            self.home, self._snapshot = self._opened(fresh), None
            self._open, stale = fresh, self._open
            stale.close()

    def derived(self) -> Derived:
        """Of the archive as it stands. Hold ``heavy`` while using it."""
        with self.home.engine.connect() as connection:
            state = changes.last_change(connection), ledger.last_entry(connection)
        if self._snapshot is None or self._snapshot[0] != state:
            self._snapshot = state, Derived(Snapshot(self.home, state[0]), accepts_stale=True)
            self._field.cache_clear()
        return self._snapshot[1]

    def months_at(self, element: Element, months: list[Period], place: Places) -> list[dict[str, Any]]:
        """By MISH, from the reports as they stand."""
        with self.heavy:
            derived, rows = self.derived(), []
            for month in months:
                with suppress(NoDataError):
                    situation, field = self._field(derived, element, month)
                    found, atlas = read_value(field, situation, place), derived.get(model_of(element))
                    normal = float(atlas.at(place).normal(month)[0]) if atlas.model.has_normals else None
                    rmse = None if found.rmse is None else float(found.rmse[0])
                    rows.append({"period": month, "value": float(found.value[0]), "rmse": rmse, "normal": normal})
            return rows

    def _opened(self, stack: ExitStack) -> Home:
        return stack.enter_context(open_home(*self._where))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()


def _analysed(derived: Derived, element: Element, month: Period) -> tuple[Situation, Field]:
    analyses = Analyses(derived, month, "mish")
    return analyses.situation(element), analyses.field(element)


def _service(request: Request) -> WebService:
    return request.app.state.service


TheService = Annotated[WebService, Depends(_service)]
