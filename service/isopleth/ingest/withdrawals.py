"""Withdrawing an import: the archive goes on as if its file had never come, and still shows that it did."""

from isopleth.archive import changes
from isopleth.archive.handles import Connection
from isopleth.archive.imports import Import, find_import
from isopleth.derived.observations import begin_change
from isopleth.errors import InputError, NoDataError, quoted, quoted_few
from isopleth.home.home import Home
from isopleth.ingest.aftermath import closing_line, counted, lapsed_rulings
from isopleth.ingest.area_sets import about_withdrawn_set
from isopleth.ingest.sources import current_user
from isopleth.ingest.undoing_registers import UndoneRecords, undo_registers
from isopleth.ingest.undoing_values import UndoneValues, undo_values

# Any other subject is refused, since its import would be marked as withdrawn and yet go on being used.
_SUBJECTS = ("stations", "dummies", "indices", "normals", "observations", "background", "areas")
_MOST_IMPORTS_NAMED = 10


def withdraw_import(
    home: Home, number: int, reason: str, author: str | None = None, *, dry_run: bool = False
) -> list[str]:
    """Undo one import, with all that was derived from it, and give the lines that say what came of it."""
    with home.engine.connect() as connection:
        begin_change(home, connection)
        undone = _import_numbered(connection, number)
        title = f"import {number} ({quoted(undone.source)}, {undone.subject})"
        if undone.withdrawn:
            return [f"Nothing to do: {title} has been withdrawn already."]
        source = changes.Source("withdrawal", "withdraw", None, author or current_user(), reason)
        change = changes.record_change(connection, source)
        values = undo_values(home, connection, number, change)
        registers = undo_registers(connection, undone, change)
        of_set = about_withdrawn_set(home, connection, number, change)
        lapses = lapsed_rulings(home, connection, change)
        if not dry_run:
            connection.commit()
    return [
        f"Withdrawing {title} would do this:" if dry_run else f"Withdrew {title}.",
        *_about_values(values),
        *(line for records in registers for line in _about_records(records)),
        *of_set,
        *lapses,
        *_about_repeats(values, registers),
        closing_line(dry_run=dry_run),
    ]


def _import_numbered(connection: Connection, number: int) -> Import:
    source = changes.source_of(connection, number) if 0 < number <= changes.last_change(connection) else None
    if source is None:
        raise NoDataError(f"There is no import {number}. `isopleth query imports` lists their numbers.")
    found = find_import(connection, number)
    if found is None:
        raise InputError(
            f"Change {number} is not an import: it was made by `{source.source}`.{_way_back(source)} "
            "`isopleth query imports` lists what can be withdrawn."
        )
    if found.subject not in _SUBJECTS:
        raise InputError(f"Import {number} is of {found.subject}, which cannot be withdrawn. Import the right file.")
    return found


def _way_back(source: changes.Source) -> str:
    """Say how a change that is not an import can be put right, as a sentence to add to another."""
    match source.subject, source.source:
        case "withdrawal", "withdraw":
            return " To have the withdrawn values back, import their file again."
        case "stations", "join":
            return " A join cannot be undone."
        case "stations", _:
            return " Change the station again, or import it with --revise."
        case "breaks", _:
            return " To take a ruling back, use `isopleth break undo`."
        case _, "correct":
            return " Use `correct` again, with --value, --withdraw or --restore."
        case _:
            return ""


def _about_values(values: UndoneValues) -> list[str]:
    return counted(
        ("Values now missing", values.missing),
        ("Values back as they stood before", values.restored),
        ("Values now made from their days, or from maximum and minimum", values.remade),
        ("Values that stay as later corrections left them", values.corrected),
        ("Values that stay as other imports left them", values.imported),
        ("Monthly values, counts and means brought into line", values.derived),
    )


def _about_records(records: UndoneRecords) -> list[str]:
    kind = records.kind.capitalize()
    lines = counted(
        (f"{kind} removed", records.removed),
        (f"{kind} back as they stood before", records.restored),
        (f"{kind} that stay as other changes left them", records.left),
    )
    if stations := records.stations_left:
        lines.append(
            f"  Stations that stay as they are, since later changes rest on them: {len(stations):,} "
            f"({quoted_few(stations)}). Check them with `isopleth query sites`."
        )
    return lines


def _about_repeats(values: UndoneValues, registers: list[UndoneRecords]) -> list[str]:
    """Warn that a file which only repeated something left no trace of it, so that this has gone all the same."""
    has_changed = values.missing or values.restored or values.remade
    if not (has_changed or any(records.removed or records.restored for records in registers)):
        return []
    lines = ["If a later file repeated any of this, it stored nothing then. Import that file again to have it stand."]
    if values.other_imports:
        numbers = ", ".join(map(str, sorted(values.other_imports)[-_MOST_IMPORTS_NAMED:]))
        lines.append(f"That is likely of these imports, which gave some of the same values anew: {numbers}.")
    return lines
