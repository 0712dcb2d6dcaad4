"""Who may change what. Anything but reading needs a token, which is checked before the request's body is read.

The API takes it as a bearer token. The pages keep it in a cookie, so their forms must also carry a proof derived from
it, which no other site can know.
"""

import hmac
from typing import Annotated

from fastapi import Depends, Form, HTTPException, Request
from starlette.concurrency import run_in_threadpool

from isopleth.archive import tokens
from isopleth.language.messages import translatable

COOKIE = "isopleth_token"
READING = ("GET", "HEAD")
MAX_UPLOAD_BYTES = 50_000_000
_MAX_FORM_BYTES = 20_000
_LARGER_FORMS = {"uploads": MAX_UPLOAD_BYTES, "comments": 150_000}
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; img-src 'self' data:; style-src 'unsafe-inline'; "
    "script-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


async def admit(request: Request) -> None:
    """Find out which operator asks, if any does, and refuse a change that may not be made."""
    is_api = request.url.path.startswith("/api/")
    token = _bearer_token(request)
    if not is_api and not (token and request.method in READING):  # a program may bear its token to a download
        token = request.cookies.get(COOKIE, "")
    request.state.operator = await run_in_threadpool(operator_with, request, token) if token else None
    request.state.proof = _proof_of(token)
    if request.method in READING:
        if "content-length" in request.headers or "transfer-encoding" in request.headers:
            _require_short(request, _MAX_FORM_BYTES)
        return
    if not is_api and _is_from_elsewhere(request):
        raise HTTPException(403, "This form came from another site. Use Isopleth's own pages.")
    if not request.state.operator and request.url.path != "/login":
        raise HTTPException(
            401,
            "A change needs an operator's token. Sign in, or send it as a bearer token.",
            {"WWW-Authenticate": "Bearer"},
        )
    _, _, last_part = request.url.path.rpartition("/")
    _require_short(request, _LARGER_FORMS.get(last_part, _MAX_FORM_BYTES))


def operator_with(request: Request, token: str) -> str | None:
    """Name the operator who holds a token. There is none if it is unknown or revoked."""
    with request.state.service.home.engine.connect() as connection:
        return tokens.operator_of(connection, token.strip())


def _bearer_token(request: Request) -> str:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return token if scheme.lower() == "bearer" else ""


def _proof_of(token: str) -> str:
    return hmac.new(token.encode(errors="replace"), b"form", "sha256").hexdigest()


def _require_short(request: Request, most: int) -> None:
    length = request.headers.get("content-length", "")
    if not length.isdecimal() or "transfer-encoding" in request.headers:
        raise HTTPException(411, "The request does not state its length. Send a Content-Length header.")
    if int(length) > most:
        raise HTTPException(413, f"The request is over {most:,} bytes. Put large files in the inbox folder.")


def _is_from_elsewhere(request: Request) -> bool:
    if fetched_from := request.headers.get("sec-fetch-site"):
        return fetched_from not in ("same-origin", "none")
    origin = request.headers.get("origin")
    if origin is None:
        return False
    _, _, host = origin.partition("://")
    return host != request.headers.get("host")


def _proven(request: Request, proof: Annotated[str, Form()] = "") -> str:
    if not hmac.compare_digest(proof.encode(errors="replace"), request.state.proof.encode()):
        raise HTTPException(403, translatable("This form has expired. Load the page again, and fill it in anew."))
    return request.state.operator


FormOperator = Annotated[str, Depends(_proven)]
Text = Annotated[str, Form(max_length=500)]
"""One short field of a form."""


def _signed_in(request: Request) -> str:
    if not request.state.operator:
        raise HTTPException(401, translatable("Only operators can see this. Sign in first."))
    return request.state.operator


SignedIn = Annotated[str, Depends(_signed_in)]
"""The operator who asks for a page that readers may not see."""
