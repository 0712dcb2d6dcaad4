"""A home's sets of areas: its counties, and those that were imported, each as it stood at one time."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from isopleth.archive import area_sets as stored
from isopleth.archive.changes import LATEST
from isopleth.areas import COUNTIES, Area, Extent
from isopleth.errors import InputError, quoted, quoted_few, suggestion
from isopleth.home.home import CELLS_SAMPLED, Home
from isopleth.home.settings import FILE_NAME
from isopleth.language.sorting import alphabetical
from isopleth.readers.spellings import folded

# These are slow to import, and a list of the sets does without them.
if TYPE_CHECKING:
    import shapely

    from isopleth.analysis.averages import Areas


@dataclass(frozen=True)
class AreaSet:
    """One version of a set of areas: the one that a ``change`` imported. It reads each thing when first asked.

    The counties are the set that no change imported. They alone have the whole region among their ``areas``.
    """

    name: str
    change: int
    home: Home = field(compare=False, repr=False)

    @property
    def is_counties(self) -> bool:
        """Whether it is the home's own counties."""
        return self.name == COUNTIES

    @cached_property
    def names(self) -> dict[int, str]:
        """The name of each area that has figures, by its id, in the order of ``areas``."""
        if self.is_counties:
            return self.home.region.area_names
        return {area.id: area.name for area, extent in self.extents.items() if not extent.is_outside}

    @cached_property
    def areas(self) -> "Areas":
        """The areas that have figures, to take means over."""
        import shapely

        from isopleth.analysis.averages import Areas
        from isopleth.region.overlay import Overlay

        if self.is_counties:
            return self.home.areas
        with self.home.engine.connect() as connection:
            inside = stored.load_outlines(connection, self.change, only_inside=True)
        region = self.home.region
        overlay = Overlay(region)
        cells = {area: overlay.cells(shapely.from_wkb(inside[area])) for area in self.names}
        return Areas(region.cells, region.cell_weights, cells).sampled_like(self.home.areas)

    @cached_property
    def sampled_areas(self) -> "Areas":
        """The same areas by a sample of their cells, for work that is done for every month of the archive."""
        if self.is_counties:
            return self.home.sampled_areas
        return self.areas.thinned(CELLS_SAMPLED).sampled_like(self.home.sampled_areas)

    @cached_property
    def extents(self) -> dict[Area, Extent]:
        """Every area in alphabetical order, even those outside the region, with how much of it is inside."""
        if self.is_counties:
            found = self._county_extents()
        else:
            with self.home.engine.connect() as connection:
                found = stored.load_extents(connection, self.change)
        return {area: found[area] for area in sorted(found, key=lambda area: alphabetical(area.name))}

    def outlines(self) -> "dict[int, shapely.Geometry]":
        """Read each area's whole outline in longitude and latitude, by its id."""
        import shapely

        if self.is_counties:
            region = self.home.region
            return {county.id: outline for county, outline in zip(region.counties, region.county_outlines, strict=True)}
        with self.home.engine.connect() as connection:
            outlines = stored.load_outlines(connection, self.change)
        return {area: shapely.from_wkb(outline) for area, outline in outlines.items()}

    def area_named(self, wanted: str) -> Area:
        """Find an area by its name, in which case and accents may be left out. Refuse a name that none has."""
        by_name = {area.name: area for area in self.extents}
        if name := spelling_among(wanted, list(by_name)):
            return by_name[name]
        raise InputError(
            f"The set {quoted(self.name)} has no area {quoted(wanted)}.{suggestion(wanted, by_name)} "
            f"See `query outlines --set {quoted(self.name)}`."
        )

    def _county_extents(self) -> dict[Area, Extent]:
        from isopleth.region.overlay import Overlay

        region = self.home.region
        overlay = Overlay(region)
        counties = zip(region.counties, region.county_outlines, strict=True)
        return {county: overlay.extent(outline, outline) for county, outline in counties}


def counties(home: Home) -> AreaSet:
    """Give the counties, with the whole region, as a set of areas."""
    return _version(home, COUNTIES, 0)


def imported_sets(home: Home, as_of: int = LATEST) -> list[AreaSet]:
    """List the imported sets as they stood after a change."""
    with home.engine.connect() as connection:
        return [_version(home, name, change) for name, change in stored.sets_in_force(connection, as_of).items()]


def find_set(home: Home, name: str, as_of: int = LATEST) -> AreaSet | None:
    """Find the set that had this name after a change. Case and accents do not count."""
    every = [counties(home), *imported_sets(home, as_of)]
    return next((each for each in every if folded(each.name) == folded(name)), None)


def area_set(home: Home, name: str | None, as_of: int = LATEST) -> AreaSet:
    """Give the set that had this name after a change or, given no name, the counties. Refuse an unknown name."""
    found = find_set(home, name, as_of) if name else counties(home)
    if found is None:
        raise InputError(_no_such_set(home, name or "", as_of))
    return found


def bulletin_sets(home: Home, names: list[str], as_of: int) -> list[AreaSet]:
    """Give the sets that the setting ``area_sets`` names, apart from the counties, which every bulletin has."""
    found = []
    for name in names:
        each = find_set(home, name, as_of)
        if each is None:
            raise InputError(
                f"{home.path / FILE_NAME}: publishing.area_sets is wrong. {_no_such_set(home, name, as_of)} "
                "Or take the name out of that setting."
            )
        found.append(each)
    return [each for each in dict.fromkeys(found) if not each.is_counties]


def spelling_among(wanted: str, names: list[str]) -> str | None:
    """Find the name that a user means. Refuse a spelling that could be any of several, as Pará could be Para."""
    if wanted in names:
        return wanted
    alike = [name for name in names if folded(name) == folded(wanted)]
    if len(alike) > 1:
        raise InputError(f"{quoted(wanted)} could be any of {quoted_few(alike)}. Spell it as one of those.")
    return alike[0] if alike else None


def _no_such_set(home: Home, name: str, as_of: int) -> str:
    known = [COUNTIES, *(each.name for each in imported_sets(home, as_of))]
    return (
        f"There is no set of areas {quoted(name)}.{suggestion(name, known)} Choose from {', '.join(known)}, "
        "or add one with `isopleth import areas FILE --set NAME`."
    )


def _version(home: Home, name: str, change: int) -> AreaSet:
    """What a change imported never alters, so the home keeps what has been read of it."""
    found: AreaSet = home.loaded_sets.setdefault(change, AreaSet(name, change, home))
    return found
