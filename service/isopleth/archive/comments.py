"""Comments: climatologists' own paragraphs for a period's bulletin. Each is a change, so none is ever lost."""

from collections import defaultdict
from collections.abc import Sequence

from sqlalchemy import Connection, insert, select

from isopleth.archive import tables
from isopleth.editions import Comment
from isopleth.periods import Period

_comment = tables.comment.c


def add_comment(
    connection: Connection, change: int, period: Period, language: str, edition: int, paragraphs: Sequence[str]
) -> None:
    """Record a period's comment in one language, in place of any before it. With no paragraphs, it has none."""
    row = {"period": str(period), "language": language, "edition": edition, "paragraphs": list(paragraphs)}
    connection.execute(insert(tables.comment).values(change_id=change, **row))


def load_comments(connection: Connection, as_of: int) -> dict[str, dict[str, Comment]]:
    """Read the latest comment up to a change, by period and then by language. Those taken back are among them."""
    rows = connection.execute(select(tables.comment).where(_comment.change_id <= as_of).order_by(_comment.change_id))
    comments: dict[str, dict[str, Comment]] = defaultdict(dict)
    for row in rows:
        comments[row.period][row.language] = Comment(row.language, row.paragraphs, row.edition, row.change_id)
    return dict(comments)
