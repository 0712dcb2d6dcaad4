"""Isopleth, a monthly climate service.

The names in ``__all__`` are the whole public Python API. Every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from isopleth.errors import IsoplethError
from isopleth.version import __version__

if TYPE_CHECKING:
    from isopleth.api import Archive
    from isopleth.climate.homogenisation.public import homogenise
    from isopleth.methods.mclain import McLain
    from isopleth.methods.synoptic.schemes import (
        Cressman,
        Multiquadric,
        OptimumInterpolation,
        Semivariogram,
        Triangle,
        Variational,
    )

__all__ = [
    "Archive",
    "Cressman",
    "IsoplethError",
    "McLain",
    "Multiquadric",
    "OptimumInterpolation",
    "Semivariogram",
    "Triangle",
    "Variational",
    "__version__",
    "homogenise",
]

# Loaded on first use, so that the command line starts without NumPy and SciPy.
_SCHEMES = ("Cressman", "Multiquadric", "OptimumInterpolation", "Semivariogram", "Triangle", "Variational")
_LAZY = {
    "Archive": "isopleth.api",
    "McLain": "isopleth.methods.mclain",
    "homogenise": "isopleth.climate.homogenisation.public",
    **dict.fromkeys(_SCHEMES, "isopleth.methods.synoptic.schemes"),
}


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module 'isopleth' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)
