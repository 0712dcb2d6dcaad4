"""Rasters as compressed bytes. docs/archive.md gives the format."""

import struct
import zlib

import numpy as np

from isopleth.arrays import Floats
from isopleth.errors import ArchiveError

_MAGIC = b"ISO1"
_HEADER = struct.Struct("<4sII")


def pack(raster: Floats) -> bytes:
    # Like bytes of neighbouring cells go together, which compresses far better than cell after cell.
    planes = np.ascontiguousarray(raster, dtype="<f4").view(np.uint8).reshape(-1, 4).T
    return _HEADER.pack(_MAGIC, *raster.shape) + zlib.compress(planes.tobytes(), 1)


def unpack(packed: bytes) -> Floats:
    try:
        magic, rows, columns = _HEADER.unpack_from(packed)
        if magic != _MAGIC:
            raise ValueError(f"unknown format {magic!r}")
        planes = np.frombuffer(zlib.decompress(packed[_HEADER.size :]), np.uint8).reshape(4, rows * columns)
    except (struct.error, zlib.error, ValueError) as error:
        raise ArchiveError(f"A stored grid is damaged ({error}). Restore the archive from a backup.") from error
    return np.ascontiguousarray(planes.T).view("<f4").reshape(rows, columns)
