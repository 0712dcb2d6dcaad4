"""Operators' tokens. Only a hash is kept. A token is long and random, so a plain hash cannot be reversed."""

import secrets
from hashlib import sha256

from sqlalchemy import Connection, func, insert, select, update

from isopleth.answers import Answer
from isopleth.archive import tables

_token = tables.token.c


def issue(connection: Connection, operator: str) -> str:
    """Make a new token for an operator. This is the only time that it can be seen."""
    token = f"iso_{secrets.token_urlsafe(32)}"
    connection.execute(insert(tables.token).values(operator=operator, sha256=_hashed(token)))
    return token


def revoke(connection: Connection, operator: str) -> int:
    """Revoke every valid token of an operator, and return how many there were."""
    valid = update(tables.token).filter_by(operator=operator, revoked_at=None)
    return connection.execute(valid.values(revoked_at=func.now())).rowcount


def operator_of(connection: Connection, token: str) -> str | None:
    """Find whose token this is. None if it is unknown or revoked."""
    return connection.scalar(select(_token.operator).filter_by(sha256=_hashed(token), revoked_at=None))


def listing(connection: Connection) -> Answer:
    """List the tokens: whose each is, and when it was issued and revoked."""
    rows = connection.execute(select(_token.operator, _token.created_at, _token.revoked_at).order_by(_token.id))
    return Answer(list(rows.keys()), rows.all())


def _hashed(token: str) -> str:
    return sha256(token.encode(errors="replace")).hexdigest()
