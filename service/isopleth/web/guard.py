"""Who may change what. Anything but reading needs a token, which is checked before the request's body is read.

The API takes it as a bearer token. The pages keep it in a cookie, so their forms must also carry a proof derived from
it, which no other site can know.
"""

import hmac
from typing import Annotated

from fastapi import Depends, Form, HTTPException, Request

from isopleth.archive import tokens

COOKIE = "isopleth_token"
MAX_UPLOAD_BYTES, _MAX_FORM_BYTES = 50_000_000, 20_000
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; img-src 'self' data:; style-src 'unsafe-inline'; "
    "script-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


def admit(request: Request) -> None:
    """Sets the request's operator, or raises HTTPException."""
    is_api, is_reading = request.url.path.startswith("/api/"), request.method in ("GET", "HEAD")
    scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
    token = (bearer if scheme.lower() == "bearer" else "") if is_api else request.cookies.get(COOKIE, "")
    request.state.operator, request.state.proof = named(request, token), proof_of(token)
    if is_reading:
        return
    if not is_api and _is_from_elsewhere(request):
        raise HTTPException(403, "This form came from another site. Use Isopleth's own pages.")
    if not request.state.operator and request.url.path != "/login":
        raise HTTPException(
            401,
            "A change needs an operator's token. Sign in, or send it as a bearer token.",
            {"WWW-Authenticate": "Bearer"},
        )
    length, most = (
        request.headers.get("content-length", ""),
        MAX_UPLOAD_BYTES if request.url.path.endswith("/uploads") else _MAX_FORM_BYTES,
    )
    if not length.isdecimal() or "transfer-encoding" in request.headers:
        raise HTTPException(411, "The request does not state its length. Send a Content-Length header.")
    if int(length) > most:
        raise HTTPException(413, f"The request is over {most:,} bytes. Put large files in the inbox folder.")


def named(request: Request, token: str) -> str | None:
    if not token:
        return None
    with request.app.state.service.home.engine.connect() as connection:
        return tokens.operator_of(connection, token.strip())


def proof_of(token: str) -> str:
    return hmac.new(token.encode(errors="replace"), b"form", "sha256").hexdigest()


def _is_from_elsewhere(request: Request) -> bool:
    if fetched_from := request.headers.get("sec-fetch-site"):
        return fetched_from not in ("same-origin", "none")
    origin = request.headers.get("origin")
    return origin is not None and origin.partition("://")[2] != request.headers.get("host")


def _proven(request: Request, proof: Annotated[str, Form()] = "") -> str:
    if not hmac.compare_digest(proof.encode(errors="replace"), request.state.proof.encode()):
        raise HTTPException(403, "This form has expired. Load the page again, and fill it in anew.")
    return request.state.operator


FormOperator = Annotated[str, Depends(_proven)]
