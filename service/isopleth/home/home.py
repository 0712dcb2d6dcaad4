"""A home: a folder of settings and publications, and the archive that goes with it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from isopleth.archive.connection import open_database
from isopleth.archive.handles import Engine
from isopleth.archive.schema import require_archive
from isopleth.errors import InputError
from isopleth.home.settings import FILE_NAME, Settings, with_overrides
from isopleth.home.settings_file import read_settings
from isopleth.periods import Period, parse_period, parse_periods
from isopleth.progress import SILENT, Progress

# These are slow to import, and many commands do without them.
if TYPE_CHECKING:
    from isopleth.analysis.averages import Areas, Boxes
    from isopleth.arrays import Floats
    from isopleth.places import Places
    from isopleth.region.region import Region
    from isopleth.region.surroundings import Surroundings

DATABASE_FOLDER = "database"
CELLS_SAMPLED = 8000


@dataclass(frozen=True, eq=False)
class Home:
    """An open home. It loads its region once, when that is first needed.

    ``own_settings`` are those of its file, and are given only while other ``settings`` take their place.
    ``database_folder`` is that of its embedded server, if it uses one. ``loaded_sets`` are the sets of areas that it
    has read, by the change that imported each.
    """

    path: Path
    settings: Settings
    engine: Engine
    progress: Progress = SILENT
    own_settings: Settings | None = None
    database_folder: Path | None = None
    loaded_sets: dict[int, Any] = field(default_factory=dict)

    @property
    def published(self) -> Path:
        """The folder of the static site."""
        return self.path / "published"

    @property
    def drafts(self) -> Path:
        """The folder of the bulletins that wait for approval. Readers never get to it."""
        return self.path / "drafts"

    @property
    def inbox(self) -> Path:
        """The folder that a worker imports files from."""
        return self.path / "inbox"

    def period(self, text: str) -> Period:
        """Read one period as a user of this home writes it, who may call a season by its name."""
        return parse_period(text, self.settings.season_names)

    def periods(self, text: str) -> list[Period]:
        """Read a period or a range as a user of this home writes it."""
        return parse_periods(text, self.settings.season_names)

    def with_settings(self, overrides: Mapping[str, Any], where: str) -> "Home":
        """See the home under other settings, for one piece of work. ``where`` names their source in a refusal."""
        settings = with_overrides(self.settings, overrides, where)
        if settings == self.settings:
            return self
        return self._altered(settings=settings, own_settings=self.own_settings or self.settings)

    def homogenised(self, is_on: bool = True) -> "Home":
        """See the home with its series homogenised, or as reported, whatever its own setting says."""
        return self.with_settings({"homogenised": is_on}, "--homogenised")

    def with_own_settings(self) -> "Home":
        """See the home under the settings of its file."""
        return self._altered(settings=self.own_settings, own_settings=None) if self.own_settings else self

    def silenced(self) -> "Home":
        """See the home without showing progress."""
        return self._altered(progress=SILENT)

    @cached_property
    def region(self) -> "Region":
        """The land that it maps."""
        from isopleth.archive.geography import load_region

        with self.engine.connect() as connection:
            return load_region(connection)

    @cached_property
    def surroundings(self) -> "Surroundings":
        """What the terrain and the sea are like around any place."""
        from isopleth.region.surroundings import Surroundings

        return Surroundings(self.region)

    @cached_property
    def areas(self) -> "Areas":
        """The whole region and its counties, to take means over."""
        from isopleth.analysis.averages import Areas

        return Areas(self.region.cells, self.region.cell_weights, self.region.area_cells)

    @cached_property
    def sampled_areas(self) -> "Areas":
        """The same areas by a sample of their cells, for work that is done for every month of the archive."""
        return self.areas.thinned(CELLS_SAMPLED)

    @cached_property
    def cell_boxes(self) -> "Boxes":
        """The grid's cells, to take means over."""
        return self.boxes(self.region.cells, self.region.grid.cell_km)

    def boxes(self, centres: "Places", size_km: "Floats") -> "Boxes":
        """Make a box around each centre, with a point for about every km, but at least 2 and at most 8 each way."""
        from isopleth.analysis.averages import Boxes

        across = min(max(round(size_km.max()), 2), 8)
        return Boxes(self.region.spread_over(centres, size_km, across), across**2)

    def _altered(self, **fields: object) -> "Home":
        other = copy(self)  # unlike `replace`, this keeps what has been loaded
        vars(other).update(fields)
        return other


def settings_of(path: Path) -> Settings:
    """Read a home's settings without opening its archive, and refuse a folder that is no home."""
    if not (path / FILE_NAME).exists():
        raise InputError(
            f"{path} is not an Isopleth home: it has no {FILE_NAME}. "
            "Name yours with --home, or make one with `isopleth init` or `isopleth demo`."
        )
    return read_settings(path / FILE_NAME)


@contextmanager
def open_home(path: Path, database_url: str | None = None, progress: Progress = SILENT) -> Iterator[Home]:
    """Open a home for the length of a block, starting its embedded server and migrating its archive if need be."""
    settings = settings_of(path)
    if not database_url and not (path / DATABASE_FOLDER).exists():
        raise InputError(f"{path} has no embedded database. Name its server with --database or ISOPLETH_DATABASE_URL.")
    with open_database(database_url or path / DATABASE_FOLDER, progress) as engine:
        if settings.archive.id not in ("", require_archive(engine)):
            raise InputError(
                f"The database holds another home's archive, not that of {path}. "
                "Check --database and ISOPLETH_DATABASE_URL."
            )
        yield Home(path, settings, engine, progress, database_folder=None if database_url else path / DATABASE_FOLDER)
