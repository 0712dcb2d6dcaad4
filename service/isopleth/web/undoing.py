"""The page of imports, and the routes by which an operator withdraws one."""

from typing import Annotated

from fastapi import APIRouter, Form, Request
from fastapi.responses import Response

from isopleth.errors import NoDataError
from isopleth.web import changing
from isopleth.web.asking import Row, everything
from isopleth.web.guard import FormOperator, Text
from isopleth.web.pages import page
from isopleth.web.service import TheService, WebService

router = APIRouter(include_in_schema=False)
_LATEST = 50


@router.get("/imports")
def imports(request: Request, service: TheService) -> Response:
    """List the latest imports."""
    return page(request, "imports.html", imports=everything(service, "imports")[::-1][:_LATEST])


@router.get("/import")
def one_import(request: Request, service: TheService, change: int) -> Response:
    """Show one import, with the form that begins its withdrawal."""
    return page(request, "import.html", found=_numbered(service, change), reason="", report=[])


@router.post("/withdrawals")
def withdraw(
    request: Request,
    service: TheService,
    operator: FormOperator,
    change: Annotated[int, Form()],
    reason: Text,
    confirmed: Annotated[bool, Form()] = False,
) -> Response:
    """Take the form that withdraws an import. Until it is confirmed, only show what that would do."""
    wanted = changing.Withdrawal(change=change, reason=reason, dry_run=not confirmed)
    report = changing.withdraw(service.home, operator, wanted)
    return page(request, "import.html", found=_numbered(service, change), reason=reason, report=report)


def _numbered(service: WebService, change: int) -> Row:
    found = next((row for row in everything(service, "imports") if row["change"] == change), None)
    if found is None:
        raise NoDataError(f"There is no import {change}.")
    return found
