"""A shapefile, loose or zipped, as GeoJSON features."""

import codecs
import io
import logging
import struct
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import Any

import shapefile

from isopleth.errors import InputError
from isopleth.readers.table import ReadOptions

_SUFFIXES = (".shp", ".dbf", ".prj", ".cpg")
logging.getLogger("shapefile").setLevel(logging.ERROR)  # its remarks on the direction of rings


def read_shapefile(path: Path, options: ReadOptions, max_bytes: int) -> tuple[list[dict[str, Any]], str | None]:
    """The features, and their coordinate system if a .prj file gives one."""
    try:
        parts = _parts(path, max_bytes)
        missing = [suffix for suffix in (".shp", ".dbf") if suffix not in parts]
        if missing:
            raise InputError(f"{path} lacks its {' and '.join(missing)} file. Keep a shapefile's parts together.")
        encoding = options.encoding or _stated_encoding(parts.get(".cpg", b""))
        try:
            features = _features(parts, encoding or "utf-8")
        except (UnicodeError, shapefile.ShapefileException):
            if encoding:
                raise
            features = _features(parts, "cp1252")
            options.warn(f"{path} is not UTF-8, so it is read as cp1252. If names look wrong, give --encoding.")
    except InputError:
        raise
    except (
        shapefile.ShapefileException,
        struct.error,
        zipfile.BadZipFile,
        zlib.error,
        ValueError,
        LookupError,
    ) as error:
        raise InputError(
            f"{path} cannot be read as a shapefile ({error}). Export it again, or give --encoding."
        ) from None
    return features, parts.get(".prj", b"").decode("utf-8-sig", "replace").strip() or None


def _parts(path: Path, max_bytes: int) -> dict[str, bytes]:
    """The content of each of a shapefile's files, by suffix."""
    if not path.is_file():
        raise InputError(f"Cannot read {path}: there is no such file. Check the name.")
    too_large = InputError(f"{path} is over {max_bytes // 10**6} MB. Simplify its outlines.")
    if path.suffix.lower() == ".shp":
        files = [file for file in path.parent.iterdir() if file.stem == path.stem and file.suffix.lower() in _SUFFIXES]
        if sum(file.stat().st_size for file in files) > max_bytes:
            raise too_large
        return {file.suffix.lower(): file.read_bytes() for file in files}
    with zipfile.ZipFile(path) as archive:
        members = [
            member
            for member in archive.infolist()
            if member.filename[-4:].lower() in _SUFFIXES and "__MACOSX" not in member.filename
        ]
        if len({member.filename[:-4] for member in members}) > 1:
            raise InputError(f"{path} holds several shapefiles. Unpack it, and name the one that is meant.")
        if sum(member.file_size for member in members) > max_bytes:
            raise too_large
        return {member.filename[-4:].lower(): archive.read(member) for member in members}


def _stated_encoding(statement: bytes) -> str | None:
    name = statement.decode("ascii", "ignore").strip().removeprefix("ANSI ")
    try:
        return codecs.lookup({"88591": "latin-1"}.get(name, name)).name
    except LookupError:
        return None


def _features(parts: dict[str, bytes], encoding: str) -> list[dict[str, Any]]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        reader = shapefile.Reader(shp=io.BytesIO(parts[".shp"]), dbf=io.BytesIO(parts[".dbf"]), encoding=encoding)
        return [dict(item.__geo_interface__) for item in reader.iterShapeRecords()]
