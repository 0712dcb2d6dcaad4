"""Rasters and models as compressed bytes. docs/archive.md gives the formats."""

import io
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from isopleth.arrays import Floats
from isopleth.errors import ArchiveError

T = TypeVar("T")
Arrays = dict[str, np.ndarray]
_MAGIC = b"ISO1"
_HEADER = struct.Struct("<4sII")


def pack(raster: Floats) -> bytes:
    """Compress a raster into bytes, in single precision."""
    # Like bytes of neighbouring cells go together, which compresses far better than cell after cell.
    planes = np.ascontiguousarray(raster, dtype="<f4").view(np.uint8).reshape(-1, 4).T
    return _HEADER.pack(_MAGIC, *raster.shape) + zlib.compress(planes.tobytes(), 1)


def unpack(packed: bytes) -> Floats:
    """Rebuild the raster that ``pack`` made."""
    try:
        magic, rows, columns = _HEADER.unpack_from(packed)
        if magic != _MAGIC:
            raise ValueError(f"unknown format {magic!r}")
        planes = np.frombuffer(zlib.decompress(packed[_HEADER.size :]), np.uint8).reshape(4, rows * columns)
    except (struct.error, zlib.error, ValueError) as error:
        raise ArchiveError(f"A stored grid is damaged ({error}). Restore the archive from a backup.") from error
    return np.ascontiguousarray(planes.T).view("<f4").reshape(rows, columns)


def pack_record(record: object) -> bytes:
    """Pack nested dataclasses and tuples of arrays, numbers and text into an .npz file with dotted names."""
    file = io.BytesIO()
    np.savez_compressed(file, **dict(_leaves(record, "")))
    return file.getvalue()


def unpack_record(kind: type[T], packed: bytes, updated: Callable[[Arrays], Arrays]) -> T:
    """Rebuild what ``pack_record`` made. ``updated`` turns the arrays of an earlier release into today's."""
    try:
        with np.load(io.BytesIO(packed), allow_pickle=False) as arrays:
            return _rebuilt(kind, "", updated(dict(arrays)))
    except (zipfile.BadZipFile, zlib.error, ValueError, KeyError, EOFError) as error:
        raise ArchiveError(f"A stored model is damaged ({error}). Fit it again: `isopleth model --refit`.") from error


def _leaves(value: object, path: str) -> Iterator[tuple[str, Any]]:
    """Yield each array, number and text within a value, under its dotted name. ``path`` ends in a dot."""
    if is_dataclass(value):
        for field in fields(value):
            yield from _leaves(getattr(value, field.name), f"{path}{field.name}.")
    elif isinstance(value, tuple):
        for position, item in enumerate(value):
            yield from _leaves(item, f"{path}{position}.")
    elif value is not None:
        yield path.removesuffix("."), np.asarray(value)


def _rebuilt(kind: Any, path: str, arrays: Mapping[str, np.ndarray]) -> Any:
    """Make a value of the annotated type from the arrays under a dotted name, undoing ``_leaves``."""
    parts = {name.removeprefix(path).split(".")[0] for name in arrays if name.startswith(path)}
    if isinstance(kind, UnionType):
        kind_if_present, *_none = get_args(kind)
        return _rebuilt(kind_if_present, path, arrays) if parts else None
    if get_origin(kind) is tuple:
        item_kind, *_ellipsis = get_args(kind)
        return tuple(_rebuilt(item_kind, f"{path}{position}.", arrays) for position in range(len(parts)))
    if isinstance(kind, type) and is_dataclass(kind):
        return kind(**{name: _rebuilt(hint, f"{path}{name}.", arrays) for name, hint in get_type_hints(kind).items()})
    array = arrays[path.removesuffix(".")]
    return array.item() if kind in (bool, int, float, str) else array
