"""A home: a folder of settings and publications, and the archive that goes with it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from isopleth.archive.connection import open_database
from isopleth.archive.schema import require_archive
from isopleth.errors import InputError
from isopleth.home.settings import FILE_NAME, Settings, read_settings
from isopleth.progress import SILENT, Progress

if TYPE_CHECKING:
    from sqlalchemy import Engine

    from isopleth.analysis.averages import Areas, Boxes
    from isopleth.arrays import Floats
    from isopleth.derived.snapshot import Snapshot
    from isopleth.places import Places
    from isopleth.region.region import Region
    from isopleth.region.surroundings import Surroundings

DATABASE_FOLDER = "database"


@dataclass(frozen=True, eq=False)
class Home:
    """A server gives ``shared_snapshot``, so that its questions do not each load the normals and models anew."""

    path: Path
    settings: Settings
    engine: "Engine"
    progress: Progress = SILENT
    shared_snapshot: "Callable[[], Snapshot] | None" = None

    @property
    def published(self) -> Path:
        return self.path / "published"

    def altered(self, *, settings: Settings | None = None, progress: Progress | None = None) -> "Home":
        """The same home, which keeps what it has loaded."""
        other = copy(self)
        vars(other).update(settings=settings or self.settings, progress=progress or self.progress)
        return other

    @property
    def inbox(self) -> Path:
        return self.path / "inbox"

    @cached_property
    def region(self) -> "Region":
        from isopleth.archive.geography import load_region  # slow to import, and many commands do without

        with self.engine.connect() as connection:
            return load_region(connection)

    @cached_property
    def surroundings(self) -> "Surroundings":
        from isopleth.region.surroundings import Surroundings

        return Surroundings(self.region)

    @cached_property
    def areas(self) -> "Areas":
        from isopleth.analysis.averages import Areas

        return Areas(self.region.cells, self.region.cell_weights, self.region.county_cells)

    @cached_property
    def cell_boxes(self) -> "Boxes":
        return self.boxes(self.region.cells, self.region.grid.cell_km)

    def boxes(self, centres: "Places", size_km: "Floats") -> "Boxes":
        """With a point for about every km, but at least 2 and at most 8 each way."""
        from isopleth.analysis.averages import Boxes

        across = min(max(round(size_km.max()), 2), 8)
        return Boxes(self.region.spread_over(centres, size_km, across), across**2)


@contextmanager
def open_home(path: Path, database_url: str | None = None, progress: Progress = SILENT) -> Iterator[Home]:
    if not (path / FILE_NAME).exists():
        raise InputError(
            f"{path} is not an Isopleth home: it has no {FILE_NAME}. "
            "Name yours with --home, or make one with `isopleth init` or `isopleth demo`."
        )
    settings = read_settings(path / FILE_NAME)
    if not database_url and not (path / DATABASE_FOLDER).exists():
        raise InputError(f"{path} has no embedded database. Name its server with --database or ISOPLETH_DATABASE_URL.")
    with open_database(database_url or path / DATABASE_FOLDER) as engine:
        if settings.archive.id not in ("", require_archive(engine)):
            raise InputError(
                f"The database holds another home's archive, not that of {path}. "
                "Check --database and ISOPLETH_DATABASE_URL."
            )
        yield Home(path, settings, engine, progress)
