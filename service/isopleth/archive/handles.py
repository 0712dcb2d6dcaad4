"""The types that the layers above hold when they talk to the archive. They pass them on, and write no SQL."""

from sqlalchemy import Connection, Engine

__all__ = ["Connection", "Engine"]
