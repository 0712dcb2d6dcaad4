"""Importing a set of areas, such as catchments or provinces, and telling what its withdrawal leaves."""

import unicodedata
from collections.abc import Mapping
from pathlib import Path

from isopleth.archive import area_sets, changes
from isopleth.archive.area_sets import Outline
from isopleth.archive.handles import Connection
from isopleth.areas import COUNTIES
from isopleth.errors import InputError, listed, quoted, quoted_few
from isopleth.home.area_sets import spelling_among
from isopleth.home.home import Home
from isopleth.ingest.sources import ImportOptions, Tally, file_source
from isopleth.language.sorting import alphabetical
from isopleth.readers.outlines import read_areas
from isopleth.readers.spellings import folded
from isopleth.region.overlay import Overlay

MOST_AREAS = 10_000
MOST_SETS = 20
MOST_CELLS = 30_000_000
"""Over all the areas of a set. A cell counts once for each area that it is in."""
_LONGEST_NAME = 40
_RESERVED_NAMES = (COUNTIES, "region")


def import_areas(
    home: Home, path: Path, set_name: str, name_field: str | None, crs: str | None, options: ImportOptions
) -> Tally:
    """Store a file's outlines as the whole of a set, in place of any set that has the name."""
    name = _checked_name(set_name)
    outlines = _placed(home, path, name_field, crs, options)
    with home.engine.connect() as connection:
        changes.begin_changing(connection)
        in_force = area_sets.sets_in_force(connection, changes.LATEST)
        name = spelling_among(name, list(in_force)) or name
        if name not in in_force and len(in_force) >= MOST_SETS:
            raise InputError(f"A home may have {MOST_SETS} sets of areas. Withdraw one that `query sets` lists.")
        before = _outlines_by_name(connection, in_force[name]) if name in in_force else {}
        tally = _compared(path, before, outlines)
        if tally.new or tally.revised or tally.removed:
            change = changes.record_change(connection, file_source("areas", path, options))
            area_sets.save_set(connection, name, outlines, change)
        if not options.dry_run:
            connection.commit()
    _warn_of_poor_fits(home, path, outlines)
    if dropped := [area for area in before if area not in outlines]:
        home.progress.warn(f"{path} lacks these areas, so they leave the set {quoted(name)}: {quoted_few(dropped)}.")
    return tally


def about_withdrawn_set(home: Home, connection: Connection, undone: int, change: int) -> list[str]:
    """Say what has become of the set that an import brought, if it brought one. ``change`` is its withdrawal."""
    name = area_sets.set_brought_by(connection, undone)
    if name is None:
        return []
    standing = area_sets.sets_in_force(connection, change).get(name)
    if standing is not None:
        verb = "is back as" if standing < undone else "stays as"
        return [f"  The set of areas {quoted(name)} {verb} import {standing} left it."]
    lines = [f"  The set of areas {quoted(name)} is removed."]
    if folded(name) in map(folded, home.settings.publishing.area_sets):
        lines.append("  No bulletin can be made until you import it again, or take it out of publishing.area_sets.")
    return lines


def _checked_name(text: str) -> str:
    """A set's name becomes part of addresses and of files' names, so it is kept plain."""
    name = unicodedata.normalize("NFC", text.strip())
    is_plain = all(letter in " -_" or unicodedata.category(letter)[0] in "LMN" for letter in name)
    if not (is_plain and folded(name) and len(name) <= _LONGEST_NAME):
        raise InputError(
            f"{quoted(text)} cannot name a set. Give --set up to {_LONGEST_NAME} letters, digits, spaces and hyphens, "
            "such as catchments."
        )
    if folded(name) in _RESERVED_NAMES:
        raise InputError(f"The name {quoted(name)} is kept for the areas that `init` made. Give --set another.")
    return name


def _placed(
    home: Home, path: Path, name_field: str | None, crs: str | None, options: ImportOptions
) -> dict[str, Outline]:
    """Read a file's areas, and lay each over the region."""
    read = read_areas(path, options.reading, name_field, crs)
    if len(read) > MOST_AREAS:
        raise InputError(f"{path} has {len(read):,} areas, and a set may have {MOST_AREAS:,}. Split it into sets.")
    overlay = Overlay(home.region)
    outlines = {}
    cells = 0
    for name in home.progress.track(sorted(read, key=alphabetical), "Placing the areas"):
        inside = overlay.part_inside(read[name])
        outlines[name] = Outline(read[name].wkb, inside.wkb, overlay.extent(read[name], inside))
        cells += outlines[name].extent.cells
        if cells > MOST_CELLS:
            raise InputError(
                f"{path}: the areas overlap so much that they hold over {MOST_CELLS:,} cells between them. "
                "Split the file into sets."
            )
    if not cells:
        raise InputError(
            f"{path}: none of its areas is in the region. Nothing was stored. Check that it is the right file, that "
            "longitude comes before latitude, and any --outline-crs."
        )
    return outlines


def _outlines_by_name(connection: Connection, change: int) -> dict[str, bytes]:
    outlines = area_sets.load_outlines(connection, change)
    return {area.name: outlines[area.id] for area in area_sets.load_extents(connection, change)}


def _compared(path: Path, before: Mapping[str, bytes], outlines: Mapping[str, Outline]) -> Tally:
    kept = [name for name in outlines if name in before]
    unchanged = sum(before[name] == outlines[name].whole for name in kept)
    return Tally(
        path,
        new=len(outlines) - len(kept),
        revised=len(kept) - unchanged,
        unchanged=unchanged,
        removed=len(before) - len(kept),
    )


def _warn_of_poor_fits(home: Home, path: Path, outlines: Mapping[str, Outline]) -> None:
    extents = {name: outline.extent for name, outline in outlines.items()}
    warn = home.progress.warn
    if outside := [name for name, extent in extents.items() if extent.is_outside]:
        warn(f"{path}: these areas lie outside the region, and get no figures: {quoted_few(outside)}.")
    partial = sorted((extent.share_inside, name) for name, extent in extents.items() if extent.is_partly_outside)
    if partial:
        shares = listed((f"{quoted(name)} ({100 * share:.2g}% inside)" for share, name in partial), most=5)
        warn(f"{path}: these areas lie partly outside the region. Their figures are for the part inside: {shares}.")
    if small := [name for name, extent in extents.items() if extent.is_under_one_cell]:
        warn(f"{path}: these areas are smaller than a cell, and take the nearest cell's figures: {quoted_few(small)}.")
