"""The page that shows what was understood of an upload, and lets an operator put that right before it is stored."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request, UploadFile
from fastapi.responses import Response

from isopleth.elements import VARIABLES
from isopleth.errors import InputError, one_of
from isopleth.home.home import Home
from isopleth.home.import_choices import checked_choices, pairs_in
from isopleth.ingest.files import SUBJECTS
from isopleth.readers.headers import IGNORE
from isopleth.readers.heads import Head
from isopleth.readers.spellings import COLUMNS, MONTH_COLUMNS
from isopleth.web import uploads
from isopleth.web.guard import FormOperator, Text
from isopleth.web.pages import page
from isopleth.web.service import TheService

router = APIRouter(include_in_schema=False)
_MOST_COLUMNS_SHOWN = 60
_CELLS_SHOWN = 3
_RARE_CHOICES = ("shift_days", "year_of", "time_zone", "angles", "sheet", "encoding", "decimal", "date_order")
_PLAIN_CHOICES = ("element", "step", *_RARE_CHOICES)
_MEANINGS = {
    "Leave out": [IGNORE],
    "Elements": list(VARIABLES),
    "Columns": [name for name in COLUMNS if name not in (*VARIABLES, *MONTH_COLUMNS)],
    "Months": list(MONTH_COLUMNS),
}
Fields = Mapping[str, str]


async def _fields(request: Request) -> Fields:
    """The form has a field for each of the file's columns, so they cannot all be declared."""
    return {name: value for name, value in (await request.form()).items() if isinstance(value, str)}


@router.post("/previews/uploads")
def first_look(
    request: Request, service: TheService, operator: FormOperator, file: UploadFile, reason: Text = ""
) -> Response:
    """Take the form that uploads a file, and show what importing it would do."""
    return _preview(request, service.home, operator, uploads.keep(service.home, file), {"reason": reason})


@router.post("/previews")
def next_look(
    request: Request, service: TheService, operator: FormOperator, fields: Annotated[Fields, Depends(_fields)]
) -> Response:
    """Try an upload with other options, or import it. It is imported only with the options that were last tried."""
    path = uploads.kept(service.home, fields.get("ticket", ""))
    if "confirmed" not in fields or fields.get("tried") != _digest(fields):
        return _preview(request, service.home, operator, path, fields)
    outcome = uploads.take(service.home, operator, path, _wishes(fields))
    uploads.discard(path)
    return page(request, "message.html", heading="Imported", lines=outcome.report())


def _preview(request: Request, home: Home, operator: str, path: Path, fields: Fields) -> Response:
    wishes = uploads.Wishes()
    outcome = refusal = None
    try:
        wishes = _wishes(fields)
        outcome = uploads.take(home, operator, path, wishes, dry_run=True)
    except InputError as error:
        refusal = str(error)
    head = uploads.head_of(home, path, wishes.choices)
    return page(
        request,
        "preview.html",
        file_name=path.name,
        ticket=path.parent.name,
        tried=_digest(fields),
        outcome=outcome,
        refusal=refusal,
        has_changed="confirmed" in fields,
        examples=[example._asdict() for example in outcome.tally.examples] if outcome else [],
        columns=_columns(head, fields) if head else [],
        columns_hidden=max(len(head.headings) - _MOST_COLUMNS_SHOWN, 0) if head else 0,
        meanings=_MEANINGS,
        subjects=SUBJECTS,
        fields=fields,
        has_rare_options=any(fields.get(name) for name in ("subject", "flags", *_RARE_CHOICES)),
    )


def _columns(head: Head, fields: Fields) -> list[dict[str, Any]]:
    renamed = _renamed(fields)
    return [
        {
            "heading": heading.text,
            "cells": [row[position] for row in head.sample[:_CELLS_SHOWN] if position < len(row)],
            "understood": None if heading.text in renamed else heading.column,
            "chosen": renamed.get(heading.text),
        }
        for position, heading in enumerate(head.headings[:_MOST_COLUMNS_SHOWN])
        if heading.text.strip()
    ]


def _renamed(fields: Fields) -> dict[str, str]:
    chosen = {name.removeprefix("column-"): value for name, value in fields.items() if name.startswith("column-")}
    return {fields.get(f"heading-{number}", ""): value for number, value in chosen.items() if value}


def _wishes(fields: Fields) -> uploads.Wishes:
    def listed(name: str) -> list[str]:
        return [part.strip() for part in fields.get(name, "").split(";") if part.strip()]

    values: dict[str, Any] = {name: fields[name] for name in _PLAIN_CHOICES if fields.get(name, "").strip()}
    values["columns"] = _renamed(fields)
    values["units"] = pairs_in(listed("units"), "--unit", "rainfall=in")
    values["flags"] = pairs_in(listed("flags"), "--flag", "E=estimated")
    values["missing"] = listed("missing")
    return uploads.Wishes(
        checked_choices(values),
        subject=one_of(fields["subject"], SUBJECTS, "subject") if fields.get("subject") else "",
        station=fields.get("station", "").strip(),
        period=fields.get("period", "").strip(),
        reason=fields.get("reason", ""),
        remember=fields.get("remember", "").strip(),
        skip_bad_rows="skip_bad_rows" in fields,
        accept_unusual="accept_unusual" in fields,
    )


def _digest(fields: Fields) -> str:
    """Sum up the options that bear on what is stored."""
    others = ("proof", "ticket", "tried", "confirmed", "remember")
    filled = {name: value for name, value in fields.items() if value and name not in others}
    options = sorted((name, value) for name, value in filled.items() if not name.startswith("heading-"))
    return hashlib.sha256(repr(options).encode()).hexdigest()
